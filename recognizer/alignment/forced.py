"""Forced alignment of a transcript with the Gaussian HMM."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from namedial.recognizer.acoustic.gaussian import STATES_PER_PHONE
from namedial.recognizer.lexicon.language import Language, Phones
from namedial.recognizer.lexicon.pronunciation import pronounce, words_of
from namedial.recognizer.search.graph import ENTRY, START, Floats, GraphBuilder, Units, UnitsBuilder
from namedial.recognizer.search.viterbi import Search

BEAMS = (150.0, 600.0)  # nats; the wider one is tried where the first loses the path
TOKEN_LIMIT = 400
PAUSE_WEIGHT = -4.0  # keeps a stop's closure from passing as a pause


class WordToAlign(NamedTuple):
    text: str
    is_letter: bool
    ways: list[Phones]


class AlignedWord(NamedTuple):
    """`edges`: the 10 ms frame at which each state of each phone starts, then the word's end."""

    text: str
    is_letter: bool
    phones: Phones
    edges: tuple[int, ...]


def transcript(text: str, language: Language) -> list[WordToAlign]:
    """A lone "a" or "I" is a word in a sentence, and a letter among other letters."""
    words = words_of(text)
    letters = [word for word in words if word in language.letters]
    spelling = len(letters) == len(words) or any(word not in language.one_letter_words for word in letters)
    spelled = [spelling and word in language.letters for word in words]
    return [
        WordToAlign(word, is_letter, ways)
        for word, is_letter in zip(words, spelled, strict=True)
        if (ways := language.letters[word] if is_letter else pronounce(word, language))
    ]


class Aligner:
    """The graph of one transcript: its words in turn, in any of their ways, with optional pauses."""

    def __init__(self, words: Sequence[WordToAlign], language: Language) -> None:
        self._units = _state_units(len(language.phones))
        pause = STATES_PER_PHONE * len(language.phones)
        self._ways: list[tuple[WordToAlign, Phones]] = []
        builder = GraphBuilder()
        node = START
        for position, word in enumerate([*words, None]):
            before, after = builder.nodes(), builder.nodes()
            builder.arc(node, before)
            builder.arc(node, before, pause, PAUSE_WEIGHT if word and position else 0)
            self._end, node = before, after
            for way in word.ways if word else []:
                states = np.array(phone_states(way, language))
                inner = builder.nodes(len(states)) + np.arange(len(states))
                builder.arc(before, inner[0], label=len(self._ways))
                builder.arcs(inner, [*inner[1:], after], states, labels=len(self._ways))
                self._ways.append((word, way))  # type: ignore[arg-type]
        self._graph = builder.build()

    def align(self, scores: Floats) -> list[AlignedWord] | None:
        """None where the words do not fit the audio."""
        for beam in BEAMS:
            search = Search(self._graph, self._units, beam, TOKEN_LIMIT)
            search.advance(scores)
            if path := search.path_to(self._end):
                break
        else:
            return None
        edges: dict[int, list[int]] = {}
        for mark in path.marks:
            edges.setdefault(mark.label, []).append(mark.frame)
        return [
            AlignedWord(word.text, word.is_letter, way, tuple(edges[label]))
            for label in edges
            for word, way in [self._ways[label]]
        ]


def phone_states(phones: Phones, language: Language) -> list[int]:
    return [STATES_PER_PHONE * language.phones.index(p) + k for p in phones for k in range(STATES_PER_PHONE)]


@cache
def _state_units(phones: int) -> Units:
    """Each state as a unit of its own, so that it can leave a mark."""
    builder = UnitsBuilder()
    for state in range(STATES_PER_PHONE * phones + 1):
        builder.finish(builder.extend(ENTRY, [[state]]))
    return builder.build()
