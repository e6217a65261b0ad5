import numpy as np
import pytest

from namedial.recognizer.audio import RATE
from namedial.telephony.voice.speaker import Voice


@pytest.fixture(scope="session")
def say():
    """Synthetic speech, with a third of a second of faint hiss around it."""

    def say(text, language="en"):
        samples = np.pad(Voice.load(language, "espeak").say(text), RATE // 3)
        return samples + np.random.default_rng(0).normal(0, 3e-4, len(samples)).astype(np.float32)

    return say
