"""Train the Gaussian HMM from nothing but transcripts, by Viterbi training with growing mixtures."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.gaussian import STATES_PER_PHONE, GaussianModel
from namedial.recognizer.alignment.forced import AlignedWord, Aligner, WordToAlign, phone_states
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.lexicon.language import Language

log = logging.getLogger(__name__)

COMPONENTS = (1, 1, 1, 1, 1, 1, 2, 2, 2, 4, 4, 4, 8, 8, 8, 12, 12, 12)  # in each pass
SEEDED_PASSES = 4
VARIANCE_FLOOR = 0.02  # of the variance of all frames
MIN_FRAMES = 20  # to estimate a component from


def flat_start(
    features: Sequence[Frames],
    transcripts: Sequence[list[WordToAlign]],
    language: Language,
    seed: GaussianModel | None = None,
) -> GaussianModel:
    """A `seed` takes the place of the first passes."""
    aligners = [Aligner(words, language) for words in transcripts]
    everything = np.concatenate(features)
    shape = (1, STATES_PER_PHONE * len(language.phones) + 1, 1)
    model = seed or GaussianModel(
        np.tile(everything.mean(0), shape), np.tile(everything.var(0), shape), np.zeros(shape[:2], np.float32)
    )
    states = [_even_split(*pair, language) for pair in zip(features, transcripts, strict=True)]
    passes = (len(seed.means),) * SEEDED_PASSES if seed else COMPONENTS
    for number, components in enumerate(passes, 1):
        log.info("Gaussian pass %d of %d", number, len(passes))
        if seed or number > 1:
            for index, (aligner, frames) in enumerate(zip(aligners, features, strict=True)):
                if (words := aligner.align(model.scores(frames))) is not None:
                    states[index] = frame_states(words, len(frames), language)
        model = reestimate(split_components(model, components), everything, np.concatenate(states))
    return model


def frame_states(words: Sequence[AlignedWord], frames: int, language: Language) -> NDArray[np.int64]:
    states = np.full(frames, STATES_PER_PHONE * len(language.phones))
    for word in words:
        states[word.edges[0] : word.edges[-1]] = np.repeat(
            phone_states(word.phones, language), np.diff(word.edges)
        )
    return states


def reestimate(model: GaussianModel, features: Frames, states: NDArray[np.int64]) -> GaussianModel:
    """One step of expectation maximisation inside each state."""
    means, variances, log_weights = model.means.copy(), model.variances.copy(), model.log_weights.copy()
    floor = VARIANCE_FLOOR * features.var(axis=0)
    for state in np.unique(states):
        frames = features[states == state]
        scores = model.component_scores(frames, state)
        shares = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -30))
        shares /= shares.sum(axis=1, keepdims=True)
        counts = shares.sum(axis=0)
        seen = counts >= MIN_FRAMES
        shares = shares[:, seen] / counts[seen]
        means[seen, state] = mean = shares.T @ frames
        variances[seen, state] = np.maximum(shares.T @ frames**2 - mean**2, floor)
        log_weights[:, state] = np.log(counts / counts.sum() + 1e-5)
    return GaussianModel(means, variances, log_weights)


def split_components(model: GaussianModel, components: int) -> GaussianModel:
    """Splits each state's heaviest components in two."""
    heaviest = np.argsort(-model.log_weights, axis=0)[: components - len(model.means)]
    chosen = (heaviest, np.arange(heaviest.shape[1]))
    means, log_weights = model.means.copy(), model.log_weights.copy()
    signs = np.random.default_rng(components).choice(np.array([-0.2, 0.2], "f"), means[chosen].shape)
    shift = signs * np.sqrt(model.variances[chosen])
    means[chosen] -= shift
    log_weights[chosen] -= np.log(2)
    return GaussianModel(
        np.concatenate([means, model.means[chosen] + shift]),
        np.concatenate([model.variances, model.variances[chosen]]),
        np.concatenate([log_weights, log_weights[chosen]]),
    )


def _even_split(features: Frames, words: list[WordToAlign], language: Language) -> NDArray[np.int64]:
    """The first guess: the states share the loud stretch evenly."""
    states = np.full(len(features), STATES_PER_PHONE * len(language.phones))
    spoken = np.array([state for word in words for state in phone_states(word.ways[0], language)])
    level = features[:, 0]
    loud = np.flatnonzero(level >= (np.percentile(level, 5) + level.max()) / 2)
    first, length = loud[0], loud[-1] + 1 - loud[0]
    states[first : first + length] = spoken[np.arange(length) * len(spoken) // length]
    return states
