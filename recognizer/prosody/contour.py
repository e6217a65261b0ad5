"""Interpolate F0 over unvoiced frames, and split it into slow and fast movements with a filter bank."""

import numpy as np

from namedial.recognizer.compiled import njit
from namedial.recognizer.prosody.band_passes import LOW_PASSES
from namedial.recognizer.prosody.filters import Floats, run_sections

# Upper edges of the movements of a phrase, of a syllable and within a syllable.
CUTOFFS_HZ = (1.1, 3.2, 8.0)
_LOW_PASSES = np.array([LOW_PASSES[cutoff] for cutoff in CUTOFFS_HZ])
_HOLD = 60  # frames for which the last value is held while the filters settle

_BREAK = 3.0  # semitones from one frame to the next, which no voice moves
_SHORTEST_RUN = 4  # frames
_QUIET_DB = 33.0


@njit(cache=True, nogil=True)
def semitones(pitch: Floats, level: Floats) -> Floats:
    """F0 relative to its median. NaN where it is unvoiced, or too quiet or too brief to trust."""
    tones = np.full(len(pitch), np.nan)
    quiet = level.max() - _QUIET_DB
    for frame in range(len(pitch)):
        if pitch[frame] > 0 and level[frame] > quiet:
            tones[frame] = 12 * np.log2(pitch[frame])
    start = 0
    for frame in range(1, len(tones) + 1):
        if frame == len(tones) or not abs(tones[frame] - tones[frame - 1]) < _BREAK:
            if frame - start < _SHORTEST_RUN:
                tones[start:frame] = np.nan
            start = frame
    voiced = tones[~np.isnan(tones)]
    return tones - np.median(voiced) if len(voiced) else tones


def interpolate(tones: Floats) -> Floats:
    """Straight lines over the gaps. The ends are held, so that nothing waits for the next voiced frame."""
    voiced = np.flatnonzero(~np.isnan(tones))
    if not len(voiced):
        return np.zeros(len(tones))
    return np.interp(np.arange(len(tones)), voiced, tones[voiced])


@njit(cache=True, nogil=True)
def decompose(contour: Floats) -> Floats:
    """(3, frames): the bands between `CUTOFFS_HZ`, filtered forwards and backwards to stay in step."""
    held = np.concatenate((contour, np.full(_HOLD, contour[-1])))
    bands = np.empty((len(_LOW_PASSES), len(contour)))
    slower = np.zeros(len(contour))
    for band in range(len(_LOW_PASSES)):
        smooth = _backwards(_LOW_PASSES[band], _backwards(_LOW_PASSES[band], held))[: len(contour)]
        bands[band] = smooth - slower
        slower = smooth
    return bands


@njit(cache=True, nogil=True)
def _backwards(sections: Floats, signal: Floats) -> Floats:
    """The signal low-passed from rest at its first value, and reversed."""
    return run_sections(sections, np.zeros((len(sections), 2)), signal - signal[0])[::-1] + signal[0]
