"""Fit λ and the weights of all terms to labelled turns, by the likelihood of their right answers.

An answer's probability is a product of choices, so each table of weights is fitted in its turn: from the
innermost choice, which candidate, out to whose account of the turn holds. Then the grammar's costs are fitted
to what the tables leave wrong, and the tables once more to the scores that those costs give.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from operator import itemgetter

import numpy as np
from rapidfuzz.distance import Levenshtein
from scipy.optimize import minimize_scalar

from namedial.app.errors import InputError
from namedial.app.evaluation.choices import Decision, fit_weights
from namedial.app.evaluation.examples import LabelledTurn, Truth
from namedial.recognizer.hearing import OTHER_GIVEN_ODDS, UNLISTED_PRIOR, Command, Mode
from namedial.recognizer.names.grammar.labels import Kind
from namedial.recognizer.names.scoring.confidence import grammar_answers, name_answers, sentence_answers
from namedial.recognizer.names.scoring.evidence import Evidence, Scored
from namedial.recognizer.names.scoring.parses import Parse
from namedial.recognizer.names.scoring.sentence_terms import Answer, account_terms, best_chance, mention_terms
from namedial.recognizer.names.scoring.terms import (
    ACOUSTIC,
    OPINION,
    Terms,
    best_name,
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
MIN_PAYERS = 3  # turns whose right answer pays one of the grammar's costs
GRAMMAR_STIFFNESS = 4.0  # a cost also decides which readings the beam keeps, which a fit cannot see
LEAST_SHARPNESS = 0.05
# How often each truth occurs in calls, beside a listed name. The examples have each about as often.
_SHARES = {
    Truth.LISTED: 1.0,
    Truth.OTHER_GIVEN: OTHER_GIVEN_ODDS,
    Truth.UNLISTED: UNLISTED_PRIOR / (1 - UNLISTED_PRIOR),
    Truth.NO_NAME: 1.0,
    Truth.SHORT_ANSWER: 1.0,
}

Heard = tuple[LabelledTurn, Evidence]  # the evidence of one stage of the turn, or of one mention


def fit_tuning(turns: Sequence[LabelledTurn], start: Tuning) -> Tuning:
    count = sum(any(any(_right_names(*heard)) for heard in _name_searches(turn)) for turn in turns)
    if count < MIN_TRIALS:
        raise InputError(
            f"Tuning needs at least {MIN_TRIALS} recordings whose `name` is in the list and is among the "
            f"candidates; there are {count}."
        )
    turns = _priced(turns, start)
    grammar = _fit_grammar(turns, _fit_choices(turns, start))
    tuning = start.model_copy(update={"grammar": grammar})
    return _fit_choices(_priced(turns, tuning), tuning)


def _priced(turns: Sequence[LabelledTurn], tuning: Tuning) -> list[LabelledTurn]:
    trials = (replace(turn.trial, evidence=turn.trial.evidence.priced(tuning.grammar)) for turn in turns)
    return [turn._replace(trial=trial) for turn, trial in zip(turns, trials, strict=True)]


def _fit_choices(turns: Sequence[LabelledTurn], start: Tuning) -> Tuning:
    names = [heard for turn in turns for heard in _name_searches(turn)]
    found = [heard for heard in names if any(_right_names(*heard))]
    tuning = _fit_spelled_weight(_fit_ranking(found, start), found)
    truths = Counter(turn.truth for turn in turns)
    stages = [(turn, evidence) for turn in turns for evidence in _stages(turn)]
    transcribed = [
        (turn, turn.trial.evidence) for turn in turns if turn.trial.evidence.transcript is not None
    ]

    def refit(table: str, decisions: Iterable[Decision], fixed: Sequence[str] = ()) -> Tuning:
        return tuning.model_copy(update={table: fit_weights(decisions, getattr(tuning, table), fixed)})

    if truths[Truth.UNLISTED]:
        # A mode that is only ever heard by mistake would learn to refuse its real callers.
        modes = Counter(_mode(evidence, tuning) for _, evidence in found)
        usual = (heard for heard in names if modes[_mode(heard[1], tuning)] >= MIN_OF_A_KIND)
        tuning = refit("listed", (_candidate_or_none(*heard, tuning) for heard in usual))
    if truths[Truth.NO_NAME]:
        # All other speech shares the scale of the scores. It stays, as a fitted one measured no better.
        fixed = ["margin"] if truths[Truth.SHORT_ANSWER] >= MIN_OF_A_KIND else ["margin", "command"]
        tuning = refit("others", (_name_or_other(*heard, tuning) for heard in stages), fixed)
        tuning = refit("speech", (_which_speech(*heard) for heard in stages), ["score"])
        tuning = refit("mention", (_which_mention(*heard, tuning) for heard in transcribed))
        tuning = refit("account", (_whose_account(*heard, tuning) for heard in transcribed))
    return tuning


def _fit_grammar(turns: Sequence[LabelledTurn], tuning: Tuning) -> dict[str, float]:
    """A cost that no right answer pays would only ever fall, until its callers went unheard."""
    readings = [[_which_reading(turn, evidence, tuning) for evidence in _stages(turn)] for turn in turns]
    paid = Counter(cost for own in readings for cost in _paid_by_the_truth(own[0]))
    unproven = [cost for cost in tuning.grammar if paid[cost] < MIN_PAYERS]
    changes = fit_weights(
        chain.from_iterable(readings), dict.fromkeys(tuning.grammar, 0.0), unproven, GRAMMAR_STIFFNESS
    )
    return {cost: round(before + changes[cost], 2) for cost, before in tuning.grammar.items()}


def _which_reading(turn: LabelledTurn, evidence: Evidence, tuning: Tuning) -> Decision:
    """Its weights are changes of the costs. A nat moves a reading's log odds as its score would.

    A sentence that holds a command or a place may be read as either, so it says nothing against those.
    And a turn counts only as far as it is not taken for an unlisted name.
    """
    slope = (tuning.sharpness + tuning.others["margin"]) / 2
    answers = [
        answer
        for answer in grammar_answers(evidence, tuning)
        if answer.probability > 0 and not answer.is_unlisted
        if _is_right_answer(turn, evidence, answer) or not turn.words.fit(answer.parse, evidence)
    ]
    return Decision(
        [{cost: slope * times for cost, times in Counter(answer.parse.paid).items()} for answer in answers],
        [_is_right_answer(turn, evidence, answer) for answer in answers],
        _SHARES[turn.truth] * sum(answer.probability for answer in answers),
        [math.log(answer.probability) for answer in answers],
    )


def _paid_by_the_truth(decision: Decision) -> Terms:
    options = zip(decision.offsets or (), decision.terms, decision.right, strict=True)
    return max((option for option in options if option[2]), key=itemgetter(0), default=(0, {}))[1]


def _stages(turn: LabelledTurn) -> Iterator[Evidence]:
    """A turn may have to go without the slower listeners, so its probabilities must hold before them too."""
    evidence: Evidence | None = turn.trial.evidence
    while evidence:
        if not evidence.earlier or evidence.names != evidence.earlier.names:
            yield evidence
        evidence = evidence.earlier


def _name_searches(turn: LabelledTurn) -> Iterator[Heard]:
    searched = (*_stages(turn), _wanted_mention(turn)) if turn.has_name else ()
    return ((turn, evidence) for evidence in searched if evidence and evidence.names)


def _wanted_mention(turn: LabelledTurn) -> Evidence | None:
    """The one whose words are most like the recording's name."""
    trial, transcript = turn.trial, turn.trial.evidence.transcript

    def likeness(mention: Evidence) -> float:
        assert transcript
        words = "".join(transcript.words[index].text for index in mention.words)
        return Levenshtein.normalized_similarity(words.casefold(), trial.given + trial.name)

    best = max(trial.evidence.mentions, key=likeness, default=None)
    return best if best and turn.has_name and likeness(best) > 0.3 else None


def _is_right(turn: LabelledTurn, name: Scored) -> bool:
    """A listed person's surname alone is right, and someone else's is not."""
    trial = turn.trial
    return (
        turn.has_name
        and name.surname.casefold() == trial.name
        and name.other_given == (turn.truth is Truth.OTHER_GIVEN)
        and (not trial.given or name.given.casefold() in ("", trial.given))
    )


def _right_names(turn: LabelledTurn, evidence: Evidence) -> list[bool]:
    return [_is_right(turn, name) for name in evidence.names]


def _is_right_speech(turn: LabelledTurn, evidence: Evidence, parse: Parse) -> bool:
    """An urgent phrase is to be spotted wherever it stands."""
    if turn.truth is Truth.SHORT_ANSWER or turn.words.commands == {Command.EMERGENCY}:
        return turn.words.fit(parse, evidence)
    return turn.truth is Truth.NO_NAME and parse.kind in (Kind.SENTENCE, Kind.NOTHING)


def _is_right_answer(turn: LabelledTurn, evidence: Evidence, answer: Answer) -> bool:
    return _is_right(turn, answer.name) if answer.name else _is_right_speech(turn, evidence, answer.parse)


def _chance_of_truth(turn: LabelledTurn, evidence: Evidence, answers: Sequence[Answer]) -> float:
    """A listed name that the search missed counts as unlisted, but as far less right."""
    missed = {Truth.LISTED: 0.05, Truth.OTHER_GIVEN: 1.0, Truth.UNLISTED: 1.0}.get(turn.truth, 0.0)
    return sum(
        answer.probability * (missed if answer.is_unlisted else _is_right_answer(turn, evidence, answer))
        for answer in answers
    )


def _mode(evidence: Evidence, tuning: Tuning) -> Mode:
    return best_name(evidence, tuning).parse.mode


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
    weights = fit_weights(decisions, ranking_weights(tuning))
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
    nameless, in_sentence = not turn.has_name, _wanted_mention(turn) is not None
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
    right = [_is_right_speech(turn, evidence, parse) for parse in speech]
    return Decision([*map(speech_terms, speech)], right, 1.0)


def _which_mention(turn: LabelledTurn, evidence: Evidence, tuning: Tuning) -> Decision:
    mentions, wanted = evidence.mentions, _wanted_mention(turn)
    terms = [mention_terms(mention, name_answers(mention, tuning), mentions) for mention in mentions]
    right = [wanted is not None and mention.words[-1] == wanted.words[-1] for mention in mentions]
    return Decision([*terms, {}], [*right, not turn.has_name], _SHARES[turn.truth])


def _whose_account(turn: LabelledTurn, evidence: Evidence, tuning: Tuning) -> Decision:
    by_grammar, in_sentence = grammar_answers(evidence, tuning), sentence_answers(evidence, tuning)
    right = [_chance_of_truth(turn, evidence, answers) for answers in (in_sentence, by_grammar)]
    if turn.truth is Truth.NO_NAME and turn.trial.recording.text:
        right[1] = 0.0  # that the grammar also hears some sentence says nothing of the words
    return Decision([account_terms(evidence, by_grammar), {}], right, _SHARES[turn.truth])
