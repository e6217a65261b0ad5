"""The training speech in memory, and its alignments on disk."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from namedial.recognizer.acoustic.gaussian import RECIPE, gaussian_features
from namedial.recognizer.alignment.forced import AlignedWord
from namedial.recognizer.audio import Samples
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.manifest import Recording, read_manifest


@dataclass
class Utterance:
    """`words` is empty for noise, and before alignment. Unless `whole`, they are only some of those said."""

    recording: Recording
    source: str  # the manifest's name
    samples: Samples
    words: list[AlignedWord] = field(default_factory=list)
    whole: bool = True

    @property
    def key(self) -> str:
        return f"{self.recording.audio_filepath.resolve()}@{self.recording.offset:g}"


def load_corpus(manifests: Sequence[Path]) -> list[Utterance]:
    return [Utterance(row, path.stem, row.samples()) for path in manifests for row in read_manifest(path)]


def normalized_features(corpus: Sequence[Utterance], recipe: str = RECIPE) -> list[Frames]:
    """The Gaussian model's features, less each speaker's mean."""
    features = [gaussian_features(utterance.samples, recipe) for utterance in corpus]
    by_speaker = defaultdict(list)
    for utterance, frames in zip(corpus, features, strict=True):
        by_speaker[utterance.recording.speaker or utterance.key].append(frames)
    for recordings in by_speaker.values():
        everything = np.concatenate(recordings)
        mean = everything.sum(axis=0) / max(len(everything), 1)
        for frames in recordings:
            frames -= mean
    return features


def save_alignments(corpus: Sequence[Utterance], path: Path) -> None:
    rows = (json.dumps({"key": utterance.key, "words": utterance.words}) + "\n" for utterance in corpus)
    partial = path.with_suffix(".partial")
    partial.write_text("".join(rows), encoding="utf-8")
    partial.replace(path)


def load_alignments(corpus: Sequence[Utterance], path: Path) -> list[Utterance]:
    """Gives the utterances their saved words, and returns those that the file does not cover."""
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    saved = {row["key"]: row["words"] for row in map(json.loads, lines)}
    missing = []
    for utterance in corpus:
        if (words := saved.get(utterance.key)) is None:
            missing.append(utterance)
        else:
            utterance.words = [AlignedWord(w[0], w[1], tuple(w[2]), tuple(w[3])) for w in words]
    return missing
