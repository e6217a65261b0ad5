"""A buzzing voice whose pitch and syllables are known exactly."""

import numpy as np
import pytest
from scipy.signal import lfilter

from namedial.recognizer.audio import RATE


class Voice:
    def vowel(self, *hertz, seconds=0.25, loudness=1.0):
        """An [a] that glides through these pitches."""
        count = int(seconds * RATE)
        pitch = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(hertz)), hertz)
        phase = 2 * np.pi * np.cumsum(pitch) / RATE
        source = sum(np.cos(k * phase) * (k * pitch < 3800) / k for k in range(1, 60))
        return self.shape(source, loudness)

    def whisper(self, seconds=0.25):
        return self.shape(np.random.default_rng(0).normal(size=int(seconds * RATE)), 0.3)

    def shape(self, source, loudness):
        for formant in (700, 1200, 2500):
            source = lfilter([1], [1, -2 * 0.94 * np.cos(2 * np.pi * formant / RATE), 0.94**2], source)
        envelope = np.sin(np.linspace(0, np.pi, len(source))) ** 0.7
        return (0.3 * loudness * envelope * source / np.abs(source).max()).astype(np.float32)

    def pause(self, seconds):
        return np.zeros(int(seconds * RATE), np.float32)

    def phrase(self, *last):
        """Three syllables in 0.85 s, the last of which has these pitches."""
        return np.concatenate([self.vowel(140, 145), self.vowel(145, 135), self.vowel(*last, seconds=0.35)])


@pytest.fixture(scope="session")
def voice():
    return Voice()
