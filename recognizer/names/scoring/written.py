"""How near a candidate is to some words of a transcript: by its letters, and by its sounds."""

import re
from collections.abc import Sequence
from itertools import pairwise, product

from rapidfuzz.distance import Levenshtein

from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.pronunciation import pronounce
from namedial.recognizer.lexicon.spelling import bare_letters, spellings
from namedial.recognizer.names.candidates.mentions import Token, carrier_words
from namedial.recognizer.names.grammar.name_list import NameList
from namedial.recognizer.names.scoring.evidence import Scored
from namedial.recognizer.names.vocabulary import Vocabulary

LONGEST_ANSWER = 5  # words, besides the grammar's own and letters; more are a sentence
MAX_EDITS = 4.0


class WrittenNames:
    """Some words, as the strings in them that could be a name: words, pairs of words and runs of letters."""

    def __init__(self, tokens: Sequence[Token], language: Language) -> None:
        self._language = language
        marked = "".join(token.text if token.is_letters else " " for token in tokens)
        runs = [run for run in map(self._letters, marked.split()) if len(run) > 1]
        # Whisper may go on repeating a spelling until its tokens run out.
        runs += [repeated[1] for run in runs if (repeated := re.match(r"(\w{3,}?)\1", run))]
        carriers = carrier_words(language)
        telling = [token for token in tokens if token.word not in carriers] or tokens
        words = [self._letters(token.text) for token in telling if len(token.text) > 1][: LONGEST_ANSWER + 1]
        self._whole = "".join(words)
        pairs = map("".join, pairwise(words))
        self._strings = [
            text for text in dict.fromkeys([*runs[:LONGEST_ANSWER], *words, *pairs]) if len(text) > 1
        ]

    def symbols(self) -> tuple[list[bytes], bytes]:
        """Of each string, and of all the words together."""
        *each, whole = (
            bytes(map(self._language.symbols.index, one)) for one in (*self._strings, self._whole)
        )
        return each, whole

    def edits(self, name: Scored) -> float:
        """Between the surname, or the whole name, and the nearest string."""
        whole = (name.given + name.surname, name.surname + name.given) if name.given else ()
        own = [self._letters(text) for text in (name.surname or name.given, *whole)]
        return min(
            [MAX_EDITS, *(Levenshtein.distance(mine, heard) for mine in own for heard in self._strings)]
        )

    def _letters(self, text: str) -> str:
        return bare_letters(next(iter(spellings(text.lower(), self._language)), ""), self._language)


class WrittenSounds:
    """A transcriber writes a name that it does not know as words that sound like it: "Edge muscle"."""

    def __init__(self, tokens: Sequence[Token], vocabulary: Vocabulary) -> None:
        language, self._tables = vocabulary.model.language, vocabulary.tables
        ways = (next(iter(pronounce(token.text, language)), ()) for token in tokens)
        self._words = [bytes(map(language.phones.index, way)) for way in ways]

    def edits(self, name: Scored) -> int:
        """In phones, by its nearest way. What the listing leaves open is taken as it was heard."""
        words, tables, turned = self._words, self._tables, name.parse.surname_first
        givens = _ways(tables.givens, name.given)
        if name.other_given and len(words) > 1:
            givens = [words[-1] if turned else b"".join(words[:-1])]
        middle = words[1] if name.parse.has_middle and len(words) > 2 else b""
        return min(
            Levenshtein.distance(surname + given if turned else given + middle + surname, b"".join(words))
            for surname, given in product(_ways(tables.surnames, name.surname), givens)
        )


def _ways(names: NameList, text: str) -> list[bytes]:
    (symbols, starts, _, firsts), name = names.spoken, names.find(text)
    ways = () if name is None else range(firsts[name], firsts[name + 1])
    return [symbols[starts[way] : starts[way + 1]].tobytes() for way in ways] or [b""]
