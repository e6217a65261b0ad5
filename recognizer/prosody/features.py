"""Describe a syllable among its neighbours, and the ending of a phrase, as named features.

Pitch is in semitones and levels in dB, both relative to the last three seconds, so no feature depends on the
speaker's voice or the line's gain. Times are frames.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.compiled import njit
from namedial.recognizer.prosody import fujisaki
from namedial.recognizer.prosody.contour import decompose, interpolate, semitones
from namedial.recognizer.prosody.energy import FRICATIVE, NASAL, SONORANT
from namedial.recognizer.prosody.filters import Floats
from namedial.recognizer.prosody.track import Track

LONG_PAUSE = 70  # frames after a nucleus in which no other is found, which end a phrase
CODA = 25  # frames after the last nucleus in which the melody may go on
_LOUD_DB = 15.0  # unvoiced frames this near the loudest are creak, which goes with a fall

_AT_NUCLEUS = (
    *("pitch", "slope", "slow", "middle", "fast", "slow_slope", "middle_slope", "fast_slope"),
    *("sonorant", "nasal", "fricative", "duration", "mass"),
)
_SYLLABLE_PLACES = ("own", "previous", "next", "second_next")
SYLLABLE_FEATURES = (
    *(f"{place}.{name}" for place in _SYLLABLE_PLACES for name in _AT_NUCLEUS),
    *("gap.before", "gap.after", "gap.second_after", "gap.stride", "gap.depth"),
)
ENDING_FEATURES = (
    *(f"{place}.{name}" for place in ("last", "previous", "second_previous") for name in _AT_NUCLEUS),
    *("end.pitch", "end.late_pitch", "end.over_low", "end.under_high", "end.over_nucleus", "end.over_start"),
    *("end.glide_100ms", "end.glide_200ms", "end.glide_400ms", "end.voiced_coda", "end.fade"),
    *("end.step", "end.climb", "end.drop", "end.creak"),
    *("bank.slow", "bank.middle", "bank.fast", "bank.slow_slope", "bank.middle_slope"),
    *("fujisaki.phrase", "fujisaki.amplitude", "fujisaki.length", "fujisaki.since", "fujisaki.end"),
)


class FrameStretch(NamedTuple):
    """The frames before a horizon, from the first nucleus among them. `nuclei`: (n, 3) frames within it."""

    offset: int
    nuclei: NDArray[np.int64]
    levels: Floats
    tones: Floats
    contour: Floats
    bands: Floats


def stretch(track: Track, last: int, horizon: int) -> FrameStretch:
    """What is known at frame `horizon` about the syllables up to number `last`."""
    earliest = max(0, horizon - fujisaki.LONGEST_PHRASE)
    first = last
    while first > 0 and track.nuclei[first - 1].start >= earliest:
        first -= 1
    offset = max(earliest, track.nuclei[first].start)
    levels = np.ascontiguousarray(track.levels[:, offset:horizon])
    tones = semitones(track.pitch[offset:horizon], levels[SONORANT])
    nuclei = np.maximum(np.array(track.nuclei[first : last + 1])[:, :3] - offset, 0)
    contour = interpolate(tones)
    return FrameStretch(offset, nuclei, levels - levels[SONORANT].max(), tones, contour, decompose(contour))


def followers(track: Track, index: int) -> int:
    """How many of the next two syllables have been found and belong to the same phrase."""
    for count in range(2):
        at = index + count
        if at + 1 == len(track.nuclei) or track.nuclei[at + 1].found - track.nuclei[at].end >= LONG_PAUSE:
            return count
    return 2


def syllable_features(track: Track, index: int) -> Floats:
    """`SYLLABLE_FEATURES` of a window of four syllables. The nearest stands in for a missing one."""
    ahead = followers(track, index)
    seen = stretch(track, index + ahead, track.nuclei[index + ahead].end)
    own = max(0, len(seen.nuclei) - 1 - ahead)
    window = seen.nuclei[np.clip(own + np.array([0, -1, 1, 2]), 0, len(seen.nuclei) - 1)]
    (start, peak, end), previous, following, second = window
    gaps = np.array([start - previous[2], following[0] - end, second[0] - following[2], following[1] - peak])
    depth = seen.levels[SONORANT, peak : following[1] + 1].min()
    described = _describe(window, seen.levels, seen.contour, seen.bands)
    return np.concatenate((described, np.log(np.clip(gaps, 0, LONG_PAUSE) + 5), [max(depth, -35.0)]))


def ending_features(track: Track, index: int) -> Floats | None:
    """`ENDING_FEATURES` of a phrase that ends with this syllable, or None if it has no melody."""
    horizon = min(track.nuclei[index].end + CODA, len(track))
    if index + 1 < len(track.nuclei):
        horizon = min(horizon, track.nuclei[index + 1].start)
    seen = stretch(track, index, horizon)
    voiced = np.flatnonzero(~np.isnan(seen.tones))
    if not len(voiced):
        return None
    window = seen.nuclei[np.maximum(len(seen.nuclei) - 1 - np.arange(3), 0)]
    bands = seen.bands[:, : voiced[-1] + 1]
    return np.concatenate(
        (
            _describe(window, seen.levels, seen.contour, seen.bands),
            _final_movement(seen.tones, voiced, window[0], seen.levels[SONORANT]),
            bands[:, -1],
            bands[:2, -1] - bands[:2, max(0, voiced[-1] - 10)],
            _commands(seen.tones[voiced[0] : voiced[-1] + 1]),
        )
    )


@njit(cache=True, nogil=True)
def _describe(window: NDArray[np.int64], levels: Floats, contour: Floats, bands: Floats) -> Floats:
    """`_AT_NUCLEUS` for the first nucleus, then for each other one as its difference from the first."""
    rows = np.zeros((len(window), len(_AT_NUCLEUS)))
    for place in range(len(window)):
        start, peak, end = window[place]
        row, quarter = rows[place], (end - start) // 4
        early, late = start + quarter, end - 1 - quarter
        row[0] = np.median(contour[start:end])
        row[1] = contour[late] - contour[early]
        for band in range(3):
            row[2 + band] = bands[band, (start + end) // 2]
            row[5 + band] = bands[band, late] - bands[band, early]
        row[8] = levels[SONORANT, peak]
        row[9] = levels[NASAL, peak] - row[8]
        row[10] = levels[FRICATIVE, peak] - row[8]
        row[11] = np.log(end - start)
        row[12] = 10 * np.log10(np.sum(10 ** (levels[SONORANT, start:end] / 10)))
        if place:
            row -= rows[0]
    return rows.ravel()


@njit(cache=True, nogil=True)
def _final_movement(
    tones: Floats, voiced: NDArray[np.int64], last: NDArray[np.int64], level: Floats
) -> Floats:
    melody = tones[voiced]
    final = np.median(melody[-6:])
    recent = np.sort(melody[-45:])
    # Summing only small steps gives a glide that an octave error cannot spoil.
    steps = np.diff(melody)
    steps[(np.abs(steps) > 2.0) | (np.diff(voiced) > 1)] = 0.0
    return np.array(
        [
            final,
            np.median(melody[-15:]),
            final - recent[len(recent) // 10],
            final - recent[-1 - len(recent) // 10],
            final - melody[min(np.searchsorted(voiced, last[0]) + 2, len(melody) - 1)],
            final - np.median(melody[:15]),
            steps[-10:].sum(),
            steps[-20:].sum(),
            steps[-40:].sum(),
            float(max(voiced[-1] - last[2], -30)),
            level[voiced[-10:]].mean(),
            np.median(melody[-10:]) - np.median(melody[-30:][:15]),
            np.log(1 + max(0.0, final - recent[len(recent) // 10])),
            np.log(1 + max(0.0, recent[-1 - len(recent) // 10] - final)),
            np.log(1 + np.count_nonzero(level[voiced[-1] + 1 :] > -_LOUD_DB)),
        ]
    )


def _commands(tones: Floats) -> list[float]:
    model = fujisaki.fit(tones)
    last = model.accents[-1] if model.accents else fujisaki.Accent(0, 0, 0.0)
    since = min(len(tones) - last.end, LONG_PAUSE)
    return [model.phrase, last.amplitude, last.end - last.start, since, model.curve[-1] - model.base]
