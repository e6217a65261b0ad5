"""Parakeet: a transducer that writes a piece of a word, and says how many frames to move on."""

import math
import unicodedata
from typing import NamedTuple

import numpy as np

from namedial.recognizer.audio import Samples
from namedial.recognizer.cache import Arrays
from namedial.recognizer.hearing import Word
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.transcript.conformer import FRAME_SECONDS, Tensors, Vectors, encode, sigmoid
from namedial.recognizer.transcript.features import normalized_mels

WORD_START = "▁"
PIECES_OF_A_FRAME = 10  # at most
LSTM_LAYERS = 2


class Prediction(NamedTuple):
    """What the pieces so far lead the model to expect, and the LSTM's outputs and cells after them."""

    vector: Vectors
    memory: Vectors  # (layers, 2, 1, width)


class Parakeet:
    """It finds the language by itself. As a short turn may mislead it, it may write only Latin letters."""

    def __init__(self, arrays: Arrays) -> None:
        self._tensors = Tensors.of(arrays)
        self._pieces, self._durations = arrays["pieces"].tolist(), arrays["durations"].tolist()
        self._blank = len(self._pieces)
        self._barred = np.array([*(0 if _is_latin(piece) else -np.inf for piece in self._pieces), 0], "f")

    def words(self, samples: Samples, language: Language, deadline: float = math.inf) -> list[Word]:
        words: list[Word] = []
        for piece, start, end in self._decode(encode(self._tensors, normalized_mels(samples), deadline)):
            if piece.startswith(WORD_START) or not words:
                words.append(Word(piece.removeprefix(WORD_START), start, end))
            else:  # a comma comes when the pause is over
                end = end if any(map(str.isalnum, piece)) else words[-1].end
                words[-1] = Word(words[-1].text + piece, words[-1].start, end)
        return [word for word in words if word.text]

    def _decode(self, frames: Vectors) -> list[tuple[str, float, float]]:
        """Greedily: each piece, with its start and its end."""
        memory = np.zeros((LSTM_LAYERS, 2, 1, frames.shape[1]), np.float32)
        prediction, frame, stalled, pieces = self._predict(self._blank, memory), 0, 0, []
        while frame < len(frames):
            scores = self._tensors.linear("joint.head", np.maximum(frames[frame] + prediction.vector, 0))[0]
            piece = int((scores[: self._blank + 1] + self._barred).argmax())
            step = self._durations[scores[self._blank + 1 :].argmax()]
            if piece != self._blank:
                end = frame + max(step, 1)
                pieces.append((self._pieces[piece], frame * FRAME_SECONDS, end * FRAME_SECONDS))
                prediction = self._predict(piece, prediction.memory)
            stalled = 0 if step else stalled + 1
            frame += step or piece == self._blank or stalled % PIECES_OF_A_FRAME == 0
        return pieces

    def _predict(self, piece: int, memory: Vectors) -> Prediction:
        lstm, memory = self._tensors.under("decoder.lstm"), memory.copy()
        vector = self._tensors["decoder.embedding.weight"][piece : piece + 1]
        for layer, (output, cell) in enumerate(memory):
            gates = lstm.product(f"weight_ih_l{layer}", vector) + lstm.product(f"weight_hh_l{layer}", output)
            taken, kept, news, shown = np.hsplit(
                gates + lstm[f"bias_ih_l{layer}"] + lstm[f"bias_hh_l{layer}"], 4
            )
            cell[:] = sigmoid(kept) * cell + sigmoid(taken) * np.tanh(news)
            vector = output[:] = sigmoid(shown) * np.tanh(cell)
        return Prediction(self._tensors.linear("decoder.decoder_projector", vector), memory)


def _is_latin(piece: str) -> bool:
    letters = filter(str.isalpha, piece)
    return not piece.startswith("<") and all(unicodedata.name(c).startswith("LATIN") for c in letters)
