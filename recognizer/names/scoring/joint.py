"""The candidates' joint models: one small graph in which each is said and spelled in every form."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.hearing import Expect, Mode, Phrases
from namedial.recognizer.names.candidates.gathering import CandidateName, Hits
from namedial.recognizer.names.grammar.chains import Chains, Slots, add_spoken, lay_out
from namedial.recognizer.names.grammar.forms import SPOKEN_PARTS, UNKNOWN_PARTS, Shape, answer_cost, form_tree
from namedial.recognizer.names.grammar.labels import Kind, label
from namedial.recognizer.names.grammar.requests import RequestGrammar
from namedial.recognizer.names.vocabulary import Vocabulary
from namedial.recognizer.search.graph import EMPTY, Graph
from namedial.recognizer.search.trees import DOUBLE

PLACES_AFTER_NAME = 4  # the likeliest; each costs its arcs once for every candidate
HEARD_GIVENS = 6  # of the first pass, that are tried as the given name of someone unlisted

_KINDS = {
    **dict.fromkeys("SU", Kind.SPOKEN_SURNAME),
    **dict.fromkeys("spw", Kind.SPELLED_SURNAME),
    **dict.fromkeys("GX", Kind.SPOKEN_GIVEN),
    **dict.fromkeys("gx", Kind.SPELLED_GIVEN),
}


class Detail(NamedTuple):
    """What the models allow for. Each is on only where it is needed."""

    worded: bool  # "M as in Mike"
    slips: bool  # a wrong, missing or extra letter
    lettered: bool = True  # letters were heard; else a name "said in an unknown way" only crowds out the rest


class JointModels:
    """Every part of a path leaves a mark at its start and its end, and every whole path one at its end."""

    def __init__(
        self, vocabulary: Vocabulary, expect: Expect, mode: Mode | None, detail: Detail, phrases: Phrases = ()
    ) -> None:
        self._tables, self._inventory = vocabulary.tables, vocabulary.model.inventory
        self._expect, self._mode, self._detail = expect, mode, detail
        self._letters = self._inventory.symbols if detail.worded else self._inventory.plain_symbols
        self._grammar = RequestGrammar.shared(self._inventory, vocabulary.model.prices, expect, phrases)
        self._charge = vocabulary.model.prices.charge
        self._builder, self._hub = self._grammar.builder, self._grammar.hub
        self._slots: dict[str, list[Slots]] = defaultdict(list)

    def build(self, candidates: Sequence[CandidateName], hits: Hits) -> Graph:
        tails = self._grammar.tails(label(Kind.CANDIDATE, np.arange(len(candidates))))
        shapes = np.array([candidate.shape for candidate in candidates], int)
        names = np.array([candidate[:2] for candidate in candidates], int)
        heard_givens = np.array([*dict.fromkeys(hits.givens)][:HEARD_GIVENS], int)
        for shape in np.unique(shapes).tolist():
            self._add_candidates(Shape(shape), names[shapes == shape], tails[shapes == shape], heard_givens)
        for part, found in self._slots.items():
            self._add_part(part, Slots(*(np.concatenate(field) for field in zip(*found, strict=True))))
        if hits.places:
            self._add_places(np.array(hits.places), tails, shapes)
        return self._builder.build()

    def _new(self, count: int) -> NDArray[np.intp]:
        return self._builder.nodes(count) + np.arange(count)

    def _add_candidates(
        self, shape: Shape, names: NDArray[np.intp], tails: NDArray[np.intp], heard_givens: NDArray[np.intp]
    ) -> None:
        """A state of a tree of forms is two nodes, with the optional gap between them.

        The candidates share their nodes for as long as only unknown parts have been said.
        """
        steps, ends = form_tree(shape, self._expect, self._mode)
        states = [np.array([self._hub])]
        for state, part in steps:
            sources = states[state] if part in UNKNOWN_PARTS else np.resize(states[state], len(names))
            done, ready = self._new(2 * len(sources)).reshape(2, -1)
            self._builder.arcs(done, ready, np.array([[EMPTY], [self._inventory.gap]]))
            states.append(ready)
            if part == "M":
                self._builder.arcs(sources, done, self._inventory.any_name, 0, label(Kind.MIDDLE_NAME))
                continue
            if part not in UNKNOWN_PARTS:
                self._slots[part].append(Slots(sources, done, names[:, int(part in "Gg")]))
                continue
            self._add_unknown(part, sources, done)
            if part != "U" and state == 0:
                self._add_heard_givens(part, heard_givens, done[0])
        for state, costs in ends:
            self._builder.arcs(states[state], tails, EMPTY, *self._charge(*costs))

    def _add_part(self, part: str, slots: Slots) -> None:
        builder, names = self._builder, self._tables.givens if part in "Gg" else self._tables.surnames
        inner = Slots(self._new(len(slots.names)), self._new(len(slots.names)), slots.names)
        lead = self._inventory.with_ if part == "w" else EMPTY
        builder.arcs(slots.sources, inner.sources, lead, 0, label(_KINDS[part]))
        builder.arcs(inner.targets, slots.targets, EMPTY, 0, label(Kind.PART_END))
        if part not in SPOKEN_PARTS:
            self._add_spelled(lay_out(builder, names.spelled, inner), part)
        else:
            add_spoken(builder, self._inventory, lay_out(builder, names.spoken, inner))

    def _add_unknown(self, part: str, sources: NDArray[np.intp], targets: NDArray[np.intp]) -> None:
        """Any given name, or a surname that is said in an unknown way, so that its spelling decides."""
        builder, inventory = self._builder, self._inventory
        starts, middles, ends = self._new(3 * len(sources)).reshape(3, -1)
        builder.arcs(sources, starts, EMPTY, 0, label(_KINDS[part]))
        builder.arcs(ends, targets, EMPTY, 0, label(Kind.PART_END))
        if part == "U" and not self._detail.lettered:
            return
        if part == "U":
            builder.arcs(starts, ends, inventory.any_name, *self._charge("unknown_way"))
        elif part == "X":
            builder.arcs(starts, ends, inventory.any_word, *self._charge("unknown_given"))
        else:
            letters = self._letters[: len(inventory.doubles), None]
            for before, after in ((starts, middles), (middles, ends), (ends, ends)):
                builder.arcs(before, after, letters, *self._charge("unknown_letter"))

    def _add_heard_givens(self, part: str, givens: NDArray[np.intp], target: int) -> None:
        """Other people's given names fit far better than the model of any name does."""
        starts = self._new(len(givens))
        self._builder.arcs(self._hub, starts, EMPTY, *self._charge("heard_given"))
        self._slots["G" if part == "X" else "g"].append(Slots(starts, np.full(len(givens), target), givens))

    def _add_spelled(self, chains: Chains, part: str) -> None:
        builder, inventory = self._builder, self._inventory
        symbols, before, first, last, sources, targets, weights = chains
        after = before + 1
        builder.arcs(before, after, self._letters[symbols])
        signs = symbols >= len(inventory.doubles)
        twins = np.flatnonzero((symbols[:-1] == symbols[1:]) & ~last[:-1] & ~signs[:-1])
        builder.arcs(before[twins], after[twins + 1], inventory.doubles[symbols[twins]], DOUBLE)
        if part == "w":
            builder.arcs(sources, before, EMPTY, weights)
            builder.arcs(before, targets, self._letters[symbols])
            builder.arcs(before[twins], targets[twins], inventory.doubles[symbols[twins]])
            return
        builder.arcs(sources[first], before[first], EMPTY, weights[first])
        builder.arcs(before[signs], after[signs])
        if part == "p":
            builder.arcs(after[~last], targets[~last])
            return
        builder.arcs(after[last], targets[last])
        if not self._detail.slips:
            return
        anywhere, slip = np.append(before[first], after), label(Kind.SLIP)
        builder.arcs(before, after, EMPTY, *self._charge("missing_letter", mark=slip))
        builder.arcs(before, after, inventory.any_letter, *self._charge("wrong_letter", mark=slip))
        builder.arcs(anywhere, anywhere, inventory.any_letter, *self._charge("extra_letter", mark=slip))

    def _add_places(self, places: NDArray[np.intp], tails: NDArray[np.intp], shapes: NDArray) -> None:
        """Each place alone, after each candidate, and after another place: "the pharmacy at Northgate"."""
        inventory, alone = self._inventory, self._grammar.tails(label(Kind.ONLY_PLACE, places))
        leads = [(EMPTY, ()), (inventory.place, ()), (inventory.article, ("article",))]
        hubs = np.full(len(places), self._hub)
        self._add_place(Slots(hubs, alone, places), answer_cost("place", self._expect), leads)
        following, leads = places[:PLACES_AFTER_NAME], [(EMPTY, ("no_preposition",)), (inventory.place, ())]
        for nodes, cost in (
            (np.append(tails[shapes != Shape.GIVEN], alone), "place_after_name"),
            (tails[shapes == Shape.GIVEN], "place_after_given"),
        ):
            named = np.repeat(nodes, len(following))
            self._add_place(Slots(named, named, np.resize(following, len(named))), cost, leads)

    def _add_place(self, slots: Slots, cost: str, leads: Sequence[tuple[int, tuple[str, ...]]]) -> None:
        """`leads`: each unit that may come before it, with its further costs."""
        builder, names, places = self._builder, self._tables.places, slots.names
        inner = Slots(self._new(len(places)), self._new(len(places)), places)
        for unit, further in leads:
            weight, receipt = self._charge(cost, *further)
            builder.arcs(slots.sources, inner.sources, unit, weight + names.priors[places], receipt)
        add_spoken(builder, self._inventory, lay_out(builder, names.spoken, inner))
        pauses = np.array([[EMPTY], [self._inventory.pause]])
        builder.arcs(inner.targets, slots.targets, pauses, 0, label(Kind.PLACE, places))
