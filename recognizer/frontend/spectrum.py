"""Short-time power spectra and the filter banks over them."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from namedial.recognizer.audio import RATE, Samples

Frames = NDArray[np.float32]

HOP = 80  # samples: 10 ms
WINDOW = 200  # samples: 25 ms
FFT_SIZE = 256
BARK_BANDS = 21
MEL_BANDS = 32
# About the quantisation noise of G.711, so that digital silence looks like a quiet line.
POWER_FLOOR = 2e-7

FREQUENCIES = np.fft.rfftfreq(FFT_SIZE, 1 / RATE)
_TAPER = np.hamming(WINDOW).astype(np.float32)


class PowerSpectrum:
    """Samples in, (frames, bins) out. Frame `i` is centred on the middle of the `i`th hop."""

    def __init__(self, hop: int = HOP) -> None:
        self._hop = hop
        self._lead = (WINDOW - hop) // 2
        self._pending = np.zeros(0, np.float32)

    def __call__(self, samples: Samples) -> Frames:
        pending = np.concatenate([self._pending, samples], dtype=np.float32)
        if self._lead and len(pending) > self._lead:
            # A mirror image, as zeros would be a click for the RASTA filter to remember.
            pending = np.concatenate([pending[self._lead : 0 : -1], pending])
            self._lead = 0
        if len(pending) < WINDOW:
            self._pending = pending
            return np.zeros((0, len(FREQUENCIES)), np.float32)
        frames = sliding_window_view(pending, WINDOW)[:: self._hop]
        self._pending = pending[len(frames) * self._hop :]
        padded = np.zeros((len(frames), FFT_SIZE), np.float32)
        np.subtract(frames, frames.mean(axis=1, keepdims=True), out=padded[:, :WINDOW])
        padded[:, :WINDOW] *= _TAPER
        spectrum = scipy.fft.rfft(padded)
        return spectrum.real**2 + spectrum.imag**2 + np.float32(POWER_FLOOR)


def bark_centres() -> NDArray[np.float64]:
    """The centres of the auditory bands, in Hz."""
    return 600 * np.sinh(np.linspace(0, np.arcsinh(RATE / 2 / 600), BARK_BANDS))


def bark_bank() -> Frames:
    """(bins, bands): Hermansky's critical-band curves, flat on top and steeper above than below."""
    distance = 6 * (np.arcsinh(FREQUENCIES[:, None] / 600) - np.arcsinh(bark_centres() / 600))
    weights = 10 ** np.minimum(0, np.minimum(distance + 0.5, -2.5 * (distance - 0.5)))
    return np.where(weights > 1e-3, weights, 0).astype(np.float32)


def mel_bank() -> Frames:
    """(bins, bands): triangles from 100 to 3,800 Hz."""
    mels = np.log1p(FREQUENCIES / 700)
    edges = np.linspace(np.log1p(100 / 700), np.log1p(3800 / 700), MEL_BANDS + 2)
    weights = 1 - np.abs(mels[:, None] - edges[1:-1]) / (edges[1] - edges[0])
    return np.maximum(weights, 0).astype(np.float32)
