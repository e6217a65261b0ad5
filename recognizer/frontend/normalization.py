"""Stages that take away what stays the same through a call: its noise, and its channel's mean."""

import numpy as np

from namedial.recognizer.compiled import njit
from namedial.recognizer.frontend.spectrum import Frames

MEAN_FRAMES = 300  # that the running mean remembers
SMOOTHING = 0.85  # of each band's power, before its minimum is taken
NOISE_RISE = 1.005  # a frame: the estimate follows a growing noise by 2 dB a second
MINIMUM_BIAS = 2.0  # the mean of a noise over its minimum
SPECTRAL_FLOOR = 0.1  # of a band's power is always left


class MeanSubtraction:
    """A call has no end to wait for, so the mean is that of the frames so far."""

    def __init__(self) -> None:
        self._mean: Frames | None = None
        self._seen = 0

    def __call__(self, frames: Frames) -> Frames:
        if self._mean is None:
            self._mean = np.zeros(frames.shape[1], np.float32)
        self._seen += len(frames)
        return _subtract_mean(frames, self._mean, self._seen - len(frames))


class SpectralSubtraction:
    """On powers. The noise is the recent minimum of each band, which needs no detector of speech."""

    def __init__(self) -> None:
        self._memory: Frames | None = None  # the smoothed power, and its minimum

    def __call__(self, powers: Frames) -> Frames:
        if not len(powers):
            return powers
        if self._memory is None:
            self._memory = np.stack([powers[0], powers[0]])
        return _subtract_noise(powers, self._memory[0], self._memory[1])


@njit(cache=True, nogil=True)
def _subtract_mean(frames: Frames, mean: Frames, seen: int) -> Frames:
    centred = np.empty_like(frames)
    for frame in range(len(frames)):
        share = 1 / min(seen + frame + 1, MEAN_FRAMES)
        for band in range(len(mean)):
            mean[band] += share * (frames[frame, band] - mean[band])
            centred[frame, band] = frames[frame, band] - mean[band]
    return centred


@njit(cache=True, nogil=True)
def _subtract_noise(powers: Frames, smoothed: Frames, noise: Frames) -> Frames:
    cleaned = np.empty_like(powers)
    for frame in range(len(powers)):
        for band in range(len(noise)):
            power = powers[frame, band]
            smoothed[band] = SMOOTHING * smoothed[band] + (1 - SMOOTHING) * power
            noise[band] = min(noise[band] * NOISE_RISE, smoothed[band])
            cleaned[frame, band] = max(power - MINIMUM_BIAS * noise[band], SPECTRAL_FLOOR * power)
    return cleaned
