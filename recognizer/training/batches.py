"""Turn examples into batches of features, each example with a new voice, room, noise and line."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator
from numpy.typing import NDArray

from namedial.recognizer import channel
from namedial.recognizer.acoustic.encoder import log_mels
from namedial.recognizer.acoustic.modalities import Lookup, Tracker
from namedial.recognizer.acoustic.states import SILENCE
from namedial.recognizer.acoustic.tdnn import PAST, STACK
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.frontend.pipeline import FrontEnd
from namedial.recognizer.frontend.spectrum import HOP, Frames, PowerSpectrum
from namedial.recognizer.training.splicing import Example, Splicer, join, silence
from namedial.recognizer.training.surroundings import Surroundings

BATCH_FRAMES = 4096
NOISE_ONLY_SHARE = 0.025
QUIET_START_SHARE = 0.3
CROWDED_SHARE = 0.6
LONGEST_MARGIN = 0.25  # seconds


class Batch(NamedTuple):
    """Examples end to end, with `PAST` frames between them that are not `real`."""

    features: Frames  # (frames * STACK, features)
    mels: Frames  # (frames * STACK, bands), for the encoder
    columns: NDArray[np.int64]  # (frames,)
    real: NDArray[np.bool_]
    uncrowded: Frames  # `features`, but of the caller alone where other voices are heard: for a teacher


class Batches:
    def __init__(
        self,
        splicer: Splicer,
        noises: Sequence[Samples],
        recipe: str,
        chance: Generator,
        lookup: Lookup | None = None,
    ) -> None:
        self._splicer, self.recipe, self.chance = splicer, recipe, chance
        self.states, self.lookup = splicer.states, lookup
        self._surroundings = Surroundings([example.samples for example in splicer.utterances], noises, chance)

    def reseed(self, seed: int) -> None:
        """In a fork, which would else draw what its parent draws."""
        self.chance.bit_generator.state = np.random.default_rng([seed, 1]).bit_generator.state

    def draw(self, size: int = BATCH_FRAMES) -> Batch:
        features, uncrowded, mels, columns, real = [], [], [], [], []
        filled = 0
        while filled < size:
            frames, alone, bands, labels = self._example()
            gap = np.zeros((PAST * STACK, frames.shape[1]), np.float32)
            features += [frames, gap]
            uncrowded += [alone, gap]
            mels += [bands, np.zeros((PAST * STACK, bands.shape[1]), np.float32)]
            columns += [labels, np.full(PAST, SILENCE)]
            real += [np.ones(len(labels), bool), np.zeros(PAST, bool)]
            filled += len(labels) + PAST
        return Batch(
            np.concatenate(features)[: size * STACK],
            np.concatenate(mels)[: size * STACK],
            np.concatenate(columns)[:size],
            np.concatenate(real)[:size],
            np.concatenate(uncrowded)[: size * STACK],
        )

    def _example(self) -> tuple[Frames, Frames, Frames, NDArray[np.int64]]:
        chance = self.chance
        if chance.random() < NOISE_ONLY_SHARE:
            noise = self._surroundings.noise()
            start = chance.integers(max(len(noise) - 2 * RATE, 1))
            noise = noise[start : start + 3 * RATE]
            example = Example(noise, np.array([SILENCE]), np.array([float(len(noise))]))
        else:
            example = self._splicer.draw()
        crowded = len(example.columns) > 1 and chance.random() < CROWDED_SHARE
        if crowded:  # the others are also heard before and after the words
            before, after = chance.uniform(0, LONGEST_MARGIN, 2)
            example = join([silence(before), example, silence(after)])
        speed = chance.uniform(0.87, 1.15)
        said = soxr.resample(example.samples, RATE * speed, RATE, "LQ")
        samples = self._surroundings(said, crowded)
        # A shorter hop slows the speech down and leaves the voice alone. Callers say names slowly.
        spelling = example.columns.max() >= self._splicer.states.first_letter_column
        hop = round(HOP / speed / np.exp(chance.uniform(-0.2, 0.55 if spelling else 0.3)))
        front_end = FrontEnd(self.recipe, hop)
        features = (
            front_end(samples)
            if chance.random() > QUIET_START_SHARE
            else self._after_quiet(front_end, samples, hop)
        )
        mels = log_mels(PowerSpectrum(hop)(samples))
        frames = min(len(features), len(mels)) // STACK
        labels = frame_labels(example.columns, example.lengths / (speed * hop * STACK), frames)
        if labels is None:
            return self._example()
        if self.lookup:
            combinations = Tracker(self.lookup.modalities, hop).feed(samples).combinations(np.arange(frames))
            labels = self.lookup.outputs[combinations, labels].astype(np.int64)
        alone = FrontEnd(self.recipe, hop)(self._surroundings.alone(said)) if crowded else features
        return features[: frames * STACK], alone[: frames * STACK], mels[: frames * STACK], labels

    def _after_quiet(self, front_end: FrontEnd, samples: Samples, hop: int) -> Frames:
        """The features when a dead or quieter line came first, which the RASTA filter remembers."""
        frames = int(self.chance.integers(3, 30))
        loudness = channel.level(samples[:400]) * self.chance.choice([0, 0, 0.03, 0.2])
        lead = self.chance.standard_normal(frames * hop, np.float32) * np.float32(loudness)
        return front_end(np.concatenate([lead, samples]))[frames:]


def frame_labels(
    columns: NDArray[np.int64], lengths: NDArray[np.float64], frames: int
) -> NDArray[np.int64] | None:
    """A column for each frame. Every state of speech gets at least one; None if they do not all fit."""
    ends = np.cumsum(lengths)
    kept = (columns != SILENCE) | (lengths >= 1)
    columns, ends = columns[kept], np.rint(ends[kept]).astype(int)
    if not 0 < len(columns) <= frames:
        return None
    steps = np.arange(1, len(ends) + 1)
    slack = np.maximum.accumulate(np.clip(ends - steps, 0, frames - len(ends)))
    slack[-1] = frames - len(ends)
    return np.repeat(columns, np.diff(slack + steps, prepend=0))
