"""Fit λ and the calibration to labelled recordings."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit

from namedial.app.errors import InputError
from namedial.app.evaluation.trials import Trial
from namedial.recognizer.hearing import Mode
from namedial.recognizer.names.confidence import LISTED_PRIOR_ODDS, Evidence, cues, n_best_scores
from namedial.recognizer.names.tuning import Tuning

MIN_TRIALS = 30
STIFFNESS = 1.0  # pulls each cue's weight towards the one before, so that few recordings change little


def fit_tuning(trials: Sequence[Trial], start: Tuning) -> Tuning:
    """Ranking first, by the likelihood of the right names; then "in the list", by logistic regression."""
    found = [trial for trial in trials if trial.name and _is_right(trial.evidence, trial.name).any()]
    if len(found) < MIN_TRIALS:
        raise InputError(
            f"Tuning needs at least {MIN_TRIALS} recordings whose `name` is in the list and is among the "
            f"candidates; there are {len(found)}."
        )
    plain = [trial for trial in found if not trial.evidence.asked_second_opinion]
    tuning = _fit_one(start, "sharpness", (0.2, 2.0), plain)
    tuning = _fit_one(tuning, "spelled_weight", (0.0, 1.0), [t for t in plain if t.hearing.mode is Mode.BOTH])
    asked = [trial for trial in found if trial.evidence.asked_second_opinion]
    tuning = _fit_one(tuning, "opinion_weight", (0.0, 10.0), asked)
    return tuning.model_copy(update={"listed": _fit_listed(found, [t for t in trials if not t.name], tuning)})


def _is_right(evidence: Evidence, name: str) -> np.ndarray:
    return np.array([scored.surname.casefold() == name for scored in evidence.names], bool)


def _fit_one(tuning: Tuning, field: str, bounds: tuple[float, float], trials: Sequence[Trial]) -> Tuning:
    if len(trials) < MIN_TRIALS:
        return tuning
    rights = [_is_right(trial.evidence, trial.name) for trial in trials]

    def surprise(value: float) -> float:
        tuned = tuning.model_copy(update={field: value})
        all_scores = (n_best_scores(trial.evidence.names, tuned) for trial in trials)
        return sum(
            np.logaddexp.reduce(scores) - np.logaddexp.reduce(scores[right])
            for scores, right in zip(all_scores, rights, strict=True)
        )

    best = minimize_scalar(surprise, bounds=bounds, options={"xatol": 0.01}).x
    return tuning.model_copy(update={field: round(float(best), 2)})


def _fit_listed(found: Sequence[Trial], nameless: Sequence[Trial], tuning: Tuning) -> dict[str, float]:
    """Each recording counts twice: as it is, and with its name taken off the list."""
    unlisted_weight = float(np.exp(-LISTED_PRIOR_ODDS))
    cases = [(trial.evidence, 1.0, 1.0) for trial in found]
    cases += [(trial.evidence.without(trial.name), 0.0, unlisted_weight) for trial in found]
    cases += [(trial.evidence, 0.0, 1.0) for trial in nameless]
    cases = [case for case in cases if case[0].names]
    rows = [cues(evidence, n_best_scores(evidence.names, tuning)) for evidence, _, _ in cases]
    names = sorted({cue for row in rows for cue in row} | set(tuning.listed))
    matrix = np.array([[row.get(cue, 0.0) for cue in names] for row in rows])
    listed, weights = np.array([case[1:] for case in cases]).T
    before = np.array([tuning.listed.get(cue, 0.0) for cue in names])

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        odds, moved = matrix @ values, values - before
        surprise = weights @ (np.logaddexp(0, odds) - listed * odds) + STIFFNESS * moved @ moved / 2
        return surprise, matrix.T @ (weights * (expit(odds) - listed)) + STIFFNESS * moved

    return dict(zip(names, minimize(loss, before, jac=True, method="BFGS").x.round(3).tolist(), strict=True))
