"""Tell sound from the line's own noise by energy alone, so that silence costs no recognition.

It errs towards sound: noise that it lets through only costs CPU.
"""

from collections import deque

import numpy as np

from namedial.telephony.line import FRAME, RATE, Samples

STEP = 2 * FRAME  # samples
NOISE_STEPS = 38  # the noise is the weakest step of the last 1.5 s
# Mean squares, where full scale is 1.
DEAD = 1e-7  # up to A-law's smallest sample: no microphone is behind it
FIRST_NOISE = 1e-6  # until the line's own is known
ALWAYS_SOUND = 1e-4  # -40 dB
ABOVE_NOISE = 2.5  # 4 dB; steps of white noise differ by up to 2 dB
BELOW_SPEECH = 0.01  # 20 dB under the recent peak is a pause
PEAK_DECAY = 0.95  # a step: 6 dB a second


class Gate:
    """`silence` and `pause` are the seconds that each has lasted. A pause may still hold a soft sound."""

    def __init__(self) -> None:
        self.silence = self.pause = float("inf")
        self._recent = deque([FIRST_NOISE], NOISE_STEPS)
        self._peak = 0.0

    def feed(self, samples: Samples) -> None:
        """A whole number of steps."""
        steps = samples.reshape(-1, STEP)
        for power in (np.einsum("ij,ij->i", steps, steps) / STEP).tolist():
            if power > DEAD:
                self._recent.append(power)
            above_noise = power > max(min(self._recent) * ABOVE_NOISE, DEAD)
            self._peak = max(power, self._peak * PEAK_DECAY)
            self.silence = 0.0 if above_noise or power > ALWAYS_SOUND else self.silence + STEP / RATE
            loud = above_noise and power > self._peak * BELOW_SPEECH
            self.pause = 0.0 if loud else self.pause + STEP / RATE
