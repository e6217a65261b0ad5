"""Fit λ and the calibration to labelled recordings."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit

from namedial.app.errors import InputError
from namedial.app.evaluation.trials import Trial, run_trial
from namedial.db.listing import Listing
from namedial.recognizer.audio import Samples
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import Recording
from namedial.recognizer.names.confidence import LISTED_PRIOR_ODDS, Evidence, cues, n_best_scores
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.tuning import Tuning

MIN_TRIALS = 30
STIFFNESS = 1.0  # pulls each cue's weight towards the one before, so that few recordings change little


def paired_trials(
    rows: Sequence[tuple[Recording, Samples]],
    listings: Sequence[Listing],
    recognizer_for: Callable[[Sequence[Listing]], Recognizer],
) -> tuple[list[Trial], list[Trial]]:
    """Each recording with its name in the list, and again with its name off it, half the names at a time."""
    known = {listing.surname.casefold() for listing in listings}
    whole = recognizer_for(listings)
    trials = [run_trial(whole, *row) for row in rows]
    listed = [trial for trial in trials if trial.name in known]
    unlisted = [trial for trial in trials if trial.name not in known]
    wanted = sorted({trial.name for trial in listed})
    for removed in (set(wanted[::2]), set(wanted[1::2])):
        if removed and (rest := [one for one in listings if one.surname.casefold() not in removed]):
            shortened = recognizer_for(rest)
            unlisted += [
                run_trial(shortened, *row) for row, t in zip(rows, trials, strict=True) if t.name in removed
            ]
    return listed, unlisted


def fit_tuning(listed: Sequence[Trial], unlisted: Sequence[Trial], start: Tuning) -> Tuning:
    """Ranking first, by the likelihood of the right names; then "in the list", by logistic regression."""
    found = [trial for trial in listed if _is_right(trial.evidence, trial.name).any()]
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
    return tuning.model_copy(update={"listed": _fit_listed(found, unlisted, tuning)}) if unlisted else tuning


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


def _fit_listed(found: Sequence[Trial], unlisted: Sequence[Trial], tuning: Tuning) -> dict[str, float]:
    unlisted_weight = float(np.exp(-LISTED_PRIOR_ODDS))
    cases = [(trial.evidence, 1.0, 1.0) for trial in found]
    cases += [(t.evidence, 0.0, unlisted_weight if t.name else 1.0) for t in unlisted if t.evidence.names]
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
