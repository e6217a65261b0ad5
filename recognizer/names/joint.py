"""The candidates' joint models: one small graph in which each is said and spelled in every form."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.hearing import Command, Expect, Mode
from namedial.recognizer.names.candidates import NONE, Candidate
from namedial.recognizer.names.carriers import CLOSING, COMMAND_BEFORE_NAME, GARBAGE, add_hub
from namedial.recognizer.names.forms import ODDS, SPOKEN_PARTS, plan
from namedial.recognizer.names.labels import COMMANDS, Kind, label
from namedial.recognizer.names.vocabulary import Vocabulary
from namedial.recognizer.search.graph import EMPTY, START, Graph, GraphBuilder
from namedial.recognizer.search.trees import DOUBLE, Ways, phone_units, spread

# Log probabilities of a speller's slips, and of a part of a spelling.
WRONG_LETTER = -7.0
EXTRA_LETTER = -7.0
MISSING_LETTER = -8.5
STOP_EARLY = -1.0
SOME_LETTERS = -1.5
PLACE_AFTER_NAME = -3.0
NO_BEFORE_NAME = -2.0  # after a question that takes a yes or a no
UNKNOWN_WAY = -6.0

_KINDS = {"S": Kind.SPOKEN_SURNAME, "G": Kind.SPOKEN_GIVEN, "g": Kind.SPELLED_GIVEN}


class Detail(NamedTuple):
    """What the models allow for. The last two multiply the states, so they are on only where needed."""

    pronounced: bool  # names have pronunciations
    worded: bool  # "M as in Mike"
    slips: bool  # a wrong, missing or extra letter


class Slots(NamedTuple):
    """Places in the graph where one name each is to go."""

    sources: NDArray[np.intp]
    targets: NDArray[np.intp]
    names: NDArray[np.intp]


class Chains(NamedTuple):
    """The ways of some slots, laid out as nodes: a row for each symbol."""

    symbols: NDArray[np.uint8]
    before: NDArray[np.intp]  # the node before the symbol; the one after it is the next
    first: NDArray[np.bool_]
    last: NDArray[np.bool_]
    sources: NDArray[np.intp]  # the slot's
    targets: NDArray[np.intp]
    weights: NDArray[np.float32]  # the way's


class JointModels:
    """Every part of a path leaves a mark at its start and its end, and every whole path one at its end."""

    def __init__(self, vocabulary: Vocabulary, expect: Expect, mode: Mode | None, detail: Detail) -> None:
        self._tables, self._inventory = vocabulary.tables, vocabulary.model.inventory
        self._expect, self._mode, self._detail = expect, mode, detail
        self._letters = self._inventory.symbols if detail.worded else self._inventory.plain_symbols
        self._builder = GraphBuilder()
        before_name = NO_BEFORE_NAME if expect is Expect.YES_NO else COMMAND_BEFORE_NAME
        self._hub = add_hub(self._builder, self._inventory, {Command.NO: before_name})
        self._end = self._builder.nodes()

    def build(self, candidates: Sequence[Candidate], places: Sequence[int]) -> Graph:
        builder, inventory = self._builder, self._inventory
        builder.arc(START, self._end, inventory.silence, label=label(Kind.NOTHING))
        commands = [COMMANDS.index(command) for command in inventory.commands]
        weights = [ODDS[self._expect].command(command) for command in inventory.commands]
        tails = self._tails(label(Kind.ONLY_COMMAND, np.array(commands)))
        builder.arcs(self._hub, tails, list(inventory.commands.values()), weights)
        if candidates:
            tails = self._tails(label(Kind.CANDIDATE, np.arange(len(candidates))))
            self._add_candidates(np.array([candidate[:2] for candidate in candidates]), tails)
        if places:
            self._add_places(np.array(places), tails if candidates else tails[:0])
        return builder.build()

    def _new(self, count: int) -> NDArray[np.intp]:
        return self._builder.nodes(count) + np.arange(count)

    def _tails(self, labels: NDArray) -> NDArray[np.intp]:
        """For each answer, a node from which it may end after a "please" or unknown words."""
        tails = self._new(len(labels))
        self._builder.arcs(tails, self._end, EMPTY, 0, labels)
        self._builder.arcs(tails, tails, self._inventory.closing, CLOSING)
        self._builder.arcs(tails, tails, self._inventory.garbage, GARBAGE, label(Kind.GARBAGE))
        return tails

    def _add_candidates(self, names: NDArray[np.intp], tails: NDArray[np.intp]) -> None:
        """A state of a plan is two nodes, with the optional gap between them."""
        builder = self._builder
        slots: dict[str, list[Slots]] = defaultdict(list)
        shapes = (names[:, 0] != NONE) + 2 * (names[:, 1] != NONE)
        for shape in np.unique(shapes).tolist():
            rows = np.flatnonzero(shapes == shape)
            steps, ends = plan(bool(shape & 1), bool(shape & 2), self._expect, self._mode)
            done, ready = self._new(2 * len(steps) * len(rows)).reshape(2, len(steps), len(rows))
            builder.arcs(done, ready.copy(), np.array([EMPTY, self._inventory.gap])[:, None, None])
            for step, (state, part) in enumerate(steps):
                if part == "U":
                    ready[step] = self._add_unknown_name()
                    continue
                sources = ready[state - 1] if state else np.full(len(rows), self._hub)
                slots[part].append(Slots(sources, done[step], names[rows, int(part in "Gg")]))
            states, weights = np.array(ends).T
            builder.arcs(ready[states.astype(int) - 1], tails[rows], EMPTY, weights[:, None])
        for part, found in slots.items():
            self._add_part(part, Slots(*(np.concatenate(field) for field in zip(*found, strict=True))))

    def _add_part(self, part: str, slots: Slots) -> None:
        builder, names = self._builder, self._tables.givens if part in "Gg" else self._tables.surnames
        inner = Slots(self._new(len(slots.names)), self._new(len(slots.names)), slots.names)
        lead = self._inventory.with_ if part == "w" else EMPTY
        builder.arcs(slots.sources, inner.sources, lead, 0, label(_KINDS.get(part, Kind.SPELLED_SURNAME)))
        builder.arcs(inner.targets, slots.targets, EMPTY, 0, label(Kind.PART_END))
        if part not in SPOKEN_PARTS:
            self._add_spelled(self._chains(names.spelled, inner), part)
            return
        if self._detail.pronounced:
            self._add_spoken(self._chains(names.spoken, inner))

    def _add_unknown_name(self) -> int:
        """The node after a name that has no pronunciation, or is said another way. The spelling decides."""
        builder = self._builder
        start, end, done, ready = self._new(4).tolist()
        builder.arc(self._hub, start, label=label(Kind.SPOKEN_SURNAME))
        builder.arc(start, end, self._inventory.any_name, UNKNOWN_WAY * self._detail.pronounced)
        builder.arc(end, done, label=label(Kind.PART_END))
        builder.arcs(done, ready, [EMPTY, self._inventory.gap])
        return ready

    def _chains(self, ways: Ways, slots: Slots) -> Chains:
        slot, way = spread(ways.firsts, slots.names)
        chain, index = spread(ways.starts, way)
        before = self._builder.nodes(len(index) + len(way)) + np.arange(len(index)) + chain
        way, slot = way[chain], slot[chain]
        first, last = index == ways.starts[way], index + 1 == ways.starts[way + 1]
        return Chains(
            ways.symbols[index],
            before,
            first,
            last,
            slots.sources[slot],
            slots.targets[slot],
            ways.weights[way],
        )

    def _add_spoken(self, chains: Chains) -> None:
        self._builder.arcs(
            np.where(chains.first, chains.sources, chains.before),
            np.where(chains.last, chains.targets, chains.before + 1),
            phone_units(self._inventory, chains.symbols, chains.first, chains.last),
            chains.weights * chains.first,
        )

    def _add_spelled(self, chains: Chains, part: str) -> None:
        builder, inventory = self._builder, self._inventory
        symbols, before, first, last, sources, targets, weights = chains
        after = before + 1
        builder.arcs(before, after, self._letters[symbols])
        signs = symbols >= len(inventory.doubles)
        twins = np.flatnonzero((symbols[:-1] == symbols[1:]) & ~last[:-1] & ~signs[:-1])
        builder.arcs(before[twins], after[twins + 1], inventory.doubles[symbols[twins]], DOUBLE)
        if part == "w":
            builder.arcs(sources, before, EMPTY, weights + SOME_LETTERS)
            builder.arcs(before, targets, self._letters[symbols], SOME_LETTERS)
            builder.arcs(before[twins], targets[twins], inventory.doubles[symbols[twins]], SOME_LETTERS)
            return
        builder.arcs(sources[first], before[first], EMPTY, weights[first])
        builder.arcs(before[signs], after[signs])
        if part == "p":
            builder.arcs(after[~last], targets[~last], EMPTY, STOP_EARLY)
            return
        builder.arcs(after[last], targets[last])
        if not self._detail.slips:
            return
        builder.arcs(before, after, EMPTY, MISSING_LETTER)
        builder.arcs(before, after, inventory.any_letter, WRONG_LETTER)
        anywhere = np.append(before[first], after)
        builder.arcs(anywhere, anywhere, inventory.any_letter, EXTRA_LETTER)

    def _add_places(self, places: NDArray[np.intp], tails: NDArray[np.intp]) -> None:
        """A place after each candidate, and alone."""
        builder, names = self._builder, self._tables.places
        alone = self._tails(label(Kind.ONLY_PLACE, places))
        sources = np.append(np.repeat(tails, len(places)), np.full(len(places), self._hub))
        targets = np.append(sources[: -len(places)], alone)
        places = np.tile(places, len(tails) + 1)
        weights = (
            np.where(sources == self._hub, ODDS[self._expect].place, PLACE_AFTER_NAME) + names.priors[places]
        )
        slots = Slots(self._new(len(places)), self._new(len(places)), places)
        builder.arcs(sources, slots.sources, np.array([[EMPTY], [self._inventory.place]]), weights)
        self._add_spoken(self._chains(names.spoken, slots))
        builder.arcs(
            slots.targets, targets, np.array([[EMPTY], [self._inventory.pause]]), 0, label(Kind.PLACE, places)
        )
