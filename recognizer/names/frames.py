"""The network's scores as the searches take them: relative, bounded, and with long pauses cut short."""

from copy import copy

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.states import SILENCE, StateTable
from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.compiled import njit
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.search.graph import Floats

PAUSE_FRAMES = 2  # that are searched of each stretch of sure silence; every path crosses the rest for free
# Around the ends of a transcript's words, in seconds, and what a frame of other words costs there.
OUTER_MARGIN, INNER_MARGIN = 0.2, 0.1
MARGIN_COST = 0.6  # and in a frame that is no louder than the room


class SearchFrames:
    """The frames of one turn. `times` holds each searched frame's number in the audio."""

    def __init__(self, states: StateTable, tuning: Tuning) -> None:
        self._first_letter, self._tuning = states.first_letter_column, tuning
        self._chunks: list[Floats] = []
        self._likelihoods: list[Floats] = []
        self._faint: list[NDArray[np.bool_]] = []
        self._heard = self._silent = 0
        self.mixed = False
        self.times: list[int] = []

    def add(self, likelihoods: Floats, faint: NDArray[np.bool_] | None = None) -> tuple[Floats, Floats]:
        """The score of silence in every frame, and the frames to search, with four columns more.

        `faint` frames may be the room's, so silence may stand for any sound in them.
        """
        tuning, faint = self._tuning, np.zeros(len(likelihoods), bool) if faint is None else faint
        bests = self._bests(likelihoods)
        leads = (bests[:, 0] - bests[:, 1:].max(axis=1)) * tuning.acoustic_scale
        kept = []
        for frame, lead in enumerate(leads.tolist()):
            self._silent = self._silent + 1 if lead > tuning.sure_silence else 0
            if self._silent <= PAUSE_FRAMES:
                kept.append(frame)
        self._likelihoods.append(likelihoods[kept])
        self._faint.append(faint[kept])
        scores = self._relative(self._likelihoods[-1], bests[kept], faint[kept])
        self.times += [self._heard + frame for frame in kept]
        self._heard += len(likelihoods)
        self._chunks.append(scores)
        return np.clip(leads, np.where(faint, -MARGIN_COST, -tuning.frame_floor), 0), scores

    @property
    def in_a_room(self) -> bool:
        return any(faint.any() for faint in self._faint)

    def whole(self) -> Floats:
        if len(self._chunks) > 1:
            self._chunks = [np.concatenate(self._chunks)]
        return self._chunks[0]

    def within(self, start: float, end: float) -> "SearchFrames":
        """A stretch, in seconds. Its ends are rough, so silence may stand for any sound there."""
        seconds = np.array(self.times) * FRAME_SECONDS
        first, last = np.searchsorted(seconds, [start - OUTER_MARGIN, end + OUTER_MARGIN]).tolist()
        first = min(first, len(seconds) - 1)
        kept = slice(first, max(last, first + 1))
        scores = self.whole()[kept].copy()
        unsure = (seconds[kept] < start + INNER_MARGIN) | (seconds[kept] > end - INNER_MARGIN)
        scores[unsure, SILENCE] = np.maximum(scores[unsure, SILENCE], -MARGIN_COST)
        stretch = copy(self)
        stretch.times, stretch._chunks = self.times[kept], [scores]
        return stretch

    def mix(self, likelihoods: Floats) -> None:
        """With the encoder's, for the frames at `times`."""
        tuning, first = self._tuning, np.concatenate(self._likelihoods)
        own, other = tuning.tdnn_weight, tuning.encoder_weight
        if _likely_states(first) >= tuning.lost_from:
            own, other = own * tuning.lost_tdnn_factor, other * tuning.lost_encoder_factor
        mixed = np.float32(own) * first + np.float32(other) * likelihoods
        self._chunks = [self._relative(mixed, self._bests(mixed), np.concatenate(self._faint))]
        self.mixed = True

    def _bests(self, likelihoods: Floats) -> Floats:
        return np.maximum.reduceat(likelihoods, [SILENCE, SILENCE + 1, self._first_letter], axis=1)

    def _relative(self, likelihoods: Floats, bests: Floats, faint: NDArray[np.bool_]) -> Floats:
        tuning = self._tuning
        scores = _relative(likelihoods, bests, tuning.acoustic_scale, tuning.frame_floor)
        scores[faint, SILENCE] = np.maximum(scores[faint, SILENCE], -MARGIN_COST)
        scores[:, -4:] -= (
            tuning.garbage_cost,
            tuning.any_letter_cost,
            tuning.any_name_cost,
            tuning.any_word_cost,
        )
        return scores


def _likely_states(likelihoods: Floats) -> float:
    """How many states are about as likely as the best one: the geometric mean over the frames of speech."""
    speech = likelihoods[likelihoods.argmax(axis=1) != SILENCE]
    counts = np.exp(speech - speech.max(axis=1, keepdims=True)).sum(axis=1)
    return float(np.exp(np.log(counts).sum() / max(len(counts), 1)))


@njit(cache=True, nogil=True, fastmath=True)
def _relative(likelihoods: Floats, bests: Floats, scale: float, floor: float) -> Floats:
    """`bests`: (frames, 3), the best of silence, of the phones and of the letters."""
    size = likelihoods.shape[1]
    scores = np.empty((len(likelihoods), size + 4), np.float32)
    for frame in range(len(likelihoods)):
        silence, phones, letters = bests[frame]
        best = max(silence, phones, letters)
        for column in range(size):
            scores[frame, column] = max(
                (likelihoods[frame, column] - best) * np.float32(scale), np.float32(-floor)
            )
        scores[frame, size] = max((max(phones, letters) - best) * scale, -floor)
        scores[frame, size + 1] = max((letters - best) * scale, -floor)
        scores[frame, size + 2 :] = max((phones - best) * scale, -floor)
    return scores
