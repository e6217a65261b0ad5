"""Real letters, cut from recorded spellings, with which a simulated caller spells any name."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from random import Random

import numpy as np
from anyascii import anyascii

from namedial.recognizer.acoustic.gaussian import GaussianModel, gaussian_features
from namedial.recognizer.acoustic.model import SHIPPED
from namedial.recognizer.alignment.forced import Aligner, transcript
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.manifest import Recording

HOP = RATE // 100  # samples in a frame of the aligner
MARGIN = 6  # frames of a pause that a letter keeps on either side, at most
MAX_RECORDINGS = 300


class RealLetters:
    """`spellings`: recordings whose `text` is their letters."""

    def __init__(self, spellings: Sequence[Recording], language: str) -> None:
        self._spellings, self._language = spellings[:MAX_RECORDINGS], load_language(language)

    def spell(self, name: str, chance: Random) -> Samples | None:
        """By one speaker, as far as that speaker's letters go. None if a letter is missing."""
        letters = [c for c in anyascii(name).lower() if c.isalpha()]
        if not letters or not set(letters) <= self._clips.keys():
            return None
        speaker = chance.choice(sorted(self._clips[letters[0]]))
        takes = (self._clips[c].get(speaker) or next(iter(self._clips[c].values())) for c in letters)
        return np.concatenate([chance.choice(clips) for clips in takes])

    @cached_property
    def _clips(self) -> dict[str, dict[str, list[Samples]]]:
        """By letter and speaker."""
        model = GaussianModel.load(SHIPPED / self._language.code)
        clips: dict[str, dict[str, list[Samples]]] = defaultdict(lambda: defaultdict(list))
        for row in self._spellings:
            samples = row.samples()
            features = gaussian_features(samples)
            aligner = Aligner(transcript(row.text, self._language), self._language)
            words = aligner.align(model.scores(features - features.mean(axis=0))) or []
            ends = [0, *(word.edges[-1] for word in words)]
            starts = [*(word.edges[0] for word in words), len(features)]
            for index, word in enumerate(words):
                first, last = (
                    max(starts[index] - MARGIN, ends[index]),
                    min(ends[index + 1] + MARGIN, starts[index + 1]),
                )
                clips[word.text][row.speaker].append(samples[first * HOP : last * HOP])
        return dict(clips)
