"""Parakeet's input: log mel bands of audio at 16 kHz, each normalized over the recording."""

from functools import cache

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from namedial.recognizer.audio import RATE, Samples

WIDE_RATE = 16_000
BANDS, SIZE, WINDOW, HOP = 128, 512, 400, 160
PREEMPHASIS = 0.97
FLOOR = 2.0**-24
PEAK = 0.5  # so that a quiet caller stands as far above the floor as a loud one
LOUD_SHARE = 0.2  # of the peak
MARGINS = (0.2, 0.25)  # seconds before and after the loud samples
HISS = 0.002  # of the peak


def loud_part(samples: Samples) -> tuple[int, Samples]:
    """Where it begins, and its samples in a faint hiss. Silence shifts the normalization of every band."""
    peak = np.abs(samples).max()
    loud = np.flatnonzero(np.abs(samples) >= LOUD_SHARE * peak)
    first = max(int(loud[0]) - round(MARGINS[0] * RATE), 0)
    part = samples[first : loud[-1] + round(MARGINS[1] * RATE)]
    return first, part + np.random.default_rng(0).standard_normal(len(part), np.float32) * HISS * peak


def normalized_mels(samples: Samples) -> NDArray[np.float32]:
    """(frames of 10 ms, BANDS)"""
    audio = soxr.resample(samples * (PEAK / max(np.abs(samples).max(), 1e-6)), RATE, WIDE_RATE)
    audio[1:] -= PREEMPHASIS * audio[:-1]
    frames = sliding_window_view(np.pad(audio, WINDOW // 2), WINDOW)[::HOP][: len(audio) // HOP]
    power = np.abs(np.fft.rfft(frames * np.hanning(WINDOW), SIZE)) ** 2
    logs = np.log(power @ _bank() + FLOOR)
    return ((logs - logs.mean(axis=0)) / (logs.std(axis=0, ddof=1) + 1e-5)).astype(np.float32)


@cache
def _bank() -> NDArray[np.float64]:
    """(bins, BANDS): triangles of equal area, linear below 1 kHz and logarithmic above."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(8) / step, BANDS + 2)
    edges = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp(step * (mels - 15)))
    frequencies = np.fft.rfftfreq(SIZE, 1 / WIDE_RATE)
    bands = [np.interp(frequencies, edges[band : band + 3], [0, 1, 0]) for band in range(BANDS)]
    return np.column_stack(bands) * 2 / (edges[2:] - edges[:-2])
