"""Prefix trees of spellings and pronunciations, built by array code."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.search.graph import EMPTY, Floats, GraphBuilder, Ints
from namedial.recognizer.search.inventory import Inventory

DOUBLE = -1.5  # "double L" for L L


class Ways(NamedTuple):
    """The ways to say, or to spell, each name of a list, as indices of phones or of symbols."""

    symbols: NDArray[np.uint8]
    starts: Ints  # of each way's symbols
    weights: Floats  # of each way
    firsts: Ints  # of each name's ways

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.firsts) - 1, dtype=np.int32), np.diff(self.firsts))


def spread(starts: NDArray, rows: NDArray) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """All items of the given rows: for each, which of `rows` it is in, and its own index."""
    lengths = starts[rows + 1] - starts[rows]
    which = np.repeat(np.arange(len(rows)), lengths)
    return which, np.arange(len(which)) + (starts[rows] - np.cumsum(lengths) + lengths)[which]


def phone_units(inventory: Inventory, phones: NDArray, first: NDArray, last: NDArray) -> Ints:
    """The unit of each phone in ways laid end to end. `first` and `last` mark the ways' outer phones.

    In a phrase, the symbol after the last phone's is an optional pause, and the letters follow it.
    """
    edge = inventory.states.edge
    inner = np.minimum(phones, edge)
    left, right = np.where(first, edge, np.roll(inner, 1)), np.where(last, edge, np.roll(inner, -1))
    units = inventory.phones[left, np.minimum(inner, edge - 1), right]
    others = np.flatnonzero(inner == edge)
    units[others] = np.append(inventory.pause, inventory.plain_symbols)[phones[others] - edge]
    return units


def add_pronunciation_tree(
    builder: GraphBuilder,
    inventory: Inventory,
    ways: Ways,
    priors: Floats,
    labels: Ints,
    hub: int,
    weight: float,
) -> None:
    """Paths from `hub` back to it, each through one name and ending with that name's label."""
    first = np.zeros(len(ways.symbols), bool)
    first[ways.starts[:-1]] = True
    units = phone_units(inventory, ways.symbols, first, np.roll(first, -1))
    tree = _Tree(builder, units, ways, priors, hub, weight)
    builder.arcs(tree.nodes[tree.parents[1:]], tree.nodes[1:], tree.symbols[1:], tree.steps[1:])
    pauses = tree.symbols == inventory.pause
    builder.arcs(tree.nodes[tree.parents[pauses]], tree.nodes[pauses], EMPTY, tree.steps[pauses])
    for unit in (EMPTY, inventory.pause):
        builder.arcs(tree.nodes[tree.ends], hub, unit, tree.end_weights, labels[ways.owners])


def add_letter_tree(
    builder: GraphBuilder,
    inventory: Inventory,
    ways: Ways,
    priors: Floats,
    labels: Ints,
    hub: int,
    weight: float,
) -> None:
    """Like the pronunciation tree. A sign may be left out, and two equal letters may be said as one."""
    tree = _Tree(builder, ways.symbols, ways, priors, hub, weight)
    parents, symbols, steps = tree.parents, tree.symbols, tree.steps
    builder.arcs(tree.nodes[parents[1:]], tree.nodes[1:], inventory.symbols[symbols[1:]], steps[1:])
    signs = symbols >= len(inventory.doubles)
    builder.arcs(tree.nodes[parents[signs]], tree.nodes[signs], EMPTY, steps[signs])
    twins = np.flatnonzero((symbols == symbols[parents]) & ~signs & (parents > 0))
    both = steps[twins] + steps[parents[twins]] + DOUBLE
    builder.arcs(
        tree.nodes[parents[parents[twins]]], tree.nodes[twins], inventory.doubles[symbols[twins]], both
    )
    builder.arcs(tree.nodes[tree.ends], hub, EMPTY, tree.end_weights, labels[ways.owners])


class _Tree:
    """A trie whose root, 0, is the hub. Each step weighs the share of the prior that lies beyond it."""

    def __init__(
        self, builder: GraphBuilder, symbols: NDArray, ways: Ways, priors: Floats, hub: int, weight: float
    ) -> None:
        masses = np.exp(priors[ways.owners].astype(np.float64) + ways.weights + weight)
        lengths, alphabet = np.diff(ways.starts), int(symbols.max(initial=0)) + 1
        self.ends = np.zeros(len(lengths), np.int64)
        levels: list[tuple[NDArray, ...]] = [(np.zeros(1, np.int64), np.full(1, EMPTY), np.ones(1))]
        size, going = 1, np.arange(len(lengths))
        for depth in range(lengths.max(initial=0)):
            going = going[lengths[going] > depth]
            keys = self.ends[going] * alphabet + symbols[ways.starts[going] + depth]
            distinct, which = np.unique(keys, return_inverse=True)
            levels.append((distinct // alphabet, distinct % alphabet, np.bincount(which, masses[going])))
            self.ends[going] = size + which
            size += len(distinct)
        self.parents, self.symbols, beyond = (np.concatenate(field) for field in zip(*levels, strict=True))
        self.steps = np.log(beyond / beyond[self.parents])
        self.end_weights = np.log(masses / beyond[self.ends])
        self.nodes = np.append(hub, builder.nodes(size - 1) + np.arange(size - 1))
