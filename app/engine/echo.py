"""Take the echo of our own prompt out of the caller's audio.

A line without an echo is left exactly as it is. Where there is one, its delay is the peak of the whitened
cross-correlation, a short filter fitted at that delay predicts it, and what is left of it is muted.

A stall in the caller's packets moves the delay, and the jitter buffer then moves it back by 10 ms at a time,
for seconds. No filter fits meanwhile. So a frame that is a copy of the echo at another delay is muted too,
and for some seconds after a move, so is all that is no louder than the echo can be.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from namedial.app.engine.gate import Gate
from namedial.telephony.line import FRAME, RATE, Samples

MAX_DELAY = RATE  # samples; mobile networks and softphones take up to a second
WINDOW = RATE // 2  # the stretch that the delay and the filter are fitted to
TAPS = 64
LEAD = 16  # of those taps, before the peak
SILENT = 1e-4  # of full scale
# Tuned on real speech over our prompts: no lock without an echo, and a lock in the first block with one.
SHARP_PEAK, SURE_PEAK = 7.0, 11.0
NEIGHBOURS = 200  # lags on either side
EXPLAINED, WELL_EXPLAINED = 0.25, 0.7  # the share of the energy that the filter must explain
SURE_LOCKS = 3  # after so many fits the filter is trusted while the caller talks over it
TAIL_DECAY = 0.7  # of the energy in a frame: a room's reverberation
MARGIN = 8.0  # a frame is the caller's if it is this much stronger than what the filter usually leaves
LEAST_LEAK, MOST_LEAK, LEAK_GROWTH = 0.01, 0.6, 1.2
# Tuned on calls through pjsua2 with a stall of 100 to 200 ms, and on real speech over a steady echo.
MOST_MOVE = RATE * 2 // 5  # samples, either way
COPY, EXACT_COPY = 0.85, 0.95  # the share of a frame's energy that the echo at one delay explains
EXACT_GAINS = (0.7, 1.4)  # against the known echo
MOVING_FRAMES = 400  # of echo, after a fit or two exact copies in a row at a new delay
ABOVE_ECHO = 2.0  # a frame with this much more energy than the echo's loudest nearby is the caller's

_FFT_SIZE = scipy.fft.next_fast_len(WINDOW + MAX_DELAY + TAPS + LEAD, real=True)
_TAPER = np.minimum(1.0, np.minimum(np.arange(WINDOW), np.arange(WINDOW)[::-1]) / 40).astype(np.float32)


class EchoGuard:
    def __init__(self) -> None:
        self._heard = np.zeros(WINDOW, np.float32)
        self._played = np.zeros(MAX_DELAY + TAPS + WINDOW, np.float32)
        self._delay: int | None = None
        self._filter = np.zeros(TAPS, np.float32)
        self._locks = 0
        self._leak = MOST_LEAK  # the energy that the filter leaves, against the echo's
        self._tail = 0.0
        self._gate = Gate()
        self._misfit = 1.0  # the share of its window's energy that the filter left
        self._moving = 0  # frames for which the delay is still taken to be
        self._last_copy: int | None = None  # the delay at which the last frame was an exact one

    @property
    def found(self) -> bool:
        return self._delay is not None

    def remember(self, heard: Samples, played: Samples) -> None:
        """In place of `clean`, while no one listens."""
        self._heard = np.concatenate([self._heard[len(heard) :], heard])
        self._played = np.concatenate([self._played[len(played) :], played])

    def clean(self, heard: Samples, played: Samples) -> Samples:
        """`played` is what we sent during `heard`: as many whole steps of the gate, for 0.5 s at most."""
        self.remember(heard, played)
        if self._played @ self._played < SILENT**2 or not self._gate.has_sound(heard):
            self._tail = 0.0
            return heard
        fits = self._fit()
        if self._delay is None:
            return heard
        cleaned = heard.copy()
        if fits or self._locks >= SURE_LOCKS:
            echo = self._reference(self._delay)[-len(heard) :] @ self._filter
            cleaned = self._subtracted(heard, echo)
        self._mute_moved(heard, cleaned, self._delay)
        return cleaned

    def _fit(self) -> bool:
        """Adapt to the last window, if an echo explains it."""
        peak, sharpness = self._peak()
        delay = peak if sharpness > SHARP_PEAK else self._delay
        if delay is None:
            return False
        reference = np.ascontiguousarray(self._reference(delay))
        gram = (reference.T @ reference).astype(np.float64)
        ridge = np.eye(TAPS) * (1e-4 * gram[0, 0] + WINDOW * SILENT**2)
        taps = np.linalg.solve(gram + ridge, reference.T @ self._heard).astype(np.float32)
        left, whole = _energy(self._heard - reference @ taps), _energy(self._heard)
        # A vowel of the caller's can look like one of ours, but then the peak is blunt.
        trusted = sharpness > SURE_PEAK or self._locks >= SURE_LOCKS
        if left > (1 - (EXPLAINED if trusted else WELL_EXPLAINED)) * whole:
            return False
        if self._delay is not None and abs(delay - self._delay) > LEAD:
            self._moving = MOVING_FRAMES
        self._misfit *= LEAK_GROWTH
        if left / whole < max(self._misfit, 1 - COPY):  # a window with two delays gives half a filter
            self._filter, self._misfit = taps, left / whole
        self._delay, self._locks = delay, self._locks + 1
        self._leak = max(min(left / (whole - left), self._leak * LEAK_GROWTH, MOST_LEAK), LEAST_LEAK)
        return True

    def _peak(self) -> tuple[int, float]:
        """The likeliest delay, and how many deviations it stands above its neighbours."""
        played = np.pad(self._played[TAPS:], (0, LEAD))
        cross = scipy.fft.rfft(played, _FFT_SIZE) * scipy.fft.rfft(self._heard * _TAPER, _FFT_SIZE).conj()
        size = np.abs(cross)
        whitened = cross / (size + 0.01 * size.mean() + 1e-20)
        by_delay = np.abs(scipy.fft.irfft(whitened, _FFT_SIZE)[MAX_DELAY::-1])
        peak = int(by_delay.argmax())
        around = by_delay[max(peak - NEIGHBOURS, 0) : peak + NEIGHBOURS]
        return peak, float(by_delay[peak] / (1.48 * np.median(around) + 1e-20))

    def _reference(self, delay: int) -> Samples:
        """(WINDOW, TAPS): for each heard sample, the played ones that may echo in it."""
        end = len(self._played) - max(delay - LEAD, 0)
        return sliding_window_view(self._played[end - WINDOW - TAPS + 1 : end], TAPS)

    def _subtracted(self, heard: Samples, echo: Samples) -> Samples:
        left = heard - echo
        for start in range(0, len(left), FRAME):
            frame = slice(start, start + FRAME)
            self._tail = max(_energy(echo[frame]), self._tail * TAIL_DECAY)
            if _energy(left[frame]) > 2 * _energy(heard[frame]):  # the echo did not come, so we would add one
                left[frame] = heard[frame]
            if _energy(left[frame]) < MARGIN * self._leak * self._tail:
                left[frame] = 0.0
        return left

    def _mute_moved(self, heard: Samples, cleaned: Samples, delay: int) -> None:
        self._moving = max(self._moving - len(heard) // FRAME, 0)
        if not cleaned.any():
            return
        # The echo as it would be with no delay, but for the filter's lead.
        echo = np.correlate(self._played, self._filter)
        sums = np.cumsum(np.square(echo, dtype=np.float64))
        energies = (sums[FRAME:] - sums[:-FRAME]) / FRAME + SILENT**2
        for start in range(0, len(heard), FRAME):
            last_copy, self._last_copy = self._last_copy, None
            frame, energy = heard[start : start + FRAME], _energy(heard[start : start + FRAME])
            due = len(echo) - len(heard) + start - max(delay - LEAD, 0) - 1
            first, end = max(due - MOST_MOVE, 0), min(due + MOST_MOVE, len(energies))
            nearby = energies[first:end]
            if not cleaned[start : start + FRAME].any() or energy > ABOVE_ECHO * nearby.max():
                continue
            if self._moving:
                cleaned[start : start + FRAME] = 0.0
                continue
            gains = np.correlate(echo[first + 1 : end + FRAME], frame) / FRAME / nearby
            explained = np.where((gains > 0) & (gains < EXACT_GAINS[1]), gains**2 * nearby, 0)
            best = int(explained.argmax())
            if explained[best] > EXACT_COPY * energy and gains[best] > EXACT_GAINS[0]:
                self._last_copy = delay + due - first - best
                if self._last_copy == last_copy and abs(last_copy - delay) > LEAD:
                    self._moving = MOVING_FRAMES
            if explained[best] > COPY * energy:
                cleaned[start : start + FRAME] = 0.0


def _energy(samples: Samples) -> float:
    return float(samples @ samples) / len(samples)
