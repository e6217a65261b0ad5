"""Put clean speech where callers are: in a room, among other people, in traffic, and on a line."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from namedial.recognizer import channel
from namedial.recognizer.audio import RATE, Samples

OVERDRIVEN_SHARE = 0.04
PLAIN_SNR_DB, PLAIN_LEVEL = 35, 0.04
HANDSET_DELAY = 48  # samples
# Reverberation against the direct sound: of a caller whose phone is on speaker, and across the room.
SPEAKER_TAIL_DB, FAR_TAIL_DB = (-6, 3), (-12, 8)
CODECS = {channel.gsm: 0.08, channel.g723: 0.14, channel.opus: 0.08, channel.mu_law: 0.48}  # and their shares


class Surroundings:
    """`voices` are the recordings that other people and televisions say."""

    def __init__(self, voices: Sequence[Samples], noises: Sequence[Samples], chance: Generator) -> None:
        self._voices, self._chance = voices, chance
        self._rooms = [channel.random_room(chance) for _ in range(500)]
        self._speaker_rooms = [channel.random_room(chance, SPEAKER_TAIL_DB) for _ in range(500)]
        self._far_rooms = [channel.random_room(chance, FAR_TAIL_DB) for _ in range(200)]
        self._handsets = [channel.random_handset(chance) for _ in range(2000)]
        white = chance.standard_normal(8 * RATE, np.float32)
        self._hisses = [
            white,
            *(
                channel.convolve(white, np.float32(p) ** np.arange(200, dtype=np.float32))
                for p in (0.6, 0.9, 0.98)
            ),
        ]
        self._traffic = [traffic(chance) for _ in range(20)]
        self._noises = [noise for noise in noises if channel.level(noise) > 1e-4] or self._hisses

    def __call__(self, samples: Samples, crowded: bool) -> Samples:
        """As it would reach us. `crowded`: with other voices."""
        return self._line(self._room(samples, crowded))

    def alone(self, samples: Samples) -> Samples:
        """On a plain line from a quiet place."""
        hissing = channel.add_noise(samples, self._any(self._hisses), PLAIN_SNR_DB, self._chance)
        return hissing * np.float32(PLAIN_LEVEL / channel.level(hissing))

    def noise(self) -> Samples:
        return self._any(self._noises)

    def _room(self, samples: Samples, crowded: bool) -> Samples:
        chance = self._chance
        on_speaker = crowded and chance.random() < 0.5  # which brings the others nearer too
        if on_speaker or chance.random() < 0.25:
            samples = channel.convolve(samples, self._any(self._speaker_rooms if on_speaker else self._rooms))
        if crowded:
            count = int(chance.choice([1, 2, 3, 4, 5] if on_speaker else [1, 1, 2, 3]))
            # One voice nearly as loud as the caller's could be the caller's; a babble could not.
            below = chance.uniform(10, 26) if count == 1 else chance.uniform(7, 16 if on_speaker else 20)
            samples = channel.add_noise(samples, self._others(count, len(samples)), below, chance)
        if chance.random() < (0.15 if crowded else 0.4):
            samples = channel.add_noise(samples, self.noise(), chance.uniform(3, 30), chance)
        if chance.random() < 0.1:
            samples = channel.add_noise(samples, self._any(self._traffic), chance.uniform(-3, 20), chance)
        if chance.random() < 0.15:
            samples = channel.add_puff(samples, self._any(self._hisses), chance)
        if chance.random() < 0.8:
            samples = channel.add_noise(samples, self._any(self._hisses), chance.uniform(12, 50), chance)
        return samples

    def _others(self, count: int, length: int) -> Samples:
        """People in the room, or a television: a small loudspeaker, with sounds behind its voices."""
        chance, others = self._chance, np.zeros(length, np.float32)
        for _ in range(count):
            voice = self._any(self._voices)
            gain = np.float32(chance.lognormal(0, 0.3) / channel.level(voice))
            others += gain * np.resize(np.roll(voice, chance.integers(len(voice))), length)
        if chance.random() < 0.3:
            others = channel.add_noise(others, self.noise(), chance.uniform(5, 25), chance)
            others = channel.convolve(
                np.tanh(others / (2 * channel.level(others))), self._any(self._handsets)
            )
        return channel.convolve(others, self._any(self._far_rooms)) if chance.random() < 0.7 else others

    def _line(self, samples: Samples) -> Samples:
        chance = self._chance
        samples = channel.convolve(np.pad(samples, (0, HANDSET_DELAY)), self._any(self._handsets))
        samples = samples[HANDSET_DELAY:]
        decibels = chance.uniform(-9, 0) if chance.random() < OVERDRIVEN_SHARE else chance.uniform(-44, -9)
        samples *= np.float32(10 ** (decibels / 20) / channel.level(samples))
        if chance.random() < 0.12:
            samples = channel.suppress_silence(samples, chance)
        np.clip(samples, -1, 1, out=samples)
        drawn = np.searchsorted(np.cumsum(list(CODECS.values())), chance.random())
        if drawn < len(CODECS):
            samples = list(CODECS)[drawn](samples)
        if chance.random() < 0.15:
            samples = channel.lose_packets(samples, chance.uniform(0.01, 0.07), chance, chance.random() < 0.4)
        return samples

    def _any(self, choices: Sequence[Samples]) -> Samples:
        return choices[int(self._chance.integers(len(choices)))]


def traffic(chance: Generator, seconds: int = 8) -> Samples:
    """A car or a street: the rumble of tyres, which swells as others pass, and an engine's changing note."""
    length = seconds * RATE

    def drift(spread: float) -> np.ndarray:
        knots = chance.lognormal(0, spread, seconds + 1)
        return np.interp(np.arange(length), np.linspace(0, length, len(knots)), knots)

    hertz = np.fft.rfftfreq(length, 1 / RATE)
    slope = (1 + hertz / chance.uniform(60, 600)) ** -chance.uniform(0.8, 1.6)
    tyres = np.fft.irfft(np.fft.rfft(chance.standard_normal(length)) * slope) * drift(
        chance.uniform(0.05, 0.8)
    )
    turns = 2 * np.pi * np.cumsum(chance.uniform(25, 110) * drift(0.1)) / RATE
    engine = sum(np.sin(harmonic * turns) * chance.random() / harmonic for harmonic in range(1, 12))
    return (tyres / np.std(tyres) + engine / np.std(engine) * chance.random()).astype(np.float32)
