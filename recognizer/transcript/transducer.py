"""Parakeet's decoder. At each step it writes a piece of a word or a blank, and moves on by some frames."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.transcript.conformer import Tensors, Vectors, sigmoid

PIECES_OF_A_FRAME = 10  # at most
LSTM_LAYERS = 2
RIVALS = 12  # pieces of each frame and step, beside which a text's own pieces are weighed


class Prediction(NamedTuple):
    """For each of some texts: what its pieces so far lead the model to expect, and the LSTM's state."""

    vectors: Vectors  # (texts, width)
    memory: Vectors  # (layers, output and cell, texts, width)

    def of(self, texts: NDArray) -> "Prediction":
        return Prediction(self.vectors[texts], self.memory[:, :, texts])


class Written(NamedTuple):
    """A piece on the best path, and the frames at which it was written and at which the path went on."""

    piece: int
    start: int
    end: int
    after: Prediction
    surprise: float  # minus the log of its probability


class Transducer:
    """Scores are those of the pieces, then of the blank, then of the `durations`."""

    def __init__(self, tensors: Tensors) -> None:
        self._tensors, self._durations = tensors, tensors["durations"]
        self._blank = len(tensors["pieces"])
        width = tensors["decoder.embedding.weight"].shape[1]
        self.start = self._predict([self._blank], np.zeros((LSTM_LAYERS, 2, 1, width), np.float32))

    def decode(self, frames: Vectors, allowed: NDArray[np.bool_]) -> list[Written]:
        """Greedily, among the `allowed` pieces."""
        barred = np.where(np.append(allowed, True), 0, -np.inf)
        prediction, frame, stalled, path = self.start, 0, 0, []
        while frame < len(frames):
            scores = self._tensors.linear("joint.head", np.maximum(frames[frame] + prediction.vectors, 0))[0]
            choices = scores[: self._blank + 1] + barred
            piece = int(choices.argmax())
            step = self._durations.item(scores[self._blank + 1 :].argmax())
            stalled = 0 if step else stalled + 1
            step = step or int(piece == self._blank or stalled % PIECES_OF_A_FRAME == 0)
            if piece != self._blank:
                prediction = self._predict([piece], prediction.memory)
                surprise = float(np.log(np.exp(choices - choices[piece]).sum()))
                path.append(Written(piece, frame, frame + step, prediction, surprise))
            frame += step
        return path

    def likelihoods(
        self, frames: Vectors, texts: Sequence[list[int]], best: Sequence[Prediction], marks: list[int]
    ) -> NDArray[np.float64]:
        """Of each text's pieces, summed over all their alignments to the frames.

        `best`: the predictions along the best path, from the one before the texts. `marks` may follow a text.
        Only the pieces that compete along that path are scored, which is a twentieth of the work.
        """
        every = self._tensors.linear("joint.head", _joined(frames, np.vstack([one.vectors for one in best])))
        rivals = np.argpartition(every[:, : self._blank], -RIVALS, axis=1)[:, -RIVALS:]
        pieces = np.unique([*rivals.ravel(), *marks, *(piece for text in texts for piece in text)])
        head = self._tensors.columns("joint.head", np.append(pieces, np.arange(self._blank, every.shape[1])))
        blank, endings = len(pieces), [len(pieces), *np.searchsorted(pieces, marks)]
        lengths, open_texts = np.array([len(text) for text in texts]), np.arange(len(texts))
        reached = np.full((len(texts), len(frames) + self._durations.max() + 1), -np.inf)
        reached[:, 0], results = 0, np.zeros(len(texts))
        prediction = best[0].of(np.zeros(len(texts), int))
        for place in range(lengths.max() + 1):
            scores = head(_joined(frames, prediction.vectors)).reshape(len(open_texts), len(frames), -1)
            symbols, steps = _normalized(scores[..., : blank + 1]), _normalized(scores[..., blank + 1 :])
            whole = lengths[open_texts] == place
            nexts = np.array([(texts[text][place:] or marks)[0] for text in open_texts.tolist()])
            passing = np.where(
                whole[:, None], np.logaddexp.reduce(symbols[..., endings], 2), symbols[..., blank]
            )
            writing = symbols[np.arange(len(nexts)), :, np.searchsorted(pieces, nexts)]
            onward = self._sweep(reached, passing[..., None] + steps, writing[..., None] + steps)
            results[open_texts[whole]] = np.logaddexp.reduce(reached[whole, len(frames) :], axis=1)
            open_texts, reached = open_texts[~whole], onward[~whole]
            if len(open_texts):
                prediction = self._predict(nexts[~whole], prediction.of(~whole).memory)
        return results

    def _sweep(self, reached: NDArray, passing: NDArray, writing: NDArray) -> NDArray:
        """Moves `reached`, (texts, frames and more), on by blanks. Returns what one more piece reaches."""
        onward, moves = np.full_like(reached, -np.inf), self._durations > 0
        for frame in range(passing.shape[1]):
            here, targets = reached[:, frame, None], frame + self._durations
            passed = here + passing[:, frame, moves]
            reached[:, targets[moves]] = np.logaddexp(reached[:, targets[moves]], passed)
            onward[:, targets] = np.logaddexp(onward[:, targets], here + writing[:, frame])
        return onward

    def _predict(self, pieces: Sequence[int] | NDArray, memory: Vectors) -> Prediction:
        lstm, memory = self._tensors.under("decoder.lstm"), memory.copy()
        vectors = self._tensors["decoder.embedding.weight"][pieces]
        for layer, (output, cell) in enumerate(memory):
            gates = lstm.product(f"weight_ih_l{layer}", vectors) + lstm.product(f"weight_hh_l{layer}", output)
            gates += lstm[f"bias_ih_l{layer}"] + lstm[f"bias_hh_l{layer}"]
            taken, kept, news, shown = np.hsplit(gates, 4)
            cell[:] = sigmoid(kept) * cell + sigmoid(taken) * np.tanh(news)
            vectors = output[:] = sigmoid(shown) * np.tanh(cell)
        return Prediction(self._tensors.linear("decoder.decoder_projector", vectors), memory)


def _joined(frames: Vectors, predictions: Vectors) -> Vectors:
    """(predictions * frames, width)"""
    return np.maximum(frames + predictions[:, None], 0).reshape(-1, frames.shape[1])


def _normalized(scores: NDArray) -> NDArray:
    scores = scores - scores.max(axis=-1, keepdims=True)
    return scores - np.log(np.exp(scores).sum(axis=-1, keepdims=True))
