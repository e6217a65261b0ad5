"""The whole way from manifests to an acoustic model. Each stage keeps its result in the work folder."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from torch import Tensor

from namedial.recognizer import channel
from namedial.recognizer.acoustic.gaussian import GaussianModel
from namedial.recognizer.acoustic.modalities import Lookup, Modalities
from namedial.recognizer.acoustic.model import AcousticModel
from namedial.recognizer.acoustic.states import StateTable
from namedial.recognizer.audio import Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.lda import split_lda
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.training.alignments import align_corpus, gaussian_trainer
from namedial.recognizer.training.batches import Batches
from namedial.recognizer.training.borrowing import borrow_gaussians, borrow_words
from namedial.recognizer.training.context_trees import cluster_states
from namedial.recognizer.training.corpus import Utterance, normalized_features
from namedial.recognizer.training.encoder_training import (
    pretrained_encoder,
    save_encoder,
    train_encoder,
    tuned_encoder,
)
from namedial.recognizer.training.plan import TrainingPlan
from namedial.recognizer.training.regions import cluster_regions
from namedial.recognizer.training.splicing import Splicer
from namedial.recognizer.training.tdnn_training import train_tdnn
from namedial.recognizer.training.trainer import Course, take_survey

log = logging.getLogger(__name__)

LEAVES = "leaves.npy"
SURVEY_BATCHES = 250  # at most


@dataclass(frozen=True)
class Start:
    """A model to start from, in any language, and speech in that language to borrow words from."""

    acoustic: AcousticModel
    gaussian: GaussianModel
    corpus: Sequence[Utterance] = ()


def train(
    corpus: Sequence[Utterance],
    language: Language,
    plan: TrainingPlan,
    work: Path,
    start: Start | None = None,
    states_of: Start | None = None,
) -> AcousticModel:
    """Recordings without text are noise. An encoder is left in `work`, as the Gaussian HMM is.

    `states_of` gives the Gaussian HMM and the trees, in place of new ones.
    With no steps for the TDNN, its TDNN stays too.
    """
    pretrained = _encoder_weights(plan.encoder, states_of) if plan.encoder else None
    if states_of:
        plan.claim(work, language.code)
        states_of.gaussian.save(work)
        np.save(work / LEAVES, states_of.acoustic.states.leaves)
    course = _prepare(corpus, language, plan, work, start)
    if pretrained:
        log.info("Training the encoder")
        own = replace(course, steps=plan.encoder_steps, frame_steps=0, batch=plan.encoder_batch)
        save_encoder(train_encoder(pretrained, own, work / "encoder.pt"), course.batches.states, work)
    if states_of and not plan.steps:
        return states_of.acoustic
    return train_tdnn(course, plan, work, start.acoustic if start else None)


def _encoder_weights(source: str, states_of: Start | None) -> dict[str, Tensor]:
    """`source` is a Whisper model, or the file of an encoder that has been tuned before."""
    if not source.endswith(".onnx"):
        return pretrained_encoder(source)
    if not states_of:
        raise RecognizerError(f"{source}: a tuned encoder keeps its states. Add --states or --steps 0.")
    return tuned_encoder(Path(source), states_of.acoustic.states)


def _prepare(
    corpus: Sequence[Utterance], language: Language, plan: TrainingPlan, work: Path, start: Start | None
) -> Course:
    """The stages before the networks."""
    speech = [utterance for utterance in corpus if utterance.recording.text.strip()]
    noises = [utterance.samples for utterance in corpus if not utterance.recording.text.strip()]
    if not speech:
        raise RecognizerError("No recording has a text. Give manifests of transcribed speech.")
    plan.claim(work, language.code)
    seed, borrowed = None, []
    if start:
        other = start.acoustic.states.language
        seed = borrow_gaussians(start.gaussian, other, language)
        align_corpus(start.corpus, other, work / "borrowed.jsonl", lambda _: start.gaussian)
        borrowed = list(borrow_words(start.corpus, other, language))
    align_corpus(speech, language, work / "alignments.jsonl", gaussian_trainer(speech, language, work, seed))
    aligned = [utterance for utterance in speech if utterance.words]
    if not aligned:
        raise RecognizerError("No recording fits its text. Check the manifests and the language.")
    states, lookup = _states(aligned, noises, language, plan, work)
    log.info("%d of %d utterances aligned; %d states", len(aligned), len(speech), states.size)
    # Seeded only at first, so that a resumed training does not see its first batches again.
    chance = np.random.default_rng(None if (work / "survey.pt").exists() else 0)
    splicer = Splicer([*aligned, *borrowed], states, chance)
    batches = Batches(splicer, noises, split_lda(plan.recipe)[0], chance, lookup)
    survey = take_survey(
        batches,
        min(SURVEY_BATCHES, max(plan.steps, plan.encoder_steps * bool(plan.encoder)) // 8 + 1),
        work / "survey.pt",
    )
    return Course(batches, survey, plan.steps, plan.frame_steps, plan.batch, plan.compiled)


def _states(
    speech: Sequence[Utterance], noises: Sequence[Samples], language: Language, plan: TrainingPlan, work: Path
) -> tuple[StateTable, Lookup | None]:
    leaves, table = work / LEAVES, work / "lookup.npz"
    if not leaves.exists():
        regions = cluster_regions(speech) if "region" in plan.modalities else {}
        if regions:
            log.info("Regions: %s", "; ".join(", ".join(r or "no label" for r in group) for group in regions))
        modalities = Modalities(plan.modalities, np.array(list(regions.values()), np.float32))
        if "noise" in plan.modalities:
            speech = _half_in_noise(speech, noises)
        states, outputs = cluster_states(
            speech, normalized_features(speech), language, plan.leaves, modalities
        )
        np.savez(table, regions=modalities.regions, outputs=outputs)
        np.save(leaves, states.leaves)
    states = StateTable(language, np.load(leaves))
    if not plan.modalities:
        return states, None
    with np.load(table) as file:
        return states, Lookup(Modalities(plan.modalities, file["regions"]), file["outputs"])


def _half_in_noise(speech: Sequence[Utterance], noises: Sequence[Samples]) -> list[Utterance]:
    """Training speech is clean, and the trees can only ask about noise that they have heard."""
    chance = np.random.default_rng(0)
    noises = [*noises, chance.standard_normal(10_000, np.float32)]
    mixed = list(speech)
    for index in range(0, len(mixed), 2):
        noise = noises[chance.integers(len(noises))]
        samples = channel.add_noise(mixed[index].samples, noise, chance.uniform(3, 25), chance)
        mixed[index] = replace(mixed[index], samples=samples)
    return mixed
