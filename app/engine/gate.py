"""Tell sound from the line's own noise by energy alone, so that silence costs no search for an echo.

It errs towards sound: noise that it lets through only costs CPU.
"""

from collections import deque

from namedial.recognizer.caller_voice import ABOVE_NOISE, ALWAYS_SOUND, DEAD, step_levels
from namedial.telephony.line import Samples

NOISE_STEPS = 38  # the noise is the weakest step of the last 1.5 s
FIRST_NOISE = -60.0  # dB, until the line's own is known


class Gate:
    def __init__(self) -> None:
        self._recent = deque([FIRST_NOISE], NOISE_STEPS)

    def has_sound(self, samples: Samples) -> bool:
        """`samples`: the next whole steps."""
        levels = step_levels(samples).tolist()
        self._recent.extend(level for level in levels if level > DEAD)
        return max(levels) > min(min(self._recent) + ABOVE_NOISE, ALWAYS_SOUND)
