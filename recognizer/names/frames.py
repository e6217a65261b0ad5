"""The network's scores as the searches take them: relative, bounded, and with long pauses cut short."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from namedial.recognizer.acoustic.states import SILENCE, StateTable
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.search.graph import Floats

PAUSE_FRAMES = 2  # that are searched of each stretch of sure silence; every path crosses the rest for free


class SearchFrames:
    """The frames of one turn. `times` holds each searched frame's number in the audio."""

    def __init__(self, states: StateTable, tuning: Tuning) -> None:
        self._first_letter, self._tuning = states.first_letter_column, tuning
        self._chunks: list[Floats] = []
        self._heard = self._silent = 0
        self.times: list[int] = []

    def add(self, likelihoods: Floats) -> tuple[Floats, Floats]:
        """The score of silence in every frame, and the frames to search, with four columns more."""
        tuning = self._tuning
        bests = np.maximum.reduceat(likelihoods, [SILENCE, SILENCE + 1, self._first_letter], axis=1)
        leads = (bests[:, 0] - bests[:, 1:].max(axis=1)) * tuning.acoustic_scale
        kept = []
        for frame, lead in enumerate(leads.tolist()):
            self._silent = self._silent + 1 if lead > tuning.sure_silence else 0
            if self._silent <= PAUSE_FRAMES:
                kept.append(frame)
        scores = _relative(
            likelihoods, bests, np.array(kept, np.intp), tuning.acoustic_scale, tuning.frame_floor
        )
        costs = (tuning.garbage_cost, tuning.any_letter_cost, tuning.any_name_cost, tuning.any_word_cost)
        scores[:, -4:] -= costs
        self.times += [self._heard + frame for frame in kept]
        self._heard += len(likelihoods)
        self._chunks.append(scores)
        return np.clip(leads, -tuning.frame_floor, 0), scores

    def whole(self) -> Floats:
        return self._chunks[0] if len(self._chunks) == 1 else np.concatenate(self._chunks)


@njit(cache=True, nogil=True, fastmath=True)
def _relative(
    likelihoods: Floats, bests: Floats, kept: NDArray[np.intp], scale: float, floor: float
) -> Floats:
    """`bests`: (frames, 3), the best of silence, of the phones and of the letters."""
    size = likelihoods.shape[1]
    scores = np.empty((len(kept), size + 4), np.float32)
    for row, frame in enumerate(kept):
        silence, phones, letters = bests[frame]
        best = max(silence, phones, letters)
        for column in range(size):
            scores[row, column] = max(
                (likelihoods[frame, column] - best) * np.float32(scale), np.float32(-floor)
            )
        scores[row, size] = max((max(phones, letters) - best) * scale, -floor)
        scores[row, size + 1] = max((letters - best) * scale, -floor)
        scores[row, size + 2 :] = max((phones - best) * scale, -floor)
    return scores
