"""Lay the ways to say or to spell some names into a graph, each as a chain of nodes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.search.graph import EMPTY, GraphBuilder
from namedial.recognizer.search.inventory import Inventory
from namedial.recognizer.search.trees import Ways, phone_units, spread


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


def lay_out(builder: GraphBuilder, ways: Ways, slots: Slots) -> Chains:
    slot, way = spread(ways.firsts, slots.names)
    chain, index = spread(ways.starts, way)
    before = builder.nodes(len(index) + len(way)) + np.arange(len(index)) + chain
    way, slot = way[chain], slot[chain]
    first, last = index == ways.starts[way], index + 1 == ways.starts[way + 1]
    return Chains(
        ways.symbols[index], before, first, last, slots.sources[slot], slots.targets[slot], ways.weights[way]
    )


def add_spoken(builder: GraphBuilder, inventory: Inventory, chains: Chains) -> None:
    sources = np.where(chains.first, chains.sources, chains.before)
    targets = np.where(chains.last, chains.targets, chains.before + 1)
    units = phone_units(inventory, chains.symbols, chains.first, chains.last)
    builder.arcs(sources, targets, units, chains.weights * chains.first)
    pauses = units == inventory.pause
    builder.arcs(sources[pauses], targets[pauses], EMPTY)
