"""Fit the classifiers to model-labelled examples."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.recognizer.prosody.filters import Floats
from namedial.recognizer.prosody.gaussian import Classifier, Examples, Validation, select
from namedial.recognizer.prosody.model import FEATURES
from namedial.recognizer.prosody.phrase_labels import ending_examples, mode_examples
from namedial.recognizer.prosody.syllable_labels import StressLexicon, syllable_examples
from namedial.recognizer.training.corpus import Utterance, load_alignments

log = logging.getLogger(__name__)

_MOST_FEATURES = 16
_LEAST_SPEAKERS = 6
_RESYNTHESIZED = ("question", "continuation")


def gather(
    phrases: Sequence[Path], turns: Sequence[Path], aligned: Sequence[Path], alignments: Path, limit: int
) -> dict[str, Examples]:
    """Each classifier's examples, from up to `limit` recordings of each manifest, drawn with a fixed seed."""
    random = np.random.default_rng(0)
    for_modes, for_endings, for_syllables = (
        _draw(group, limit, random) for group in (phrases, turns, aligned)
    )
    log.info("Labelling the syllables of %d recordings", len(for_syllables))
    utterances = _with_words(for_syllables, alignments)
    lexicon = StressLexicon(utterance.words for utterance in utterances)
    syllables = [
        (example, utterance.recording)
        for utterance in utterances
        for example in syllable_examples(utterance.samples, utterance.words, lexicon, random)
    ]
    log.info("Labelling and resynthesizing the phrases of %d recordings", len(for_modes) + len(for_endings))
    modes = _stack(
        (*each, source)
        for source in for_modes
        for each in mode_examples(source.samples(), source.text, random)
    )
    finished = modes.classes != "continuation"
    return {
        "accent": _stack((each.row, each.accent, source) for each, source in syllables),
        "boundary": _stack((each.row, each.boundary, source) for each, source in syllables),
        "question": modes.where(finished),
        "continuation": modes._replace(labels=np.where(finished, "finished/" + modes.labels, modes.labels)),
        "ending": _stack(
            (*each, source) for source in for_endings for each in ending_examples(source.samples(), random)
        ),
    }


def fit(name: str, examples: Examples) -> tuple[Classifier, Validation]:
    speakers = [len(set(examples.speakers[examples.classes == kind])) for kind in set(examples.classes)]
    if len(speakers) < 2 or min(speakers) < _LEAST_SPEAKERS:
        raise _too_little()
    log.info("Selecting features for %s, on %d examples", name, len(examples.rows))
    names = FEATURES[name]
    candidates = [
        column for column, feature in enumerate(names) if name not in _RESYNTHESIZED or _is_melodic(feature)
    ]
    return select(examples, candidates, _MOST_FEATURES)


def _is_melodic(feature: str) -> bool:
    """Resynthesis keeps a syllable's timbre, which would tell an example's source and not its mode."""
    return not feature.endswith((".sonorant", ".nasal", ".fricative", ".mass"))


def _draw(manifests: Sequence[Path], limit: int, random: np.random.Generator) -> list[Recording]:
    listed = [read_manifest(manifest) for manifest in manifests]
    return [rows[index] for rows in listed for index in random.permutation(len(rows))[:limit]]


def _with_words(recordings: Sequence[Recording], alignments: Path) -> list[Utterance]:
    utterances = [Utterance(recording, "", recording.samples()) for recording in recordings]
    advice = "Give the alignments.jsonl that `namedial train` leaves in its work folder."
    try:
        load_alignments(utterances, alignments)
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise RecognizerError(f"{alignments}: not a file of alignments. {advice}") from error
    if not any(utterance.words for utterance in utterances):
        raise RecognizerError(f"{alignments}: aligns none of these recordings. {advice}")
    return [utterance for utterance in utterances if utterance.words]


def _stack(examples: Iterable[tuple[Floats, str | None, Recording]]) -> Examples:
    labelled = [
        (row, label, source.speaker or str(source.audio_filepath)) for row, label, source in examples if label
    ]
    if not labelled:
        raise _too_little()
    return Examples(*(np.array(column) for column in zip(*labelled, strict=True)))


def _too_little() -> RecognizerError:
    return RecognizerError(
        f"Too little speech: every class needs examples by {_LEAST_SPEAKERS} speakers. Give larger manifests."
    )
