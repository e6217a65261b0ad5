"""The RASTA filter: a band-pass over each log band's course in time, which removes a fixed channel."""

import numpy as np

from namedial.recognizer.compiled import njit
from namedial.recognizer.frontend.spectrum import Frames

POLE = 0.98
NUMERATOR = (0.2, 0.1, 0.0, -0.1, -0.2)
J = 1e-6 * 32768**2  # Bird's, for samples between -1 and 1
J_POLE = 0.94


class Rasta:
    """Starts as if the first frame had always been there, so a channel is gone from the first frame on."""

    def __init__(self, pole: float = POLE) -> None:
        self._pole = pole
        self._memory: Frames | None = None  # four past inputs, newest first, then the last output

    def __call__(self, bands: Frames) -> Frames:
        if not len(bands):
            return bands
        if self._memory is None:
            self._memory = np.zeros((5, bands.shape[1]), np.float32)
            self._memory[:4] = bands[0]
        return _filter(bands, self._memory, self._pole)


class JRasta(Rasta):
    """On powers. Linear where they are small and noise adds, logarithmic where they are large."""

    def __init__(self) -> None:
        super().__init__(J_POLE)

    def __call__(self, bands: Frames) -> Frames:
        return super().__call__(np.log1p(np.float32(J) * bands))


@njit(cache=True, nogil=True)
def _filter(bands: Frames, memory: Frames, pole: float) -> Frames:
    filtered = np.empty_like(bands)
    for frame in range(len(bands)):
        for band in range(bands.shape[1]):
            value = pole * memory[4, band] + NUMERATOR[0] * bands[frame, band]
            for lag in range(4, 0, -1):
                value += NUMERATOR[lag] * memory[lag - 1, band]
            for lag in range(3, 0, -1):
                memory[lag, band] = memory[lag - 1, band]
            memory[0, band] = bands[frame, band]
            memory[4, band] = filtered[frame, band] = value
    return filtered
