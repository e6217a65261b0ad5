"""One list of names in flat arrays: their texts, their priors, and the ways to say and to spell them."""

import logging
import re
from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import WORD_EDGE, Language, Phones
from namedial.recognizer.lexicon.origins import origin_of
from namedial.recognizer.lexicon.pronunciation import (
    espeak_voice,
    in_dictionary,
    letter_to_sound,
    other_readings,
    phones_of_ipa,
    pronounce,
)
from namedial.recognizer.lexicon.respelling import to_ipa
from namedial.recognizer.lexicon.sayings import is_letter, sayings
from namedial.recognizer.lexicon.spelling import forms, spellings
from namedial.recognizer.search.graph import Floats, Ints, offsets
from namedial.recognizer.search.trees import Ways

log = logging.getLogger(__name__)

MAX_SYMBOLS = 80  # a longer way is cut: nobody says or spells more in one turn
# Callers who only know a name in writing do not say it as the operator or the dictionary has it.
AS_WRITTEN = -2.0
OTHER_READING = -1.5
WAYS_OF_A_SAYING = 3

_NO_PERSONS_NAME = re.compile("[0-9&/.]")


class NameList(NamedTuple):
    """Names in sorted order."""

    utf8: NDArray[np.uint8]
    starts: Ints
    priors: Floats  # log
    spoken: Ways
    spelled: Ways
    respelled: NDArray[np.bool_]  # it has a pronunciation that the site has entered or learned

    @property
    def size(self) -> int:
        return len(self.priors)

    def text(self, name: int) -> str:
        return self.utf8[self.starts[name] : self.starts[name + 1]].tobytes().decode()

    def find(self, text: str) -> int | None:
        name = bisect_left(range(self.size), text, key=self.text)
        return name if name < self.size and self.text(name) == text else None

    def begins_another(self, text: str) -> bool:
        """As Lee begins Leeds."""
        after = bisect_right(range(self.size), text, key=self.text)
        return after < self.size and self.text(after).startswith(text)


def build_name_list(
    names: Sequence[str], priors: NDArray, pronunciations: Mapping[str, Sequence[str]], language: Language
) -> NameList:
    phone_index = {phone: index for index, phone in enumerate(language.phones)}
    symbol_index = {symbol: index for index, symbol in enumerate(language.symbols)}
    spoken, spelled = _Packer(phone_index), _Packer(symbol_index)
    with espeak_voice(language):
        for name in names:
            given_as = forms(name, language)
            spoken.add(_ways_to_say(name, given_as, pronunciations.get(name, ()), language))
            spelled.add(
                (way, weight) for form, weight in given_as.items() for way in spellings(form, language)
            )
    return _packed(names, priors, pronunciations, spoken, spelled)


def build_phrase_list(
    texts: Sequence[str], priors: NDArray, pronunciations: Mapping[str, Sequence[str]], language: Language
) -> NameList:
    """Departments and the like. They are not spelled, but their ways may hold pauses and letters."""
    symbols = [*language.phones, WORD_EDGE, *map(_letter_symbol, language.letters)]
    spoken, spelled = _Packer({symbol: index for index, symbol in enumerate(symbols)}), _Packer({})
    with espeak_voice(language):
        for text in texts:
            spoken.add(_ways_to_say_phrase(text, pronunciations.get(text, ()), language))
            spelled.add(iter(()))
    return _packed(texts, priors, pronunciations, spoken, spelled)


def _packed(
    names: Sequence[str], priors: NDArray, entered: Container[str], spoken: "_Packer", spelled: "_Packer"
) -> NameList:
    encoded = [name.encode() for name in names]
    utf8 = np.frombuffer(b"".join(encoded), np.uint8)
    starts, respelled = offsets(list(map(len, encoded))), np.array([name in entered for name in names], bool)
    return NameList(utf8, starts, priors.astype("f"), spoken.ways(), spelled.ways(), respelled)


def _letter_symbol(letter: str) -> str:
    return f"<{letter.lower()}>"


def _ways_to_say_phrase(
    text: str, entered: Sequence[str], language: Language
) -> Iterator[tuple[Phones, float]]:
    yield from _entered_ways(entered, language)
    for saying in sayings(text, language):
        words = [
            [(_letter_symbol(word),)]
            if is_letter(word)
            else [(*way, WORD_EDGE) for way in pronounce(word, language)]
            for word in saying
        ]
        for choice in islice(product(*filter(None, words)), WAYS_OF_A_SAYING):
            if way := sum(choice, ()):
                yield way[:-1] if way[-1] == WORD_EDGE else way, 0.0


def _entered_ways(entered: Sequence[str], language: Language) -> Iterator[tuple[Phones, float]]:
    for pronunciation in entered:
        try:
            yield phones_of_ipa(to_ipa(pronunciation, language.code), language), 0.0
        except RecognizerError as error:
            log.warning("%s", error)


def _ways_to_say(
    name: str, given_as: Mapping[str, float], entered: Sequence[str], language: Language
) -> Iterator[tuple[Phones, float]]:
    yield from _entered_ways(entered, language)
    if _NO_PERSONS_NAME.search(name):
        for saying in sayings(name, language):
            words = (language.letters[w.lower()] if is_letter(w) else pronounce(w, language) for w in saying)
            if phones := sum((ways[0] for ways in words if ways), ()):
                yield phones, AS_WRITTEN * bool(entered)
    for form, weight in given_as.items():
        ways = pronounce(form, language)
        weight += AS_WRITTEN * bool(entered)
        yield from ((way, weight) for way in ways)
        if (known := in_dictionary(form, language)) and (read_out := letter_to_sound(form, language)):
            yield read_out, weight + AS_WRITTEN
        for usual in ways[:1]:
            yield from ((way, weight + OTHER_READING) for way in other_readings(form, usual, language))
        origin = origin_of(form, language)
        if origin and not (known and origin.unlisted_only) and (native := origin.read(form)):
            yield native, weight + origin.weight + AS_WRITTEN * known


class _Packer:
    def __init__(self, index: Mapping[str, int]) -> None:
        self._index = index
        self._symbols = bytearray()
        self._lengths: list[int] = []
        self._weights: list[float] = []
        self._counts: list[int] = []

    def add(self, ways: Iterator[tuple[Sequence[str], float]]) -> None:
        """One name's ways. Of equal ones the first counts."""
        distinct: dict[bytes, float] = {}
        for way, weight in ways:
            distinct.setdefault(bytes(map(self._index.__getitem__, way[:MAX_SYMBOLS])), weight)
        self._symbols += b"".join(distinct)
        self._lengths += map(len, distinct)
        self._weights += distinct.values()
        self._counts.append(len(distinct))

    def ways(self) -> Ways:
        weights = np.array(self._weights, np.float32)
        return Ways(
            np.frombuffer(self._symbols, np.uint8), offsets(self._lengths), weights, offsets(self._counts)
        )
