"""Segment a recording into words and phones, after MAUS: rules, a variant graph, Viterbi, refinement."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from praatio import textgrid

from namedial.recognizer.alignment.forced import WordToAlign, transcript
from namedial.recognizer.alignment.refinement import refine
from namedial.recognizer.alignment.scores import PhoneScorer, Scores
from namedial.recognizer.alignment.variant_graph import NO_WORD, PAUSE, Segment, VariantGraph
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.spectrum import HOP
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.variants import load_rules

MAX_CHARACTERS = 5000  # more than anyone says in the longest recording
MIN_SAMPLES = RATE // 10
# Nats a frame, set between right and wrong texts of read sentences and of spelling.
MISMATCH = 1.0
DOUBTFUL = 1.6
MIN_DOUBTFUL_FRAMES = 20
MIN_SOUNDING = 0.3  # of the words' frames, in which the network must hear speech


class Interval(NamedTuple):
    """In seconds. A pause has no label."""

    start: float
    end: float
    label: str


@dataclass(frozen=True)
class Segmentation:
    """`doubts` are words that do not sound as written, and pauses that hold speech."""

    words: list[Interval]
    phones: list[Interval]
    misfit: float
    doubts: list[Interval]

    @property
    def matches(self) -> bool:
        return self.misfit < MISMATCH

    def save(self, path: Path) -> None:
        """As a TextGrid."""
        grid = textgrid.Textgrid()
        for name, intervals in (("words", self.words), ("phones", self.phones)):
            grid.addTier(textgrid.IntervalTier(name, intervals, 0, intervals[-1].end))
        try:
            grid.save(str(path), "long_textgrid", includeBlankSpaces=True)
        except OSError as error:
            raise RecognizerError(f"{path}: cannot be written: {error.strerror}.") from error


def segment(samples: Samples, text: str, scorer: PhoneScorer) -> Segmentation:
    if len(text) > MAX_CHARACTERS:
        raise RecognizerError(f"The text is longer than the limit of {MAX_CHARACTERS:,} characters.")
    language = scorer.language
    if not (words := transcript(text, language)):
        raise RecognizerError("The text has no words. Give what is said in the recording.")
    if len(samples) >= MIN_SAMPLES:
        scores = scorer(samples)
        if segments := VariantGraph(words, load_rules(language), language).align(scores.combined()):
            return _describe(segments, words, samples, scores, language)
    raise RecognizerError("The text does not match the audio: the recording is too short for so many sounds.")


def _describe(
    segments: Sequence[Segment],
    words: Sequence[WordToAlign],
    samples: Samples,
    scores: Scores,
    language: Language,
) -> Segmentation:
    labels, frames = [part.phone for part in segments], [0, *(part.end for part in segments)]
    ends = refine([*(frame * HOP for frame in frames[1:-1]), len(samples)], labels, samples, language)
    times = [0.0, *(end / RATE for end in ends)]
    said = np.repeat([(*language.phones, PAUSE).index(label) for label in labels], np.diff(frames))
    intervals, doubts = [], []
    for word, group in groupby(range(len(segments)), key=lambda index: segments[index].word):
        members = list(group)
        first, last = members[0], members[-1] + 1
        intervals.append(Interval(times[first], times[last], "" if word == NO_WORD else words[word].text))
        stretch = slice(frames[first], frames[last])
        sounding = (scores.network[stretch, -1] < 0) | (word != NO_WORD)
        if sounding.sum() >= MIN_DOUBTFUL_FRAMES and scores.misfit(said[stretch], stretch.start) > DOUBTFUL:
            doubts.append(intervals[-1])
    phones = [Interval(*span) for span in zip(times, times[1:], labels, strict=False)]
    speech = np.mean(scores.network[said < len(language.phones), -1] < 0)
    return Segmentation(intervals, phones, scores.misfit(said) if speech >= MIN_SOUNDING else np.inf, doubts)
