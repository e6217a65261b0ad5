"""Fit λ and the weights of all terms to labelled turns, by the likelihood of their right answers."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize, minimize_scalar

from namedial.app.errors import InputError
from namedial.app.evaluation.examples import Example, Truth
from namedial.recognizer.hearing import OTHER_GIVEN_ODDS, UNLISTED_PRIOR, Mode
from namedial.recognizer.names.scoring.confidence import (
    ACOUSTIC,
    OPINION,
    Evidence,
    Terms,
    cues,
    n_best_scores,
    name_terms,
    other_terms,
    ranking_weights,
)
from namedial.recognizer.names.tuning import Tuning

MIN_TRIALS = 30
MIN_OF_A_MODE = 10
STIFFNESS = 1.0  # pulls each weight towards the one before, so that few recordings change little
LEAST_SHARPNESS = 0.05
# How often each truth occurs in calls, beside a listed name. The examples have each about as often.
_SHARES = {
    Truth.LISTED: 1.0,
    Truth.OTHER_GIVEN: OTHER_GIVEN_ODDS,
    Truth.UNLISTED: UNLISTED_PRIOR / (1 - UNLISTED_PRIOR),
    Truth.NO_NAME: 1.0,
}


class Choice(NamedTuple):
    """Answers that compete by a softmax of their terms and offsets. Any of those that are `right` will do."""

    terms: Sequence[Terms]
    offsets: Sequence[float]
    right: Sequence[bool]
    weight: float


def fit_tuning(examples: Sequence[Example], start: Tuning) -> Tuning:
    """An answer's probability is the product of three choices, so each can be fitted on its own."""
    if (count := sum(any(_right(example)) for example in examples)) < MIN_TRIALS:
        raise InputError(
            f"Tuning needs at least {MIN_TRIALS} recordings whose `name` is in the list and is among the "
            f"candidates; there are {count}."
        )
    examples = [stage for example in examples for stage in _stages(example)]
    found = [example for example in examples if any(_right(example))]
    tuning = _fit_spelled_weight(_fit_ranking(found, start), found)
    truths = {example.truth for example in examples}
    if Truth.UNLISTED in truths:
        # A mode that is only ever heard by mistake would learn to refuse its real callers.
        modes = Counter(_mode(example, tuning) for example in found)
        named = (example for example in examples if example.trial.evidence.names)
        choices = [_candidate_or_none(e, tuning) for e in named if modes[_mode(e, tuning)] >= MIN_OF_A_MODE]
        tuning = tuning.model_copy(update={"listed": _fit(choices, tuning.listed)})
    if Truth.NO_NAME in truths:
        # No recording asks for a place or gives a command, so the margin, which they share, stays as it is.
        others = _fit([_name_or_other(example, tuning) for example in examples], tuning.others)
        tuning = tuning.model_copy(update={"others": others})
    return tuning


def _stages(example: Example) -> Iterator[Example]:
    """A turn may have to go without its rescorers, so its probabilities must hold before them too."""
    evidence: Evidence | None = example.trial.evidence
    while evidence:
        yield example._replace(trial=replace(example.trial, evidence=evidence))
        evidence = evidence.earlier


def _right(example: Example) -> list[bool]:
    """For each candidate. A listed person's surname alone is right, and someone else's is not."""
    trial, truth = example
    return [
        name.surname.casefold() == trial.name
        and name.other_given == (truth is Truth.OTHER_GIVEN)
        and (not trial.given or name.given.casefold() in ("", trial.given))
        and truth is not Truth.NO_NAME
        for name in trial.evidence.names
    ]


def _mode(example: Example, tuning: Tuning) -> Mode:
    evidence = example.trial.evidence
    return evidence.names[n_best_scores(evidence, tuning).argmax()].reading.mode


def _fit_ranking(found: Sequence[Example], tuning: Tuning) -> Tuning:
    choices = []
    for example in found:
        evidence = example.trial.evidence
        terms, priors = name_terms(evidence, tuning.spelled_weight), [name.prior for name in evidence.names]
        choices.append(Choice(terms, priors, _right(example), _SHARES[example.truth]))
    weights = _fit(choices, ranking_weights(tuning))
    named = {"sharpness": max(weights.pop(ACOUSTIC), LEAST_SHARPNESS), "opinion_weight": weights.pop(OPINION)}
    return tuning.model_copy(update={**named, "ranking": weights})


def _fit_spelled_weight(tuning: Tuning, found: Sequence[Example]) -> Tuning:
    """By listed names alone, as an unknown given name has no score of its own to weigh."""
    listed = (example for example in found if example.truth is Truth.LISTED)
    both = [(e.trial.evidence, np.array(_right(e))) for e in listed if e.trial.hearing.mode is Mode.BOTH]
    if len(both) < MIN_TRIALS:
        return tuning

    def surprise(value: float) -> float:
        tuned = tuning.model_copy(update={"spelled_weight": value})
        scored = ((n_best_scores(evidence, tuned), right) for evidence, right in both)
        return sum(
            np.logaddexp.reduce(scores) - np.logaddexp.reduce(scores[right]) for scores, right in scored
        )

    best = minimize_scalar(surprise, bounds=(0.0, 1.0), options={"xatol": 0.01}).x
    return tuning.model_copy(update={"spelled_weight": round(float(best), 2)})


def _candidate_or_none(example: Example, tuning: Tuning) -> Choice:
    """A listed name that the search missed counts as none of the candidates."""
    evidence, hit = example.trial.evidence, any(_right(example))
    return Choice(
        [cues(evidence, n_best_scores(evidence, tuning)), {}], [0, 0], [hit, not hit], _SHARES[example.truth]
    )


def _name_or_other(example: Example, tuning: Tuning) -> Choice:
    terms = [dict(own) for own in other_terms(example.trial.evidence)]
    offsets = [own.pop("margin") * tuning.others["margin"] for own in terms]
    nameless = example.truth is Truth.NO_NAME
    return Choice(
        [*terms, {}], [*offsets, 0], [*[nameless] * len(terms), not nameless], _SHARES[example.truth]
    )


def _fit(choices: Sequence[Choice], start: Mapping[str, float]) -> dict[str, float]:
    choices = [choice for choice in choices if any(choice.right)]
    rows = [terms for choice in choices for terms in choice.terms]
    names = sorted({name for terms in rows for name in terms} | set(start))
    matrix = np.array([[terms.get(name, 0.0) for name in names] for terms in rows], float)
    offsets = np.concatenate([choice.offsets for choice in choices])
    wrong = np.where(np.concatenate([choice.right for choice in choices]), 0, -np.inf)
    sizes, weights = np.array([len(c.terms) for c in choices]), np.array([c.weight for c in choices])
    firsts, before = np.cumsum(sizes) - sizes, np.array([start.get(name, 0.0) for name in names])

    def loss(values: NDArray) -> tuple[float, NDArray]:
        odds, moved = matrix @ values + offsets, values - before
        every, right = (np.logaddexp.reduceat(some, firsts) for some in (odds, odds + wrong))
        excess = np.exp(odds - every.repeat(sizes)) - np.exp(odds + wrong - right.repeat(sizes))
        gradient = matrix.T @ (excess * weights.repeat(sizes)) + STIFFNESS * moved
        return weights @ (every - right) + STIFFNESS * moved @ moved / 2, gradient

    return dict(zip(names, minimize(loss, before, jac=True, method="BFGS").x.round(3).tolist(), strict=True))
