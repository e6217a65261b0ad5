"""From evidence to probabilities. An answer's is a product of choices, each a softmax over named terms."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.hearing import UNLISTED_PRIOR, Command, Guess, Hearing, Mode
from namedial.recognizer.names.grammar.labels import Kind
from namedial.recognizer.names.scoring.evidence import Evidence, Scored
from namedial.recognizer.names.scoring.parses import Parse
from namedial.recognizer.names.scoring.sentence_terms import Answer, account_terms, best_chance, mention_terms
from namedial.recognizer.names.scoring.terms import (
    letters_agree,
    listed_terms,
    n_best_scores,
    other_terms,
    speech_terms,
    total,
)
from namedial.recognizer.names.tuning import Tuning

LISTED_PRIOR_ODDS = math.log((1 - UNLISTED_PRIOR) / UNLISTED_PRIOR)
NEGLIGIBLE = 1e-4
TINY = 1e-300
UNKNOWN_SPEECH = Parse(Kind.SENTENCE, 0, 0.0)
# These hold also where the name after them is not the one that the list has.
_BEFORE_ANY_NAME = {Command.NO, Command.NUMBER, Command.CONNECT, Command.MOBILE, Command.PAGER}


def name_answers(evidence: Evidence, tuning: Tuning) -> list[Answer]:
    """Given that it is a name: each candidate, and last a name that is none of them."""
    if not evidence.names:
        return [Answer(1.0, Parse(Kind.CANDIDATE, 0, 0.0))]
    scores = n_best_scores(evidence, tuning)
    listed, unlisted = _softmax([total(listed_terms(evidence, scores), tuning.listed), 0.0])
    best = evidence.names[scores.argmax()].parse
    unnamed = Parse(Kind.CANDIDATE, 0, 0.0, best.parts, best.commands & _BEFORE_ANY_NAME)
    chances = zip(_softmax(scores), evidence.names, strict=True)
    return [
        *(Answer(listed * chance, name.parse, name) for chance, name in chances),
        Answer(unlisted, replace(unnamed, word_frames=best.word_frames)),
    ]


def grammar_answers(evidence: Evidence, tuning: Tuning) -> list[Answer]:
    """Given that the grammar's account of the whole turn holds."""
    names = name_answers(evidence, tuning)
    others = other_terms(evidence, best_chance(names))
    named, *shares, unknown = _softmax([0.0, *(total(terms, tuning.others) for terms in others)])
    answers = [Answer(share, parse) for share, parse in zip(shares, evidence.others, strict=True)]
    silence = [answer for answer in answers if answer.parse.kind is Kind.NOTHING]
    speech = [answer for answer in answers if answer.parse.kind is not Kind.NOTHING]
    spoken = sum(answer.probability for answer in speech)
    within = _softmax([total(speech_terms(answer.parse), tuning.speech) for answer in speech])
    return [
        *_scaled(names, named),
        *(Answer(spoken * share, answer.parse) for share, answer in zip(within, speech, strict=True)),
        *silence,
        Answer(unknown, UNKNOWN_SPEECH),
    ]


def sentence_answers(evidence: Evidence, tuning: Tuning) -> list[Answer]:
    """Given that the turn is a sentence: the names of each mention, and last that it has none."""
    each = [name_answers(mention, tuning) for mention in evidence.mentions]
    terms = (mention_terms(*pair, evidence.mentions) for pair in zip(evidence.mentions, each, strict=True))
    *shares, nameless = _softmax([*(total(own, tuning.mention) for own in terms), 0.0])
    found = (
        answer for answers, share in zip(each, shares, strict=True) for answer in _scaled(answers, share)
    )
    return [*found, Answer(nameless, UNKNOWN_SPEECH)]


def weigh(evidence: Evidence, tuning: Tuning) -> Hearing:
    evidence = evidence.priced(tuning.grammar)
    by_grammar, in_sentence = grammar_answers(evidence, tuning), []
    if evidence.transcript is not None:
        is_sentence, holds = _softmax([total(account_terms(evidence, by_grammar), tuning.account), 0.0])
        by_grammar = _scaled(by_grammar, holds)
        in_sentence = _scaled(sentence_answers(evidence, tuning), is_sentence)
    answers = _scaled(by_grammar + in_sentence, 1 - 1e-9)
    no_speech = _sum(answer for answer in answers if answer.parse.kind is Kind.NOTHING)
    if no_speech > 0.5:
        return Hearing(no_speech=no_speech, unlisted=1 - no_speech)
    sentence = _sum(answer for answer in answers if answer.parse.kind is Kind.SENTENCE)
    unlisted = _sum(answer for answer in answers if answer.is_unlisted)
    named = sorted((answer for answer in answers if answer.name), key=lambda answer: -answer.probability)
    best = named[0].name if named else None
    boundary = best.parse.boundary if best else None
    whole = next((one for one in evidence.mentions if any(name is best for name in one.names)), evidence)
    return Hearing(
        guesses=_guesses(named, unlisted + _sum(in_sentence[-1:])),
        unlisted=unlisted + sentence,
        sentence=sentence,
        no_speech=no_speech,
        no_name=_sum(answer for answer in answers if Kind.ONLY_COMMAND <= answer.parse.kind < Kind.SENTENCE),
        mode=best.parse.mode if best else None,
        boundary=None if boundary is None else round(boundary * FRAME_SECONDS, 3),
        letters=whole.letters,
        letters_differ=best is not None
        and best.parse.mode is not Mode.SPOKEN
        and not letters_agree(best, whole),
        slip=_sum(answer for answer in answers if answer.parse.slips),
        missed_given=_sum(answer for answer in named if answer.parse.may_hide_a_given_name),
        stray_words=_sum(answer for answer in by_grammar if answer.parse.has_stray_words) + _sum(in_sentence),
        asked_second_opinion=evidence.asked_second_opinion,
        transcript=evidence.transcript,
        meaning=evidence.meaning,
        untranscribed=evidence.untranscribed,
        **_particulars(answers, evidence),
    )


def _softmax(odds: Sequence[float] | NDArray) -> list[float]:
    return np.exp(odds - np.logaddexp.reduce(odds)).tolist() if len(odds) else []


def _scaled(answers: Iterable[Answer], factor: float) -> list[Answer]:
    return [answer._replace(probability=answer.probability * factor) for answer in answers]


def _sum(answers: Iterable[Answer]) -> float:
    return sum((answer.probability for answer in answers), 0.0)


def _guesses(named: Sequence[Answer], nobody: float) -> tuple[Guess, ...]:
    """A name may have been found in the whole turn and in its mentions. `nobody`: that it is no entry."""
    firsts: dict[tuple[str, str, bool], Scored] = {}
    chances: dict[tuple[str, str, bool], float] = defaultdict(float)
    for chance, _, name in named:
        assert name
        firsts.setdefault(key := (name.surname, name.given, name.other_given), name)
        chances[key] += chance

    def guess(name: Scored, chance: float) -> Guess:
        odds = math.log(chance + TINY) - math.log(nobody + TINY)
        evidence = odds - name.prior - name.discount - LISTED_PRIOR_ODDS
        return Guess(name.surname, name.given, evidence, chance, name.parse.mode, name.other_given)

    return tuple(guess(firsts[key], chances[key]) for key in sorted(chances, key=lambda key: -chances[key]))


def _particulars(answers: Sequence[Answer], evidence: Evidence) -> dict[str, Any]:
    """The fields of a `Hearing` that may come with any answer: each sums the answers that have it."""
    places = {place: text for one in (evidence, *evidence.mentions) for place, text in one.places.items()}
    totals: dict[str, dict[Any, float]] = defaultdict(lambda: defaultdict(float))
    for chance, parse, _ in answers:
        for field, found in (
            ("commands", parse.commands),
            ("places", [places[place] for place in parse.places]),
            ("titles", parse.titles),
            ("numbers", [parse.digits] if parse.kind is Kind.ONLY_NUMBER else []),
        ):
            for item in found:
                totals[field][item] += chance
    return {
        field: {item: p for item, p in found.items() if p > NEGLIGIBLE} for field, found in totals.items()
    }
