"""Running estimates of the speaker and the line: pitch, speaking rate, noise and region.

A detector takes a chunk of audio with its power spectra, and gives for each frame its estimate from the
audio up to there. Audio in chunks gives the same estimates as audio whole.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.frontend.pipeline import Chain
from namedial.recognizer.frontend.spectrum import FREQUENCIES, HOP, POWER_FLOOR, Frames
from namedial.recognizer.prosody.pitch import PITCH_DELAY, PitchTracker

Values = NDArray[np.float64]

FRAME_RATE = RATE // HOP
USUAL_PITCH = 160.0  # Hz
USUAL_RATE = 4.0  # syllables a second
PRIOR_FRAMES = 30  # that the usual rate counts for
SUBBANDS = (300, 800, 1500, 2500, 4000)  # Hz
ACTIVE_SHARE = 0.06  # of the loudest amplitude so far, above which a frame is speech
DIP_DB = 4.0  # between two peaks that both count; tuned on the training sentences
SWING_FLOOR = 0.03  # of the loudest amplitude so far, below which the envelope's movements are left out
REGION_RECIPE = "bark,log,rasta,plp,deltas"


class Detector(Protocol):
    def __call__(self, samples: Samples, power: Frames) -> Values: ...


class _Running:
    """A sum, a maximum or a minimum, carried from chunk to chunk."""

    def __init__(self, operation: np.ufunc, start: float | Sequence[float] = 0.0) -> None:
        self._operation, self._last = operation, np.array([start], np.float64)

    def __call__(self, values: NDArray) -> Values:
        running = self._operation.accumulate(np.concatenate([self._last, values]))
        self._last = running[-1:]
        return running[1:]


class _Filter:
    def __init__(self, numerator: Sequence[float], denominator: Sequence[float] = (1.0, 0.0)) -> None:
        self._taps = (numerator, denominator)
        self._memory = np.zeros(max(len(numerator), len(denominator)) - 1)

    def __call__(self, values: NDArray) -> Values:
        if not len(values):
            return np.zeros(0)
        filtered, self._memory = lfilter(*self._taps, values, zi=self._memory)
        return filtered


class _Peaks:
    """1 where a smoothed envelope has fallen a dip below its peak, and 0 elsewhere."""

    def __init__(self) -> None:
        self._smooth = _Filter(*butter(2, 9, fs=FRAME_RATE))
        self._direction, self._extreme = -1, np.inf

    def __call__(self, envelope: NDArray) -> Values:
        peaks = np.zeros(len(envelope))
        for frame, level in enumerate(self._smooth(20 * np.log10(envelope + 1e-6)).tolist()):
            advance = (level - self._extreme) * self._direction
            if advance < -DIP_DB:
                peaks[frame], self._direction = self._direction > 0, -self._direction
            if not -DIP_DB <= advance <= 0:
                self._extreme = level
        return peaks


class Pitch:
    """The geometric mean of F0, in Hz."""

    def __init__(self, hop: int = HOP) -> None:
        self._tracker, self._hop = PitchTracker(), hop
        self._pending, self._track = np.zeros(0), np.zeros(0)
        self._frames = 0
        self._totals = _Running(np.add, (np.log(USUAL_PITCH), 1))

    def __call__(self, samples: Samples, power: Frames) -> Values:
        pending = np.concatenate([self._pending, samples])
        if hops := len(pending) // HOP:
            self._track = np.concatenate([self._track, np.zeros(hops)])
            self._tracker.advance(pending[: hops * HOP], len(self._track) - hops, self._track)
        self._pending = pending[hops * HOP :]
        settled = (self._frames + np.arange(len(power))) * self._hop // HOP - PITCH_DELAY - 1
        self._frames += len(power)
        hertz = np.where(settled >= 0, self._track[np.maximum(settled, 0)], 0)
        sums, counts = self._totals(np.column_stack([np.log(np.maximum(hertz, 1)), hertz > 0])).T
        return np.exp(sums / counts)


class Noise:
    """The loudest tenth of a second over the quietest, in dB. Digital silence is not the line's noise."""

    def __init__(self) -> None:
        self._mean, self._live = _Filter([0.1] * 10), _Filter([1.0] * 10)
        self._loudest, self._quietest = _Running(np.maximum, POWER_FLOOR), _Running(np.minimum, np.inf)

    def __call__(self, samples: Samples, power: Frames) -> Values:
        energy = power.mean(axis=1)
        smoothed, live = self._mean(energy), self._live(energy > 1.01 * POWER_FLOOR) > 9.5
        quietest = self._quietest(np.where(live, smoothed, np.inf))
        return 10 * np.log10(np.maximum(self._loudest(smoothed) / quietest, 1))


class Rate:
    """Syllables a second by mrate: the mean of three estimates.

    They are the envelope's mean frequency, its count of peaks, and the count of peaks in the products of
    the subbands' envelopes.
    """

    def __init__(self) -> None:
        self._bank = (np.digitize(FREQUENCIES, SUBBANDS)[:, None] == np.arange(1, len(SUBBANDS))).astype("f")
        self._wide_peaks, self._product_peaks = _Peaks(), _Peaks()
        self._swing = _Filter(*butter(2, (1, 16), "bandpass", fs=FRAME_RATE))
        self._swing_slope = _Filter([1.0, -1.0])
        self._loudest = _Running(np.maximum, 0.02)
        self._recent = _Filter([1.0] * 12)  # closures and short gaps belong to the speech
        peaks = 2 * USUAL_RATE * PRIOR_FRAMES / FRAME_RATE
        self._totals = _Running(np.add, (PRIOR_FRAMES, peaks, 1e-6, 0))

    def __call__(self, samples: Samples, power: Frames) -> Values:
        bands = np.sqrt(power @ self._bank)
        wide = np.sqrt((bands**2).sum(axis=1))
        products = np.sqrt(np.maximum(bands.sum(axis=1) ** 2 - wide**2, 0))
        loudest = self._loudest(wide)
        speech = self._recent(wide > ACTIVE_SHARE * loudest) > 0.5
        peaks = (self._wide_peaks(wide) + self._product_peaks(products)) * speech
        swing = self._swing(np.log1p(wide / (SWING_FLOOR * loudest)))
        counted = np.column_stack([speech, peaks, swing**2, self._swing_slope(swing) ** 2])
        frames, peaks, swings, slopes = self._totals(counted).T
        return (peaks / frames + np.sqrt(slopes / swings) / (2 * np.pi)) * FRAME_RATE / 3


class Region:
    """The group of regions whose Gaussian fits best. `groups`: (groups, 2, features) means and variances."""

    def __init__(self, groups: Frames) -> None:
        self._means, self._variances = groups[:, 0], groups[:, 1]
        self._features, self._totals = Chain(REGION_RECIPE), _Running(np.add, [0.0] * len(groups))

    def __call__(self, samples: Samples, power: Frames) -> Values:
        features = self._features(power)[:, None]
        misfits = (features - self._means) ** 2 / self._variances + np.log(self._variances)
        return self._totals(misfits.sum(axis=2)).argmin(axis=1).astype(np.float64)
