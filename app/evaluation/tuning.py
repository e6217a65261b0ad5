"""Fit λ and the weights of all terms to labelled turns, by the likelihood of their right answers.

An answer's probability is a product of choices, so each table of weights is fitted in its turn: from the
innermost choice, which candidate, out to whose account of the turn holds.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein
from scipy.optimize import minimize, minimize_scalar

from namedial.app.errors import InputError
from namedial.app.evaluation.examples import LabelledTurn, Truth
from namedial.recognizer.hearing import OTHER_GIVEN_ODDS, UNLISTED_PRIOR, Mode
from namedial.recognizer.names.grammar.labels import Kind
from namedial.recognizer.names.scoring.confidence import grammar_answers, name_answers, sentence_answers
from namedial.recognizer.names.scoring.evidence import Evidence, Scored
from namedial.recognizer.names.scoring.parses import Parse
from namedial.recognizer.names.scoring.sentence_terms import Answer, account_terms, best_chance, mention_terms
from namedial.recognizer.names.scoring.terms import (
    ACOUSTIC,
    OPINION,
    Terms,
    is_as_short_as_a_name,
    listed_terms,
    n_best_scores,
    name_terms,
    other_terms,
    ranking_weights,
    speech_terms,
)
from namedial.recognizer.names.tuning import Tuning

MIN_TRIALS = 30
MIN_OF_A_KIND = 10
STIFFNESS = 1.0  # pulls each weight towards the one before, so that few recordings change little
LEAST_SHARPNESS = 0.05
# How often each truth occurs in calls, beside a listed name. The examples have each about as often.
_SHARES = {
    Truth.LISTED: 1.0,
    Truth.OTHER_GIVEN: OTHER_GIVEN_ODDS,
    Truth.UNLISTED: UNLISTED_PRIOR / (1 - UNLISTED_PRIOR),
    Truth.NO_NAME: 1.0,
    Truth.COMMAND: 1.0,
}

Heard = tuple[LabelledTurn, Evidence]  # the evidence of one stage of the turn, or of one mention


class Decision(NamedTuple):
    """Options in a softmax of their terms and offsets. `right`: how likely each makes the truth."""

    terms: Sequence[Terms]
    right: Sequence[float]
    weight: float
    offsets: Sequence[float] | None = None


def fit_tuning(turns: Sequence[LabelledTurn], start: Tuning) -> Tuning:
    names = [heard for turn in turns if turn.trial.name for heard in _name_searches(turn)]
    found = [heard for heard in names if any(_right_names(*heard))]
    count = sum(any(any(_right_names(*heard)) for heard in _name_searches(turn)) for turn in turns)
    if count < MIN_TRIALS:
        raise InputError(
            f"Tuning needs at least {MIN_TRIALS} recordings whose `name` is in the list and is among the "
            f"candidates; there are {count}."
        )
    tuning = _fit_spelled_weight(_fit_ranking(found, start), found)
    truths = Counter(turn.truth for turn in turns)
    stages = [(turn, evidence) for turn in turns for evidence in _stages(turn)]
    transcribed = [
        (turn, turn.trial.evidence) for turn in turns if turn.trial.evidence.transcript is not None
    ]

    def refit(table: str, decisions: Iterable[Decision], fixed: Sequence[str] = ()) -> Tuning:
        return tuning.model_copy(update={table: _fit(decisions, getattr(tuning, table), fixed)})

    if truths[Truth.UNLISTED]:
        # A mode that is only ever heard by mistake would learn to refuse its real callers.
        modes = Counter(_mode(evidence, tuning) for _, evidence in found)
        usual = (heard for heard in names if modes[_mode(heard[1], tuning)] >= MIN_OF_A_KIND)
        tuning = refit("listed", (_candidate_or_none(*heard, tuning) for heard in usual))
    if truths[Truth.NO_NAME]:
        # No recording asks for a place or a number, so the scale of the scores, which they share, stays.
        fixed = ["margin"] if truths[Truth.COMMAND] >= MIN_OF_A_KIND else ["margin", "command"]
        tuning = refit("others", (_name_or_other(*heard, tuning) for heard in stages), fixed)
        tuning = refit("speech", (_which_speech(*heard) for heard in stages), ["score"])
        tuning = refit("mention", (_which_mention(*heard, tuning) for heard in transcribed))
        tuning = refit("account", (_whose_account(*heard, tuning) for heard in transcribed))
    return tuning


def _stages(turn: LabelledTurn) -> Iterator[Evidence]:
    """A turn may have to go without the slower listeners, so its probabilities must hold before them too."""
    evidence: Evidence | None = turn.trial.evidence
    while evidence:
        if not evidence.earlier or evidence.names is not evidence.earlier.names:
            yield evidence
        evidence = evidence.earlier


def _name_searches(turn: LabelledTurn) -> Iterator[Heard]:
    searched = (*_stages(turn), _wanted_mention(turn))
    return ((turn, evidence) for evidence in searched if evidence and evidence.names)


def _wanted_mention(turn: LabelledTurn) -> Evidence | None:
    """The one whose words are most like the recording's name."""
    trial, transcript = turn.trial, turn.trial.evidence.transcript

    def likeness(mention: Evidence) -> float:
        assert transcript
        words = "".join(transcript.words[index].text for index in mention.words)
        return Levenshtein.normalized_similarity(words.casefold(), trial.given + trial.name)

    best = max(trial.evidence.mentions, key=likeness, default=None)
    return best if best and trial.name and likeness(best) > 0.3 else None


def _is_right(turn: LabelledTurn, name: Scored) -> bool:
    """A listed person's surname alone is right, and someone else's is not."""
    trial = turn.trial
    return (
        name.surname.casefold() == trial.name
        and name.other_given == (turn.truth is Truth.OTHER_GIVEN)
        and (not trial.given or name.given.casefold() in ("", trial.given))
    )


def _right_names(turn: LabelledTurn, evidence: Evidence) -> list[bool]:
    return [_is_right(turn, name) for name in evidence.names]


def _is_right_speech(turn: LabelledTurn, parse: Parse) -> bool:
    if turn.truth is Truth.COMMAND:
        return parse.kind is Kind.ONLY_COMMAND and turn.command in parse.commands
    return turn.truth is Truth.NO_NAME and parse.kind in (Kind.SENTENCE, Kind.NOTHING)


def _chance_of_truth(turn: LabelledTurn, answers: Sequence[Answer]) -> float:
    """A listed name that the search missed counts as unlisted, but as far less right."""
    missed = {Truth.LISTED: 0.05, Truth.OTHER_GIVEN: 1.0, Truth.UNLISTED: 1.0}.get(turn.truth, 0.0)
    return sum(
        chance * (missed if answer.is_unlisted else _is_right_speech(turn, parse))
        if name is None
        else chance * (bool(turn.trial.name) and _is_right(turn, name))
        for answer in answers
        for chance, parse, name in [answer]
    )


def _mode(evidence: Evidence, tuning: Tuning) -> Mode:
    return evidence.names[n_best_scores(evidence, tuning).argmax()].parse.mode


def _fit_ranking(found: Sequence[Heard], tuning: Tuning) -> Tuning:
    decisions = (
        Decision(
            name_terms(evidence, tuning.spelled_weight),
            _right_names(turn, evidence),
            _SHARES[turn.truth],
            [name.prior for name in evidence.names],
        )
        for turn, evidence in found
    )
    weights = _fit(decisions, ranking_weights(tuning))
    named = {"sharpness": max(weights.pop(ACOUSTIC), LEAST_SHARPNESS), "opinion_weight": weights.pop(OPINION)}
    return tuning.model_copy(update={**named, "ranking": weights})


def _fit_spelled_weight(tuning: Tuning, found: Sequence[Heard]) -> Tuning:
    """By listed names alone, as an unknown given name has no score of its own to weigh."""
    both = [
        (evidence, np.array(_right_names(turn, evidence)))
        for turn, evidence in found
        if turn.truth is Truth.LISTED and turn.trial.hearing.mode is Mode.BOTH
    ]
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


def _candidate_or_none(turn: LabelledTurn, evidence: Evidence, tuning: Tuning) -> Decision:
    """A listed name that the search missed counts as none of the candidates."""
    hit, terms = any(_right_names(turn, evidence)), listed_terms(evidence, n_best_scores(evidence, tuning))
    return Decision([terms, {}], [hit, not hit], _SHARES[turn.truth])


def _name_or_other(turn: LabelledTurn, evidence: Evidence, tuning: Tuning) -> Decision:
    """Which other speech it is remains to be chosen, so any will do. A name's sentence is either."""
    nameless = turn.truth in (Truth.NO_NAME, Truth.COMMAND)
    in_sentence = bool(turn.trial.name) and _wanted_mention(turn) is not None
    unheard = in_sentence and not any(_right_names(turn, evidence))
    right = [
        unheard or (nameless and (turn.truth is Truth.NO_NAME or parse.kind is not Kind.NOTHING))
        for parse in evidence.others
    ]
    unknown = unheard or turn.truth is Truth.NO_NAME
    names = name_answers(evidence, tuning)
    # Nothing but its transcript tells a word or two from an unlisted name, and either gets one.
    as_a_name = names[-1].probability * (unknown and is_as_short_as_a_name(evidence)) if nameless else 1.0
    terms = other_terms(evidence, best_chance(names))
    return Decision([*terms, {}], [*right, unknown, as_a_name], _SHARES[turn.truth])


def _which_speech(turn: LabelledTurn, evidence: Evidence) -> Decision:
    speech = [parse for parse in evidence.others if parse.kind is not Kind.NOTHING]
    return Decision([*map(speech_terms, speech)], [_is_right_speech(turn, parse) for parse in speech], 1.0)


def _which_mention(turn: LabelledTurn, evidence: Evidence, tuning: Tuning) -> Decision:
    mentions, wanted = evidence.mentions, _wanted_mention(turn)
    terms = [mention_terms(mention, name_answers(mention, tuning), mentions) for mention in mentions]
    right = [wanted is not None and mention.words[-1] == wanted.words[-1] for mention in mentions]
    return Decision([*terms, {}], [*right, not turn.trial.name], _SHARES[turn.truth])


def _whose_account(turn: LabelledTurn, evidence: Evidence, tuning: Tuning) -> Decision:
    by_grammar, in_sentence = grammar_answers(evidence, tuning), sentence_answers(evidence, tuning)
    right = [_chance_of_truth(turn, answers) for answers in (in_sentence, by_grammar)]
    if turn.truth is Truth.NO_NAME and turn.trial.recording.text:
        right[1] = 0.0  # that the grammar also hears some sentence says nothing of the words
    return Decision([account_terms(evidence, by_grammar), {}], right, _SHARES[turn.truth])


def _fit(
    decisions: Iterable[Decision], start: Mapping[str, float], fixed: Sequence[str] = ()
) -> dict[str, float]:
    decisions = [decision for decision in decisions if any(decision.right)]
    if not decisions:
        return dict(start)
    rows = [terms for decision in decisions for terms in decision.terms]
    names = sorted({name for terms in rows for name in terms} | set(start))
    matrix = np.array([[terms.get(name, 0.0) for name in names] for terms in rows], float)
    offsets = np.concatenate([one.offsets or np.zeros(len(one.terms)) for one in decisions])
    with np.errstate(divide="ignore"):
        truths = np.log(np.concatenate([decision.right for decision in decisions], dtype=float))
    sizes, weights = np.array([len(d.terms) for d in decisions]), np.array([d.weight for d in decisions])
    firsts, before = np.cumsum(sizes) - sizes, np.array([start.get(name, 0.0) for name in names])
    free = np.array([name not in fixed for name in names])

    def loss(values: NDArray) -> tuple[float, NDArray]:
        odds, moved = matrix @ values + offsets, values - before
        every, right = (np.logaddexp.reduceat(some, firsts) for some in (odds, odds + truths))
        excess = np.exp(odds - every.repeat(sizes)) - np.exp(odds + truths - right.repeat(sizes))
        gradient = matrix.T @ (excess * weights.repeat(sizes)) + STIFFNESS * moved
        return weights @ (every - right) + STIFFNESS * moved @ moved / 2, gradient * free

    fitted = minimize(loss, before, jac=True, method="BFGS", options={"gtol": 1e-2}).x
    return dict(zip(names, fitted.round(3).tolist(), strict=True))
