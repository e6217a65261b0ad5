"""Measure the level of three bands that a telephone line passes."""

import numpy as np

from namedial.recognizer.compiled import njit
from namedial.recognizer.prosody.band_passes import BAND_PASSES
from namedial.recognizer.prosody.filters import Floats, run_sections
from namedial.recognizer.prosody.pitch import HOP

NASAL, SONORANT, FRICATIVE = range(3)
# The paper's nasal band, 100 to 300 Hz, is below the line's; this is the nearest that gets through.
BANDS_HZ = ((300, 500), (300, 2300), (2300, 3400))

_SECTIONS = np.array([BAND_PASSES[2, band] for band in BANDS_HZ])
_TAPER = np.array([1.0, 3.0, 4.0, 3.0, 1.0]) / 12
LEVEL_DELAY = len(_TAPER) // 2  # frames
_FLOOR = 1e-9  # the power of digital silence


class BandMeter:
    def __init__(self) -> None:
        self._memory = np.zeros((*_SECTIONS.shape[:2], 2))
        self._recent = np.zeros((len(BANDS_HZ), len(_TAPER)))

    def advance(self, samples: Floats, first: int, levels: Floats) -> None:
        """Take whole frames of samples, from frame `first` on, and write dB to `levels`: (bands, frames)."""
        _measure(samples, first, self._memory, self._recent, levels)


@njit(cache=True, nogil=True)
def _measure(samples: Floats, first: int, memory: Floats, recent: Floats, levels: Floats) -> None:
    width = len(_TAPER)
    for band in range(len(_SECTIONS)):
        squares = run_sections(_SECTIONS[band], memory[band], samples) ** 2
        for step in range(len(samples) // HOP):
            newest = first + step
            recent[band, newest % width] = squares[step * HOP : (step + 1) * HOP].mean()
            power = _FLOOR
            for age in range(width):
                power += _TAPER[age] * recent[band, (newest - age) % width]
            if newest >= LEVEL_DELAY:
                levels[band, newest - LEVEL_DELAY] = 10 * np.log10(power)
