"""The one graph type: arcs that each pass through a unit, and units that are small HMMs.

A unit is a phone in context, or a letter with all the ways to say it. The search unfolds a unit's
states only while its arc is alive, so a tree of a million names needs one arc for each letter.
All weights are log probabilities.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

EMPTY = -1  # as a unit: the arc takes no time. As a label: the arc leaves no mark.
START = 0

Ints = NDArray[np.int32]
Floats = NDArray[np.float32]


class Units(NamedTuple):
    """Every state loops on itself for free. `*_starts[i] : *_starts[i + 1]` are the rows that `i` owns."""

    columns: Ints  # for each state, its column in the acoustic scores
    exit_weights: Floats  # for each state; -inf where the unit cannot end
    step_starts: Ints  # by state
    step_states: Ints
    step_weights: Floats
    entry_starts: Ints  # by unit
    entry_states: Ints
    entry_weights: Floats


class Graph(NamedTuple):
    """Arcs by source node, the empty ones first. Paths begin at START. Empty arcs must not form a cycle."""

    starts: Ints
    targets: Ints
    units: Ints
    weights: Floats
    labels: Ints


class GraphBuilder:
    """Collects arcs, one at a time or as whole arrays."""

    def __init__(self) -> None:
        self.size = 1
        self._single: list[tuple[int, int, int, float, int]] = []
        self._blocks: list[Sequence[ArrayLike]] = []

    def nodes(self, count: int = 1) -> int:
        """Reserves consecutive nodes and returns the first."""
        self.size += count
        return self.size - count

    def arc(self, source: int, target: int, unit: int = EMPTY, weight: float = 0, label: int = EMPTY) -> None:
        self._single.append((source, target, unit, weight, label))

    def arcs(
        self,
        sources: ArrayLike,
        targets: ArrayLike,
        units: ArrayLike = EMPTY,
        weights: ArrayLike = 0.0,
        labels: ArrayLike = EMPTY,
    ) -> None:
        self._blocks.append((sources, targets, units, weights, labels))

    def build(self) -> Graph:
        blocks = [*self._blocks, np.array(self._single, np.float64).reshape(-1, 5).T]
        shapes = [np.broadcast(*block) for block in blocks]
        bounds = offsets([shape.size for shape in shapes]).tolist()
        fields = [np.empty(bounds[-1], kind) for kind in (np.int32, np.int32, np.int32, np.float32, np.int32)]
        for block, shape, (first, last) in zip(blocks, shapes, pairwise(bounds), strict=True):
            for field, values in zip(fields, block, strict=True):
                field[first:last].reshape(shape.shape)[...] = values
        sources, targets, units, weights, labels = fields
        order = np.argsort(sources * np.int64(2) + (units != EMPTY), kind="stable")
        starts = offsets(np.bincount(sources, minlength=self.size))
        return Graph(starts, targets[order], units[order], weights[order], labels[order])


# Where a path may stand inside a unit under construction: (state, weight), with EMPTY for the entry.
Ends = list[tuple[int, float]]
ENTRY: Ends = [(EMPTY, 0.0)]


class UnitsBuilder:
    """Builds one unit after another: `extend` from ENTRY as often as needed, then `finish`."""

    def __init__(self) -> None:
        self._columns: list[int] = []
        self._exits: list[float] = []
        self._steps: list[Ends] = []
        self._entries: list[Ends] = [[]]

    def extend(self, ends: Ends, ways: Iterable[Sequence[int]], weight: float = 0) -> Ends:
        """Appends any one of several chains of columns. Chains that begin alike share their states."""
        states: dict[tuple[int, ...], int] = {}
        last: dict[int, float] = {}
        for way in map(tuple, ways):
            for length in range(1, len(way) + 1):
                if way[:length] not in states:
                    states[way[:length]] = state = len(self._columns)
                    self._columns.append(way[length - 1])
                    self._exits.append(-np.inf)
                    self._steps.append([])
                    if length == 1:
                        self.connect(ends, state, weight)
                    else:
                        self.connect([(states[way[: length - 1]], 0)], state)
            last[states[way]] = 0.0
        return list(last.items())

    def connect(self, ends: Ends, state: int, weight: float = 0) -> None:
        for source, owed in ends:
            (self._entries[-1] if source == EMPTY else self._steps[source]).append((state, owed + weight))

    def finish(self, ends: Ends) -> int:
        for state, weight in ends:
            self._exits[state] = max(self._exits[state], weight)
        self._entries.append([])
        return len(self._entries) - 2

    def build(self) -> Units:
        columns, exits = np.array(self._columns, np.int32), np.array(self._exits, np.float32)
        return Units(columns, exits, *_flatten(self._steps), *_flatten(self._entries))


def offsets(lengths: ArrayLike) -> Ints:
    """Where each of several rows starts when they are laid end to end, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)


def _flatten(rows: list[Ends]) -> tuple[Ints, Ints, Floats]:
    pairs = np.array([pair for row in rows for pair in row], np.float64).reshape(-1, 2)
    return offsets([len(row) for row in rows]), pairs[:, 0].astype(np.int32), pairs[:, 1].astype(np.float32)
