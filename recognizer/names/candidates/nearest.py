"""The names nearest to a string of letters or phones: by edit distance, then weighted by confusions."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from namedial.recognizer.acoustic.model import AcousticModel
from namedial.recognizer.compiled import njit
from namedial.recognizer.search.graph import Floats, Ints, offsets
from namedial.recognizer.search.trees import Ways

SHORTLIST = 300  # ways that pass from the plain distance to the weighted one
MAX_QUERY = 60
GAP_COST = 0.9  # of a missing or extra symbol, where the most unlike symbols cost 1


class Neighbours:
    """Finds ways by their symbols. Symbols from `len(costs)` on are signs, which do not count."""

    def __init__(self, ways: Ways, costs: Floats) -> None:
        self._ways, self.costs = ways, costs
        self.owners = ways.owners

    @cached_property
    def _by_length(self) -> tuple[list[bytes], NDArray[np.intp], NDArray[np.intp]]:
        """The ways as strings, shortest first; which way each is; and where each length begins."""
        packed, starts = self._ways.symbols.tobytes(), self._ways.starts.tolist()
        signs = bytes(range(len(self.costs), 256))
        strings = [packed[a:b].translate(None, signs) for a, b in pairwise(starts)]
        lengths = np.fromiter(map(len, strings), int)
        order = np.argsort(lengths, kind="stable")
        return (
            [strings[way] for way in order.tolist()],
            order,
            np.searchsorted(lengths[order], np.arange(256)),
        )

    def nearest(self, query: bytes, count: int) -> list[int]:
        """Names, the nearest first."""
        query = query[:MAX_QUERY]
        strings, order, firsts = self._by_length
        slack = 1 + len(query) // 5
        first, last = firsts[max(len(query) - slack, 0)], firsts[len(query) + slack + 1]
        distances = _distances([query], strings[first:last])[0]
        near = first + np.argsort(distances, kind="stable")[:SHORTLIST]
        near = near[self.by_confusions(query, [strings[index] for index in near.tolist()])]
        ways = order[near]
        return list(dict.fromkeys(self.owners[ways].tolist()))[:count]

    def distances(self, queries: Sequence[bytes]) -> NDArray[np.uint8]:
        """(queries, names): the plain distance to each name's nearest way."""
        strings, order, _ = self._by_length
        by_way = np.empty((len(queries), len(order) + 1), np.uint8)
        by_way[:, order] = _distances(queries, strings)
        by_way[:, -1] = MAX_QUERY
        return np.minimum.reduceat(by_way, self._ways.firsts[:-1], axis=1)

    def first_ways(self, names: NDArray) -> list[bytes]:
        """Each name's first way; empty if it has none."""
        symbols, starts, _, firsts = self._ways
        spans = zip(
            starts[firsts[names]], starts[np.minimum(firsts[names] + 1, firsts[names + 1])], strict=True
        )
        return [symbols[start:end].tobytes() for start, end in spans]

    def by_confusions(self, query: bytes, strings: Sequence[bytes]) -> NDArray[np.intp]:
        """The order of the strings, the nearest first."""
        heard, symbols = (np.frombuffer(bytearray(string), np.uint8) for string in (query, b"".join(strings)))
        return np.argsort(
            _weighted(heard, symbols, offsets(list(map(len, strings))), self.costs), kind="stable"
        )


def _distances(queries: Sequence[bytes], strings: Sequence[bytes]) -> NDArray[np.uint8]:
    return cdist(queries, strings, scorer=Levenshtein.distance, dtype=np.uint8)


def letter_confusions(model: AcousticModel) -> Floats:
    states = model.states
    return _confusions(
        model, [states.letter_columns[c, ways[0]] for c, ways in states.language.letters.items()]
    )


def phone_confusions(model: AcousticModel) -> Floats:
    return _confusions(
        model, [np.unique(model.states.leaves[:, phone]) for phone in range(model.states.edge)]
    )


def _confusions(model: AcousticModel, columns: Sequence[Sequence[int] | NDArray]) -> Floats:
    """The cost of hearing one symbol for another: low where the network's weights for the two are alike."""
    vectors = np.array([model.weights.output[:, list(own)].mean(axis=1) for own in columns])
    vectors -= vectors.mean(axis=0)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9
    costs = np.clip(1 - 1.5 * vectors @ vectors.T, 0.3, 1)
    np.fill_diagonal(costs, 0)
    return costs.astype(np.float32)


@njit(cache=True, nogil=True)
def _weighted(heard: NDArray[np.uint8], symbols: NDArray[np.uint8], starts: Ints, costs: Floats) -> Floats:
    distances = np.empty(len(starts) - 1, np.float32)
    row = np.empty(len(heard) + 1, np.float32)
    for index in range(len(distances)):
        for position in range(len(row)):
            row[position] = position * GAP_COST
        for symbol in symbols[starts[index] : starts[index + 1]]:
            if symbol >= len(costs):
                continue
            diagonal = row[0]
            row[0] += GAP_COST
            for position in range(1, len(row)):
                swapped = diagonal + costs[symbol, heard[position - 1]]
                diagonal = row[position]
                row[position] = min(swapped, min(diagonal, row[position - 1]) + GAP_COST)
        distances[index] = row[-1]
    return distances
