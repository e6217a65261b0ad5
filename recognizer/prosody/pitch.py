"""Track F0 and voicing: peaks of the residual's cross-correlation, then a Viterbi path with a fixed lag.

A telephone line removes the fundamental, and the first formant then passes for it. Inverse filtering
prevents that.
"""

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.audio import RATE
from namedial.recognizer.compiled import njit
from namedial.recognizer.prosody.band_passes import BAND_PASSES
from namedial.recognizer.prosody.filters import Floats, remove_formants, run_sections

HOP = RATE // 100  # samples
_SHORTEST, _LONGEST = RATE // 570, RATE // 60  # periods, in samples
_WINDOW = 160  # samples
_SPAN = 5 * HOP  # samples that the windows of all lags cover
_AHEAD = 3  # frames: two for the span and one for the inverse filter
_TAPER = np.hanning(3 * HOP)
_DECISION_LAG = 14  # frames
PITCH_DELAY = _AHEAD + _DECISION_LAG  # frames after which a frame's F0 no longer changes

_STATES = 7  # the first is "unvoiced"
# Tuned on training speech through a telephone filter, against Praat on the unfiltered speech.
_VOICING = 0.46
_OCTAVE_COST = 0.025
_JUMP_COST = 0.55  # for each octave
_SWITCH_COST = 0.25
_QUIET_DB = 32.0  # this far below the loudest frame, voicing grows unlikely
_FORGET_DB = 0.02  # for each frame, so that a click does not deafen the tracker for good
_LOUDEST_AT_FIRST_DB = -45.0
_BAND = BAND_PASSES[1, (70, 600)]


class PitchTracker:
    def __init__(self) -> None:
        self._memory = np.zeros((len(_BAND), 2))
        self._raw_tail = np.zeros(2 * HOP)
        self._tail = np.zeros(_SPAN - HOP, np.float32)
        self._candidates = np.zeros((_DECISION_LAG + 1, _STATES))
        self._origins = np.zeros((_DECISION_LAG + 1, _STATES), np.int64)
        self._scores = np.zeros(_STATES)
        self._loudest = _LOUDEST_AT_FIRST_DB

    def advance(self, samples: Floats, first: int, pitch: Floats) -> None:
        """Take whole frames of samples, from frame `first` on, and write Hz or 0 into `pitch`."""
        raw = np.concatenate((self._raw_tail, samples))
        self._raw_tail = raw[len(samples) :]
        filtered = run_sections(_BAND, self._memory, remove_formants(raw, _TAPER))
        signal = np.concatenate((self._tail, filtered), dtype=np.float32)
        self._tail = signal[len(samples) :]
        self._loudest = _track(
            signal, first - _AHEAD, self._loudest, self._candidates, self._origins, self._scores, pitch
        )


@njit(cache=True, nogil=True)
def _track(
    signal: NDArray[np.float32],
    frame: int,
    loudest: float,
    candidates: Floats,
    origins: NDArray[np.int64],
    scores: Floats,
    pitch: Floats,
) -> float:
    ring = len(candidates)
    for start in range(0, len(signal) - _SPAN + 1, HOP):
        correlation, level = _correlate(signal[start : start + _SPAN])
        loudest = max(level, loudest - _FORGET_DB, _LOUDEST_AT_FIRST_DB)
        merits = _pick_peaks(correlation, candidates[frame % ring])
        merits[0] = _VOICING + 0.05 * max(0.0, loudest - level - _QUIET_DB)
        _extend(
            scores, candidates[(frame - 1) % ring], candidates[frame % ring], merits, origins[frame % ring]
        )
        state = np.argmax(scores)
        for earlier in range(frame, max(frame - ring, -1), -1):
            pitch[earlier] = 2.0 ** candidates[earlier % ring, state] if state else 0.0
            state = origins[earlier % ring, state]
        frame += 1
    return loudest


@njit(cache=True, nogil=True, fastmath=True)
def _correlate(span: NDArray[np.float32]) -> tuple[Floats, float]:
    """The correlation at each lag, of two windows either side of the middle, and the level in dB."""
    energy = np.zeros(_SPAN + 1)
    for index in range(_SPAN):
        energy[index + 1] = energy[index] + span[index] * span[index]
    correlation = np.zeros(_LONGEST + 2)
    for lag in range(_SHORTEST - 1, _LONGEST + 2):
        left = (_SPAN - _WINDOW - lag) // 2
        right = left + lag
        early, late = span[left : left + _WINDOW], span[right : right + _WINDOW]
        product = np.float32(0.0)
        for index in range(_WINDOW):
            product += early[index] * late[index]
        norm = (energy[left + _WINDOW] - energy[left]) * (energy[right + _WINDOW] - energy[right])
        correlation[lag] = product / np.sqrt(norm + 1e-14)
    middle = energy[(_SPAN + _WINDOW) // 2] - energy[(_SPAN - _WINDOW) // 2]
    return correlation, 10 * np.log10(middle / _WINDOW + 1e-12)


@njit(cache=True, nogil=True)
def _pick_peaks(correlation: Floats, octaves: Floats) -> Floats:
    """Write the best peaks' log2(Hz) into `octaves` and return their merits."""
    merits = np.full(_STATES, -1e3)
    for lag in range(_SHORTEST, _LONGEST + 1):
        before, peak, after = correlation[lag - 1], correlation[lag], correlation[lag + 1]
        if peak > 0.2 and before < peak >= after:
            shift = 0.5 * (before - after) / (before - 2 * peak + after)
            octave = np.log2(RATE / (lag + shift))
            merit = peak - 0.25 * (before - after) * shift + _OCTAVE_COST * (octave - 8.0)
            worst = 1 + np.argmin(merits[1:])
            if merit > merits[worst]:
                merits[worst], octaves[worst] = merit, octave
    return merits


@njit(cache=True, nogil=True)
def _extend(scores: Floats, before: Floats, now: Floats, merits: Floats, origins: NDArray[np.int64]) -> None:
    extended = np.full(_STATES, -np.inf)
    for state in range(_STATES):
        for origin in range(_STATES):
            if state and origin:
                cost = _JUMP_COST * abs(now[state] - before[origin])
            else:
                cost = _SWITCH_COST if state or origin else 0.0
            score = scores[origin] - cost + merits[state]
            if score > extended[state]:
                extended[state], origins[state] = score, origin
    scores[:] = extended - extended.max()
