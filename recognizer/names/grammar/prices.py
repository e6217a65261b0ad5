"""What each part of the grammar costs a path. The costs have names, so that a fit can learn them."""

from collections.abc import Mapping
from itertools import count
from typing import NamedTuple

from namedial.recognizer.names.grammar.labels import Kind, label, unpack
from namedial.recognizer.search.graph import EMPTY


class Receipt(NamedTuple):
    """Of one arc: the costs that it charges, and the label that it would have without them."""

    costs: tuple[str, ...]
    mark: int


class Prices:
    """One serves all of a model's graphs and threads. `costs`: a tuning's log probabilities, by name."""

    def __init__(self, costs: Mapping[str, float]) -> None:
        self.costs = costs
        self._receipts: dict[int, Receipt] = {}
        self._arcs: dict[Receipt, tuple[float, int]] = {}
        self._numbers = count()

    def charge(self, *costs: str, mark: int = EMPTY) -> tuple[float, int]:
        """An arc's weight and label. A path that crosses it can tell afterwards what it has paid."""
        receipt = Receipt(costs, mark)
        if receipt not in self._arcs:
            self._receipts[number := next(self._numbers)] = receipt
            self._arcs[receipt] = self.plain(*costs)[0], label(Kind.PAID, number)
        return self._arcs[receipt]

    def plain(self, *costs: str, mark: int = EMPTY) -> tuple[float, int]:
        """Likewise, but with no receipt: for the first pass, whose graphs outlast the process."""
        return sum(self.costs[cost] for cost in costs), mark

    def receipt(self, packed: int) -> Receipt:
        kind, number = unpack(packed)
        return self._receipts[number] if kind == Kind.PAID else Receipt((), packed)
