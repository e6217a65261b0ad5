"""Search a finished turn for spoken names, and for people: from each likely name to all its bearers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.states import SILENCE, STATES_PER_PHONE
from namedial.recognizer.names.grammar.labels import Kind, unpack
from namedial.recognizer.names.vocabulary import Vocabulary
from namedial.recognizer.search.graph import START, Floats
from namedial.recognizer.search.spotting import spot_in_trees, spot_pairs
from namedial.recognizer.search.trees import spread

# In nats, chosen on `people` and `spoken`.
FILLER_COST = 1.4  # a frame of speech that a name leaves to other words
TREE_BEAM = 7.0
PAIR_BEAM, WIDE_PAIR_BEAM = 10.0, 25.0
SURNAME_FIRST = -2.0
SEEDS = 120  # given names, and as many surnames, whose bearers are tried
WAYS = 4  # times that one name may be found, by its pronunciations
MOST_PAIRS = 30_000  # of either kind of seed


class Spotted(NamedTuple):
    """Indices, the likeliest first."""

    surnames: list[int]
    givens: list[int]
    people: list[int]


class SpokenNames:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._tables, inventory = vocabulary.tables, vocabulary.model.inventory
        self._leaves, self._columns = inventory.states.leaves, inventory.states.first_letter_column
        self._phones = np.empty((inventory.phones.max() + 1, STATES_PER_PHONE), np.int32)
        self._phones[inventory.phones] = self._leaves

    def search(self, scores: Floats, thorough: bool = False) -> Spotted:
        """`scores`: (frames, columns), relative to each frame's best.

        `thorough`: neither name need be among the best by itself, as everyone in a short list is tried.
        """
        filler = np.maximum(scores[:, SILENCE], np.float32(-FILLER_COST))
        gains = np.ascontiguousarray(scores[:, : self._columns].T - filler)
        trees = self._tables.trees
        labels, totals = spot_in_trees(
            trees, trees.targets.item(trees.starts[START]), self._phones, gains, TREE_BEAM
        )
        kinds, names = unpack(labels)
        surnames, givens = (
            _best(names[kinds == kind], totals[kinds == kind])[:SEEDS]
            for kind in (Kind.SPOKEN_SURNAME, Kind.SPOKEN_GIVEN)
        )
        people = self._people(surnames, givens, gains, thorough) if self._tables.givens.size else []
        return Spotted(surnames.tolist(), givens.tolist(), people)

    def _people(self, surnames: NDArray, givens: NDArray, gains: Floats, thorough: bool) -> list[int]:
        people, reversed_gains = self._tables.people, np.ascontiguousarray(gains[:, ::-1])
        surname = self._tables.surnames.spoken, people.surnames
        given = self._tables.givens.spoken, people.givens
        by_surname = spread(people.firsts, surnames)[1][:MOST_PAIRS]
        by_given = people.by_given[spread(people.given_firsts, givens)[1][:MOST_PAIRS]]
        everyone = people.by_given if thorough and len(people.by_given) <= MOST_PAIRS else by_given
        beam, tried, totals = WIDE_PAIR_BEAM if thorough else PAIR_BEAM, [], []
        for pairs, seed, partner, backward in (
            (by_surname, surname, given, False),
            (by_surname, surname, given, True),
            (everyone, given, surname, False),
            (by_given, given, surname, True),
        ):
            names = (seed[0], seed[1][pairs].astype(np.intp), partner[0], partner[1][pairs].astype(np.intp))
            found = spot_pairs(*names, self._leaves, reversed_gains if backward else gains, backward, beam)
            tried.append(pairs)
            totals.append(found + people.priors[pairs] + SURNAME_FIRST * (backward == (seed is given)))
        every, scores = np.concatenate(tried), np.concatenate(totals)
        near = scores > -TREE_BEAM - beam
        return _best(every[near], scores[near])[:SEEDS].tolist()


def _best(items: NDArray, scores: NDArray) -> NDArray:
    """The first few by their scores, each once. Only those are sorted, of up to some 100,000."""
    few = np.sort(np.argpartition(-scores, min(WAYS * SEEDS, len(scores)) - 1)[: WAYS * SEEDS])
    items = items[few[np.argsort(-scores[few], kind="stable")]]
    return items[np.sort(np.unique(items, return_index=True)[1])]
