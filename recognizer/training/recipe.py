"""The whole way from manifests to an acoustic model. Each stage keeps its result in the work folder."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from namedial.recognizer.acoustic.model import AcousticModel
from namedial.recognizer.acoustic.states import StateTable
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.training.alignments import align_corpus
from namedial.recognizer.training.batches import Batches
from namedial.recognizer.training.context_trees import cluster_states
from namedial.recognizer.training.corpus import Utterance, normalized_features
from namedial.recognizer.training.splicing import Splicer
from namedial.recognizer.training.trainer import Plan, train_network

log = logging.getLogger(__name__)


def train(corpus: Sequence[Utterance], language: Language, plan: Plan, work: Path) -> AcousticModel:
    """Recordings without text are noise."""
    speech = [utterance for utterance in corpus if utterance.recording.text.strip()]
    noises = [utterance.samples for utterance in corpus if not utterance.recording.text.strip()]
    if not speech:
        raise RecognizerError("No recording has a text. Give manifests of transcribed speech.")
    work.mkdir(parents=True, exist_ok=True)
    states = _states(speech, language, plan, work)
    log.info(
        "%d of %d utterances aligned; %d states", sum(bool(u.words) for u in speech), len(speech), states.size
    )
    # Not seeded, so that a resumed training does not see its first batches again.
    chance = np.random.default_rng()
    return train_network(
        Batches(Splicer(speech, states, chance), noises, plan.recipe, chance), states, plan, work
    )


def _states(speech: Sequence[Utterance], language: Language, plan: Plan, work: Path) -> StateTable:
    features = normalized_features(speech)
    align_corpus(speech, features, language, work)
    path = work / "leaves.npy"
    if not path.exists():
        np.save(path, cluster_states(speech, features, language, plan.leaves).leaves)
    return StateTable(language, np.load(path))
