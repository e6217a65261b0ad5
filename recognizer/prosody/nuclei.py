"""Find syllable nuclei: marked peaks of the sonorant band."""

from typing import NamedTuple

import numpy as np

from namedial.recognizer.compiled import njit
from namedial.recognizer.prosody.energy import FRICATIVE, SONORANT
from namedial.recognizer.prosody.filters import Floats

# Tuned against the vowels of force-aligned training speech.
_DIP_DB = 2.0  # between two nuclei
_EXTENT_DB = 8.0  # a nucleus reaches this far below its peak
_RANGE_DB = 28.0  # below the loudest recent frame, a peak is background
_CREAK_RANGE_DB = 15.0
_BRIGHTEST_DB = 12.0  # by which the fricative band may lead, as it does in [i]
_SHORTEST_CREAK = 6  # frames
_RECENT = 300  # frames
_LEAST_VOICED = 3  # frames


class Nucleus(NamedTuple):
    """Frame numbers; `end` is the first frame after the nucleus, and `found` the one that showed it."""

    start: int
    peak: int
    end: int
    found: int


def find_nuclei(pitch: Floats, levels: Floats, resume: int) -> tuple[list[Nucleus], int]:
    """The nuclei that have ended since frame `resume`, and where to resume when there are more frames."""
    nuclei: list[Nucleus] = []
    while True:
        start, peak, end, frame = _next_peak(levels[SONORANT], resume)
        if end < 0:
            return nuclei, resume
        if _is_vowel(pitch, levels[SONORANT], levels[FRICATIVE], start, peak, end):
            nuclei.append(Nucleus(start, peak, end, frame))
        resume = end


@njit(cache=True, nogil=True)
def _next_peak(level: Floats, resume: int) -> tuple[int, int, int, int]:
    valley = peak = dip = resume
    for frame in range(resume, len(level)):
        if level[peak] - level[valley] < _DIP_DB and level[frame] <= level[valley]:
            valley = peak = dip = frame
            continue
        has_dipped = level[peak] - level[dip] >= _DIP_DB
        rises_again = has_dipped and level[frame] - level[dip] >= _DIP_DB
        if rises_again or level[frame] < level[peak] - _EXTENT_DB:
            start = peak
            while start > valley and level[start - 1] >= level[peak] - _EXTENT_DB:
                start -= 1
            return start, peak, dip if rises_again else frame, frame
        if level[frame] > level[peak]:
            peak = dip = frame
        elif level[frame] < level[dip]:
            dip = frame
    return -1, -1, -1, -1


@njit(cache=True, nogil=True)
def _is_vowel(pitch: Floats, sonorant: Floats, fricative: Floats, start: int, peak: int, end: int) -> bool:
    below = sonorant[max(0, peak - _RECENT) : end].max() - sonorant[peak]
    if np.count_nonzero(pitch[start:end]) >= _LEAST_VOICED:
        return below < _RANGE_DB and fricative[peak] < sonorant[peak] + _BRIGHTEST_DB
    # A creaky vowel has no F0, but it is loud and dark and follows the voice closely.
    return bool(
        below < _CREAK_RANGE_DB
        and end - start >= _SHORTEST_CREAK
        and fricative[peak] < sonorant[peak] - 3
        and np.count_nonzero(pitch[max(0, start - 40) : start]) >= _LEAST_VOICED
    )
