"""Scores of phones without context, every 10 ms: the Gaussian HMM knows when, the TDNN knows what."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic import gaussian
from namedial.recognizer.acoustic.model import SHIPPED, AcousticModel
from namedial.recognizer.acoustic.states import SILENCE, STATES_PER_PHONE, StateTable
from namedial.recognizer.acoustic.tdnn import STACK
from namedial.recognizer.audio import Samples
from namedial.recognizer.frontend.spectrum import Frames

GAUSSIAN_WEIGHT = 0.3  # its frames overlap and share their deltas
NETWORK_WEIGHT = 1 / STACK
FRAME_FLOOR = 10.0  # nats: the most that one frame counts against a text


class Scores(NamedTuple):
    """Both are (frames, states of the Gaussian HMM), relative to each frame's best."""

    gaussian: Frames
    network: Frames

    def combined(self) -> Frames:
        return GAUSSIAN_WEIGHT * self.gaussian + NETWORK_WEIGHT * self.network

    def misfit(self, phones: NDArray[np.intp], first: int = 0) -> float:
        """Nats a frame by which the network prefers other sounds to `phones`, one a frame from `first`.

        The phone after the language's last is a pause. Frames that both take for a pause do not count.
        """
        network = self.network[first : first + len(phones)]
        pause = network.shape[1] - 1
        states = gaussian.STATES_PER_PHONE * phones
        shortfalls = -network[np.arange(len(phones)), np.minimum(states + 1, pause)]
        counted = (states != pause) | (shortfalls > 0)
        return float(np.minimum(shortfalls, FRAME_FLOOR).sum() / max(counted.sum(), 1))


class PhoneScorer:
    def __init__(self, acoustic: AcousticModel, folder: Path) -> None:
        """`folder` holds the Gaussian model; else the language's shipped one is used."""
        self._acoustic, self.language = acoustic, acoustic.states.language
        has_own = (folder / gaussian.FILE_NAME).exists()
        self._gaussian = gaussian.GaussianModel.load(folder if has_own else SHIPPED / self.language.code)

    def __call__(self, samples: Samples) -> Scores:
        """The audio must fill at least one frame of the network."""
        features = gaussian.gaussian_features(samples)
        mixtures = self._gaussian.scores(features - features.mean(axis=0))
        order, starts = _columns_by_phone(self._acoustic.states)
        halves = np.maximum.reduceat(self._acoustic.scores(samples)[:, order], starts, axis=1)
        first, second = halves[:, :-1:2], halves[:, 1:-1:2]
        thirds = np.stack([first, np.maximum(first, second), second], axis=2).reshape(len(halves), -1)
        network = np.hstack([thirds, halves[:, -1:]])
        network = network[np.minimum(np.arange(len(features)) // STACK, len(network) - 1)]
        return Scores(*(scores - scores.max(axis=1, keepdims=True) for scores in (mixtures, network)))


@cache
def _columns_by_phone(states: StateTable) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The columns sorted by phone and state, with silence last, and where each state's begin."""
    owners = np.zeros(states.size, np.intp)
    owners[states.leaves] = np.arange(states.edge * STATES_PER_PHONE).reshape(-1, 1, STATES_PER_PHONE)
    for (_, way), columns in states.letter_columns.items():
        owners[columns] = owners[states.word_columns(way)]
    owners[SILENCE] = states.edge * STATES_PER_PHONE
    order = np.argsort(owners, kind="stable")
    return order, np.unique(owners[order], return_index=True)[1]
