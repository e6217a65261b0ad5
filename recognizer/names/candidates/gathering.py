"""Gather the few names that are worth scoring exactly: from the trees, the loops and earlier turns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from namedial.recognizer.hearing import OTHER_GIVEN_ODDS, Entry, Expect
from namedial.recognizer.names.candidates.mentions import place_words
from namedial.recognizer.names.candidates.nearest import (
    MAX_QUERY,
    SHORTLIST,
    Neighbours,
    letter_confusions,
)
from namedial.recognizer.names.candidates.spoken import SpokenNames
from namedial.recognizer.names.grammar.forms import Shape
from namedial.recognizer.names.grammar.labels import Kind, unpack
from namedial.recognizer.names.grammar.loops import FreeReading
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.names.vocabulary import Vocabulary
from namedial.recognizer.search.graph import Floats
from namedial.recognizer.search.lattice import ranked_labels
from namedial.recognizer.search.trees import spread
from namedial.recognizer.search.viterbi import Search

NONE = -1
OTHER = -2  # as a given name: one that no bearer of the surname has
# How many of each are kept.
TREE_NAMES = 30  # said, and as many spelled
NEAR_NAMES = 25
GIVEN_NAMES = 12
LONE_GIVEN_NAMES = 4
NEAREST = 5
SPOTTED_NAMES, SPOTTED_PEOPLE, NEAREST_SPOTTED = 16, 12, 3
PLACES = 6
OTHER_GIVEN_SURNAMES = 12
PEOPLE = 80
WRITTEN_NAMES, WRITTEN_PARTNERS = 3, 20  # near a word of a transcript: alone, and as one of two names
LONG_SPELLING = 7  # letters
FEW_NAMESAKES = 6  # up to here, everyone of a likely name is tried, whatever was heard of the other name
PAIRED_SURNAMES = 1000  # whose bearers are compared with a spelling of two names


class CandidateName(NamedTuple):
    """Indices of a surname and a given name, of which one may be NONE. The given name may be OTHER."""

    surname: int
    given: int
    prior: float

    @property
    def shape(self) -> Shape:
        if self.given == OTHER:
            return Shape.OTHER_GIVEN
        return Shape((self.surname != NONE) + 2 * (self.given != NONE))


@dataclass
class Hits:
    """Names that may have been said, the likeliest of each source first."""

    surnames: list[int] = field(default_factory=list)
    givens: list[int] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    people: list[int] = field(default_factory=list)
    nearest: list[CandidateName] = field(default_factory=list)  # to a long spelling, or to a spoken full name
    spotted: bool = False  # `people` holds all who fit a spoken name
    doubtful: bool = False  # the trees did not explain the audio as well as the loops


class Finder:
    def __init__(self, vocabulary: Vocabulary, tuning: Tuning) -> None:
        self.vocabulary, self.tuning, self._tables = vocabulary, tuning, vocabulary.tables
        self._spoken_names = SpokenNames(vocabulary)
        letters = letter_confusions(vocabulary.model.acoustic)
        self.spelled_surnames = Neighbours(self._tables.surnames.spelled, letters)
        self.spelled_givens = Neighbours(self._tables.givens.spelled, letters)

    @cached_property
    def written_places(self) -> dict[str, int]:
        places = self._tables.places
        return place_words(map(places.text, range(places.size)), self.vocabulary.model.language)

    def warm_up(self, transcripts: bool = False) -> None:
        if transcripts:
            _ = self.written_places
        self.add_spelled(Hits(), bytes(4))
        self.spot(Hits(), np.zeros((4, self.vocabulary.model.acoustic.states.size), np.float32))

    def first_pass(self, trees: Search, free: FreeReading) -> Hits:
        hits = Hits()
        kinds, names = unpack(ranked_labels(trees.marks, trees.frames, self.tuning.tree_beam)[0])
        for found, wanted, count in (
            (hits.surnames, (Kind.SPELLED_SURNAME, Kind.SPOKEN_SURNAME), TREE_NAMES),
            (hits.givens, (Kind.SPELLED_GIVEN, Kind.SPOKEN_GIVEN), GIVEN_NAMES),
            (hits.places, (Kind.PLACE,), PLACES),
        ):
            found += names[
                np.sort(np.concatenate([np.flatnonzero(kinds == k)[:count] for k in wanted]))
            ].tolist()
        best = trees.n_best(1)
        one_spelling = best and sum(unpack(m.label)[0] == Kind.SPELLED_SURNAME for m in best[0].marks) < 2
        if not (one_spelling and best[0].score > free.score):
            self.consult_loops(hits, free)
        return hits

    def spot(self, hits: Hits, scores: Floats, thorough: bool = False) -> None:
        """What the spotter finds comes first, and then only the best of the other sources is needed."""
        surnames, givens, people = self._spoken_names.search(scores, thorough)
        count = SPOTTED_NAMES // 2 if people else SPOTTED_NAMES
        hits.surnames[:] = [*surnames[:count], *hits.surnames[:count]]
        hits.givens[:] = [*givens[: GIVEN_NAMES // 2], *hits.givens[: GIVEN_NAMES // 2]]
        hits.people[:0] = people[:SPOTTED_PEOPLE]
        hits.nearest += map(self._person, people[:NEAREST_SPOTTED])
        hits.spotted = True

    def narrowed(self, hits: Hits, best: Sequence[CandidateName]) -> Hits:
        """Only the candidates `best`, to be searched again."""
        return Hits(
            [surname for surname, _, _ in best if surname != NONE],
            [given for _, given, _ in best if given >= 0] + hits.givens[:LONE_GIVEN_NAMES],
            hits.places,
            [pair for one in best if min(one[:2]) >= 0 for pair in self._bearers([one.surname], [one.given])],
            doubtful=hits.doubtful,
        )

    def consult_loops(self, hits: Hits, free: FreeReading) -> None:
        hits.doubtful = True
        if free.may_be_spelled:
            self.add_spelled(hits, free.letters)

    def add_spelled(self, hits: Hits, letters: bytes) -> None:
        surnames = self.spelled_surnames.nearest(letters, NEAR_NAMES)
        pairs = self._people_near(letters[:MAX_QUERY])[:NEAR_NAMES] if self._tables.givens.size else []
        hits.surnames += surnames
        hits.givens += self.spelled_givens.nearest(letters, GIVEN_NAMES // 2)
        hits.people += pairs
        if not hits.nearest and len(letters) >= LONG_SPELLING:
            hits.nearest = [*map(self._surname, surnames[:NEAREST]), *map(self._person, pairs[:NEAREST])]

    def add_written(self, hits: Hits, words: Sequence[bytes], whole: bytes) -> None:
        """The names nearest to some words of a transcript, and all who bear two of them or of those heard.

        `whole`: all the words run together, as a transcriber cuts a foreign name in other places.
        """
        surnames, givens = hits.surnames[:WRITTEN_PARTNERS], [*hits.givens]
        nearest: list[int] = []
        for letters in words:
            near = self.spelled_surnames.nearest(letters, WRITTEN_PARTNERS)
            hits.surnames += near[:WRITTEN_NAMES]
            surnames, nearest = surnames + near, nearest + near[:1]
            givens += (
                self.spelled_givens.nearest(letters, WRITTEN_PARTNERS) if self._tables.givens.size else []
            )
        hits.surnames[:0] = nearest  # where they also get the answer "someone else of that surname"
        both = self._bearers(list(dict.fromkeys(nearest + surnames)), givens)[:SPOTTED_PEOPLE]
        is_full_name = self._tables.givens.size and LONG_SPELLING <= len(whole) <= MAX_QUERY
        alike = self._people_near(whole)[:WRITTEN_NAMES] if is_full_name else []
        hits.people += both + alike + self._likely_people(nearest, [])
        hits.nearest += map(self._person, dict.fromkeys(both[:NEAREST_SPOTTED] + alike))

    def is_listed(self, given: str, surname: str) -> bool:
        """In the usual capitals."""
        first, last = self._tables.givens.find(given.title()), self._tables.surnames.find(surname.title())
        return first is not None and last is not None and bool(self._bearers([last], [first]))

    def add_entries(self, hits: Hits, entries: Iterable[Entry]) -> None:
        tables = self._tables
        for entry in entries:
            surname, given = tables.surnames.find(entry.surname), tables.givens.find(entry.given)
            place = None if entry.given else tables.places.find(entry.surname)
            if place is not None and place not in hits.places and len(hits.places) < 2 * PLACES:
                hits.places.append(place)
            if surname is not None:
                hits.surnames.append(surname)
            if given is not None:
                hits.givens.append(given)
            if surname is not None and given is not None:
                hits.people += self._bearers([surname], [given])

    def candidates(self, hits: Hits, expect: Expect) -> list[CandidateName]:
        tables, people = self._tables, self._tables.people
        surnames, givens = list(dict.fromkeys(hits.surnames)), list(dict.fromkeys(hits.givens))
        paired = tables.givens.size and not hits.spotted
        pairs = list(dict.fromkeys(hits.people + (self._likely_people(surnames, givens) if paired else [])))
        surnames = list(dict.fromkeys(surnames + people.surnames[hits.people].tolist()))
        alone = givens if expect is Expect.GIVEN else givens[:LONE_GIVEN_NAMES]
        # Unless asked for it, nobody gives only a given name that hundreds bear: "Michael" is then a surname.
        most = 0.0 if expect is Expect.GIVEN else math.log(FEW_NAMESAKES / max(len(people.priors), 1))
        lone_givens = [
            CandidateName(NONE, name, min(tables.givens.priors.item(name), most)) for name in alone
        ]
        strangers = self._other_givens(surnames)
        return [*map(self._surname, surnames), *lone_givens, *map(self._person, pairs), *strangers]

    def _other_givens(self, surnames: Sequence[int]) -> list[CandidateName]:
        """Someone unlisted for each of the likeliest surnames whose bearers have given names."""
        firsts, priors = self._tables.people.firsts, self._tables.surnames.priors
        borne = [name for name in surnames if firsts[name] < firsts[name + 1]][:OTHER_GIVEN_SURNAMES]
        return [CandidateName(name, OTHER, priors.item(name) + math.log(OTHER_GIVEN_ODDS)) for name in borne]

    def _surname(self, name: int) -> CandidateName:
        return CandidateName(name, NONE, self._tables.surnames.priors.item(name))

    def _person(self, pair: int) -> CandidateName:
        people = self._tables.people
        return CandidateName(people.surnames.item(pair), people.givens.item(pair), people.priors.item(pair))

    def _likely_people(self, surnames: Sequence[int], givens: Sequence[int]) -> list[int]:
        people = self._tables.people
        pairs = self._bearers(surnames, givens)
        for rank in range(max(len(surnames), len(givens))):
            for name in surnames[rank : rank + 1]:
                first, last = people.firsts[name : name + 2].tolist()
                pairs += range(first, last) if last - first <= FEW_NAMESAKES else ()
            for name in givens[rank : rank + 1]:
                first, last = people.given_firsts[name : name + 2].tolist()
                pairs += people.by_given[first:last].tolist() if last - first <= FEW_NAMESAKES else ()
        return list(dict.fromkeys(pairs))[:PEOPLE]

    def _bearers(self, surnames: Sequence[int], givens: Sequence[int]) -> list[int]:
        """The pairs that have one of the surnames and one of the given names."""
        pairs = spread(self._tables.people.firsts, np.array(surnames, int))[1]
        return pairs[np.isin(self._tables.people.givens[pairs], givens)].tolist()

    def _people_near(self, letters: bytes) -> list[int]:
        """Those whose two names, in either order, are nearest to the letters cut at any place."""
        cuts = range(2, len(letters) - 1)
        if not cuts:
            return []
        heads, tails = [letters[:cut] for cut in cuts], [letters[cut:] for cut in cuts]
        surnames = self.spelled_surnames.distances(tails + heads)
        givens = self.spelled_givens.distances(heads + tails)
        # No surname can do better than with the nearest of all given names.
        bounds = (surnames + givens.min(axis=1, keepdims=True)).min(axis=0)
        people = self._tables.people
        pairs = spread(people.firsts, np.argsort(bounds, kind="stable")[:PAIRED_SURNAMES])[1]
        totals = surnames[:, people.surnames[pairs]] + givens[:, people.givens[pairs]]
        totals[len(heads) :] += 1  # the surname comes first less often
        near = np.argsort(totals.min(axis=0), kind="stable")[:SHORTLIST]
        pairs, turned = pairs[near], totals[:, near].argmin(axis=0) >= len(heads)
        firsts = self.spelled_givens.first_ways(people.givens[pairs])
        lasts = self.spelled_surnames.first_ways(people.surnames[pairs])
        joined = [b + a if turn else a + b for a, b, turn in zip(firsts, lasts, turned, strict=True)]
        return pairs[self.spelled_surnames.by_confusions(letters, joined)].tolist()
