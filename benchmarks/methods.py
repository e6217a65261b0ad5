"""The recognizer with some of its methods left out, or with the thesis's phone loop in place of spotting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.names.candidates.gathering import NEAR_NAMES, Finder, Hits
from namedial.recognizer.names.candidates.nearest import Neighbours, phone_confusions
from namedial.recognizer.names.grammar.loops import FreeReading
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.names.vocabulary import Vocabulary
from namedial.recognizer.search.graph import Floats
from namedial.recognizer.search.trees import Ways
from namedial.recognizer.search.viterbi import Search


@dataclass(frozen=True)
class Methods:
    trees: bool = True
    spotting: bool = True
    letter_loop: bool = True
    phone_loop: bool = True  # only without spotting
    confusions: bool = True
    pronunciations: bool = True

    def applied_to(self, recognizer: Recognizer) -> Recognizer:
        vocabulary = recognizer.vocabulary if self.pronunciations else _unpronounced(recognizer.vocabulary)
        changed = Recognizer(
            vocabulary,
            recognizer.second_opinion,
            recognizer.tuning,
            encoder=bool(recognizer.encoder),
            transcriber=recognizer.transcriber,
            interpret=recognizer.interpret,
        )
        changed.finder = _PartialFinder(vocabulary, recognizer.tuning, self)
        return changed


class _PlainNeighbours(Neighbours):
    def by_confusions(self, query: bytes, strings: Sequence[bytes]) -> NDArray[np.intp]:
        return np.arange(len(strings))


class _PartialFinder(Finder):
    def __init__(self, vocabulary: Vocabulary, tuning: Tuning, methods: Methods) -> None:
        super().__init__(vocabulary, tuning)
        self._methods, tables = methods, vocabulary.tables
        kind = Neighbours if methods.confusions else _PlainNeighbours
        self.spelled_surnames = kind(tables.surnames.spelled, self.spelled_surnames.costs)
        self.spelled_givens = kind(tables.givens.spelled, self.spelled_givens.costs)
        self._spoken_surnames = kind(tables.surnames.spoken, phone_confusions(vocabulary.model.acoustic))

    def first_pass(self, trees: Search, free: FreeReading) -> Hits:
        if self._methods.trees:
            return super().first_pass(trees, free)
        self.consult_loops(hits := Hits(), free)
        return hits

    def spot(self, hits: Hits, scores: Floats, thorough: bool = False) -> None:
        if self._methods.spotting and self._methods.pronunciations:
            super().spot(hits, scores, thorough)

    def consult_loops(self, hits: Hits, free: FreeReading) -> None:
        hits.doubtful = True
        if self._methods.letter_loop:
            super().consult_loops(hits, free)
        if self._methods.phone_loop and not self._methods.spotting and free.phones and free.may_be_spoken:
            hits.surnames += self._spoken_surnames.nearest(free.phones, NEAR_NAMES)


def _unpronounced(vocabulary: Vocabulary) -> Vocabulary:
    """The joint models then take a said name as said in an unknown way."""
    tables, lists = vocabulary.tables, {}
    for kind in ("surnames", "givens"):
        symbols, starts, weights, firsts = getattr(tables, kind).spoken
        none = Ways(symbols[:0], starts[:1], weights[:0], np.zeros_like(firsts))
        lists[kind] = getattr(tables, kind)._replace(spoken=none)
    return replace(vocabulary, tables=tables._replace(**lists))
