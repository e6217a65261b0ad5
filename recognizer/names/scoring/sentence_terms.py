"""The terms of the two choices that only a transcribed turn has: whose account holds, and which mention."""

from collections.abc import Sequence
from typing import NamedTuple

from namedial.recognizer.hearing import WISHES, Command, Intent, Transcript
from namedial.recognizer.lexicon.language import Language, load_language
from namedial.recognizer.lexicon.sayings import sayings
from namedial.recognizer.names.candidates.mentions import (
    Token,
    carrier_words,
    common_words,
    follows,
    name_start,
    tokens_of,
    word_set,
)
from namedial.recognizer.names.grammar.labels import Kind
from namedial.recognizer.names.scoring.evidence import Evidence, Scored
from namedial.recognizer.names.scoring.parses import Parse
from namedial.recognizer.names.scoring.terms import Terms, garbling, log_odds

MOST_WORDS = 6  # that count: no turn of more is any more a sentence


class Answer(NamedTuple):
    """One thing that a turn may have been. A name that is none of the candidates has the best one's parse."""

    probability: float
    parse: Parse
    name: Scored | None = None

    @property
    def is_unlisted(self) -> bool:
        return self.parse.kind is Kind.CANDIDATE and self.name is None


def account_terms(evidence: Evidence, answers: Sequence[Answer]) -> Terms:
    """What says that the turn is a sentence, and none of the grammar's `answers`."""
    language, tokens = _read(evidence)
    plain = [token for token in tokens if not token.is_letters or token.word in common_words(language)]
    common = sum(token.word in common_words(language) for token in plain)
    likely = [answer for answer in answers if answer.probability > 1e-3]
    left = [(answer.probability, _left_over(evidence, answer.parse, tokens, language)) for answer in likely]
    named = sum(answer.probability for answer in answers if answer.parse.kind is Kind.CANDIDATE)
    covered = tokens[evidence.words.start : evidence.words.stop]
    return {
        "bias": 1.0,
        "no_words": not tokens,
        "words": min(len(plain), MOST_WORDS),
        "common_words": min(common, MOST_WORDS),
        "left_over": sum(chance * min(count, MOST_WORDS) for chance, count in left),
        "any_left_over": sum(chance for chance, count in left if count),
        "lower_case_name": named * min(sum(not token.capital for token in covered), MOST_WORDS),
        "listed": log_odds(best_chance(answers)),
        "own_name": named * (bool(covered) and _is_own_name(tokens, evidence.words, language)),
        "named": named,
        "garbled": garbling(evidence),
        "garbled_name": garbling(evidence) * named,
        "asks_for_a_person": _asks_for_a_person(evidence) * named * (1 - garbling(evidence)) ** 2,
    }


def mention_terms(mention: Evidence, answers: Sequence[Answer], others: Sequence[Evidence]) -> Terms:
    """What says that these words name the one who is wanted. `others`: all the turn's mentions."""
    (language, tokens), words = _read(mention), mention.words
    phrases, start = language.phrases, name_start(tokens, words, language)
    own, single = tokens[words.start : words.stop], len(words) == 1
    titled = start < words.start
    corrections = [*language.spotted[Command.CORRECTION], *language.commands[Command.NO]]
    later = [name_start(tokens, other.words, language) for other in others if other.words.start > words.stop]
    listed = sum(answer.probability for answer in answers if answer.name and not answer.name.other_given)
    return {
        "bias": 1.0,
        "listed": log_odds(listed),
        "titled": titled,
        "one_word": single and not titled,
        "opening_word": single and own[0].opens,
        "common_word": all(token.word in common_words(language) for token in own),
        "only_letters": all(token.is_letters for token in own),
        "part_of_more": any(other.words != words and set(words) < set(other.words) for other in others),
        "asked_for": follows(tokens, start, phrases["asking"]) and not _is_own_name(tokens, words, language),
        "after_article": follows(tokens, start, phrases["article"]),
        "after_place": follows(tokens, start, phrases["place"])
        and not follows(tokens, start, phrases["asking"]),
        "own_name": _is_own_name(tokens, words, language),
        "taken_back": any(follows(tokens, other, corrections) for other in later),
        "asks_for_a_person": _asks_for_a_person(mention),
        "garbled": garbling(mention),
    }


def best_chance(answers: Sequence[Answer]) -> float:
    """Of any one candidate."""
    return max((answer.probability for answer in answers if answer.name), default=0.0)


def _asks_for_a_person(evidence: Evidence) -> float:
    """By its meaning, as log odds. Some name is found in any words: Bill in "my bill", Hallow in "hello"."""
    if not evidence.meaning:
        return 0.0
    return log_odds(sum(evidence.meaning.intents.get(intent, 0.0) for intent in (Intent.PERSON, *WISHES)))


def _is_own_name(tokens: tuple[Token, ...], words: range, language: Language) -> bool:
    after = tokens[words.stop].word if words.stop < len(tokens) else ""
    introduced = follows(tokens, name_start(tokens, words, language), language.phrases["introduction"])
    return introduced or after in language.phrases["after_introduction"]


def _read(evidence: Evidence) -> tuple[Language, tuple[Token, ...]]:
    language = load_language(evidence.language)
    return language, tokens_of(evidence.transcript or Transcript(), language)


def _left_over(evidence: Evidence, parse: Parse, tokens: tuple[Token, ...], language: Language) -> int:
    """The transcript's words for which this answer has no place."""
    said = [text for command, text in evidence.phrases if command in parse.commands]
    for command in parse.commands:
        said += [*language.commands.get(command, ()), *language.spotted.get(command, ())]
    for place in (evidence.places[place] for place in parse.places):
        said += [place, *(" ".join(saying) for saying in sayings(place, language))]
    if parse.digits:
        said += [way for key, ways in language.abbreviations.items() if key.isdecimal() for way in ways]
        said += [*language.phrases["extension"], *language.phrases["hundred"], *language.phrases["double"]]
    if parse.kind in (Kind.SENTENCE, Kind.NOTHING):
        return len(tokens)
    placed, name = carrier_words(language) | word_set(said), evidence.words if parse.parts else range(0)
    return sum(
        index not in name and token.word not in placed and not token.is_letters and token.text[:1].isalpha()
        for index, token in enumerate(tokens)
    )
