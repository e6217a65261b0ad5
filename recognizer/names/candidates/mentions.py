"""Read a transcript for names: which of its words may be one, and which the grammar has no place for.

The transcript only points. The name search then listens to those words again, and is the judge.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from namedial.recognizer.hearing import Transcript
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.pronunciation import words_of
from namedial.recognizer.lexicon.sayings import LONGEST_INITIALS, sayings

MOST_MENTIONS = 4  # of a turn, as each costs a search
LONGEST_NAME = 3  # words, besides particles and letters
LONG_WORD = 9  # letters; few sentences begin with one
LONGEST_PLACE = 5  # words
_CARRIERS = ("lead_in", "title", "link", "with", "place", "article", "place_noun", "closing", "hesitation")
_POSSESSIVE = re.compile(r"['’]s?$")


class Token(NamedTuple):
    """A word of a transcript."""

    text: str  # as written, without marks or a possessive ending
    word: str  # in lower case, with an abbreviation written out
    capital: bool
    opens: bool  # a sentence, where any word has a capital
    closes: bool  # a mark or a possessive ending follows
    possessive: bool

    @property
    def is_letters(self) -> bool:
        """ "M", "M-E-Y" or "MEY": a spelling or initials."""
        return self.text.isupper()


@lru_cache(maxsize=64)
def tokens_of(transcript: Transcript, language: Language) -> tuple[Token, ...]:
    tokens, opens = [], True
    for written, *_ in transcript.words:
        whole = written.strip('.,?!;:"()')
        text, word = _POSSESSIVE.sub("", whole), whole.lower().replace("’", "'")
        title = next(
            (way for way in language.abbreviations.get(word, ()) if way in language.phrases["title"]), ""
        )
        abbreviated = written.endswith(".") and bool(title or len(text) == 1)
        closes = not abbreviated and not written.endswith(text)
        tokens.append(Token(text, title or word, text[:1].isupper(), opens, closes, text != whole))
        opens = not abbreviated and written.endswith((".", "?", "!"))
    return tuple(tokens)


def word_set(phrases: Iterable[str]) -> frozenset[str]:
    return frozenset(word for phrase in phrases for word in words_of(phrase))


@cache
def carrier_words(language: Language) -> frozenset[str]:
    """Those that the grammar allows around any answer."""
    return word_set(phrase for kind in _CARRIERS for phrase in language.phrases[kind])


@cache
def common_words(language: Language) -> frozenset[str]:
    lists = (language.sentences, language.commands, language.spotted, language.phrases)
    return word_set(phrase for table in lists for phrases in table.values() for phrase in phrases)


def follows(tokens: tuple[Token, ...], index: int, phrases: Iterable[str]) -> bool:
    """Whether one of the phrases comes just before the token at `index`."""
    before = " ".join(["", *(token.word for token in tokens[max(index - 4, 0) : index])])
    return before.endswith(tuple(f" {phrase}" for phrase in phrases))


def name_start(tokens: tuple[Token, ...], words: range, language: Language) -> int:
    """With the titles before it."""
    start = words.start
    while follows(tokens, start, language.phrases["title"]):
        start -= 1
    return start


def looks_like_a_name(tokens: tuple[Token, ...], index: int, language: Language) -> bool:
    token = tokens[index]
    if token.word in language.phrases["title"] or not token.text[:1].isalpha():
        return False
    if token.word not in common_words(language):
        return token.capital or follows(tokens, index, language.phrases["title"])
    is_pronoun = (
        words_of(token.text)[0] in language.one_letter_words and len(token.text.partition("'")[0]) == 1
    )
    return token.capital and not token.opens and not is_pronoun


def find_mentions(
    tokens: tuple[Token, ...], language: Language, is_listed: Callable[[str, str], bool]
) -> list[range]:
    """The likeliest first. `is_listed(given, surname)` finds a name that was written as plain words."""
    named = [looks_like_a_name(tokens, index, language) for index in range(len(tokens))]
    listed = [
        range(index, index + 2)
        for index, (first, second) in enumerate(pairwise(tokens))
        if not first.closes and is_listed(first.text, second.text)
    ]
    parts = [_parts(tokens, run, language) for run in _runs(tokens, named, language)]
    found, firsts = [words for own in parts for words in own], [own[0] for own in parts]

    def rank(words: range) -> tuple[bool, ...]:
        lone = len(words) == 1 and name_start(tokens, words, language) == words.start
        is_short_opening = tokens[words.start].opens and len(tokens[words.start].text) < LONG_WORD
        return words not in listed, lone, words not in firsts, is_short_opening

    return sorted(dict.fromkeys(found + listed), key=rank)[:MOST_MENTIONS]


def place_words(places: Iterable[str], language: Language) -> dict[str, int]:
    """The number of each place, by the ways in which a transcript may have it, with no spaces."""
    return {
        _run_together(way): number
        for number, place in enumerate(places)
        for way in ([place], *sayings(place, language))
    }


def find_places(tokens: tuple[Token, ...], name: range, places: Mapping[str, int]) -> set[int]:
    """Beside the `name`. Of "Pediatric Cardiology" and "Cardiology" only the longer counts."""
    found, taken = set(), set(name)
    for length in range(LONGEST_PLACE, 0, -1):
        for start in range(len(tokens) - length + 1):
            words = range(start, start + length)
            written = _run_together(tokens[index].text for index in words)
            is_initials = len(written) <= LONGEST_INITIALS and not tokens[start].is_letters  # "it", "us"
            if written in places and taken.isdisjoint(words) and not is_initials:
                found.add(places[written])
                taken.update(words)
    return found


def _run_together(words: Iterable[str]) -> str:
    return "".join(filter(str.isalnum, "".join(words).casefold()))


def _runs(tokens: tuple[Token, ...], named: list[bool], language: Language) -> list[range]:
    """Words in a row that look like names. Particles may stand among them, and a spelling may follow."""
    runs: list[range] = []
    for index in filter(named.__getitem__, range(len(tokens))):
        between = tokens[runs[-1].stop : index] if runs else ()
        spelling = (
            tokens[index].is_letters
            and len(between) <= 2
            and all(token.word in word_set(language.phrases["link"]) or token.is_letters for token in between)
        )
        unbroken = all(token.word in language.particles or token.is_letters for token in between)
        if runs and (spelling or (unbroken and not tokens[runs[-1][-1]].closes)):
            runs[-1] = range(runs[-1].start, index + 1)
        else:
            runs.append(range(index, index + 1))
    return runs


def _parts(tokens: tuple[Token, ...], run: range, language: Language) -> list[range]:
    """Of three words, the first may be no name, or one that its bearer does not go by."""
    full = [at for at in run if not tokens[at].is_letters and tokens[at].word not in language.particles]
    if len(full) < LONGEST_NAME:
        # "Page Lindqvist": a sentence's first word has its capital anyway.
        return (
            [run, range(full[1], run.stop)]
            if len(full) == 2 and _may_open(tokens[run.start], language)
            else [run]
        )
    whole = [run] if len(full) == LONGEST_NAME else []
    return [*whole, range(full[-2], run.stop), range(run.start, full[1] + 1)]


def _may_open(token: Token, language: Language) -> bool:
    return token.opens and token.word in common_words(language)
