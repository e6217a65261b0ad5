"""Choose the question that best splits the listings that are left."""

from typing import NamedTuple

import numpy as np

from namedial.dialog.directory.indexing import Trait
from namedial.dialog.state import State, Step
from namedial.recognizer.hearing import OTHER_GIVEN_ODDS


class Question(NamedTuple):
    step: Step
    trait: Trait
    ease: float  # how often callers know the answer and we understand it


QUESTIONS = (
    Question(Step.SPELLING, Trait.SURNAME, 0.95),
    Question(Step.GIVEN, Trait.GIVEN, 0.8),
    Question(Step.DEPARTMENT, Trait.DEPARTMENT, 0.6),
    Question(Step.GIVEN_SPELLING, Trait.GIVEN, 0.55),
    Question(Step.LOCATION, Trait.LOCATION, 0.5),
)
MOST_BITS = 5.0  # that one answer can be trusted to give
LEAST_BITS = 0.25  # for which a question is worth a turn
LEAST_MASS = 0.4  # below this the candidates are too doubtful to ask about their details


def best_question(state: State) -> tuple[Step, float] | None:
    """The question not yet asked with the most bits to gain, and those bits."""
    gains = [
        (question.step, question.ease * min(_bits(state, question.trait), MOST_BITS))
        for question in QUESTIONS
        if question.step not in state.request.asked
    ]
    return max((gain for gain in gains if gain[1] >= LEAST_BITS), key=lambda gain: gain[1], default=None)


def _bits(state: State, trait: Trait) -> float:
    """The entropy of the answer, as far as the directory could use it."""
    rows, probabilities, strangers = state.ranking
    mass = float(probabilities.sum())
    elsewhere = 1 - mass - min(float(strangers.fits.sum()), OTHER_GIVEN_ODDS * mass)
    # Only the spelling can find someone who is not yet a candidate.
    found_anew = elsewhere * MOST_BITS if trait is Trait.SURNAME else 0.0
    if mass < LEAST_MASS:
        return found_anew
    values, groups = np.unique(state.directory.traits[trait][rows], return_inverse=True)
    shares = np.bincount(groups, probabilities) / mass
    known = shares[(values >= 0) & (shares > 0)]
    return found_anew - mass * float(known @ np.log2(known))
