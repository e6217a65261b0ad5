"""The streaming beam search over a graph."""

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.search import kernel
from namedial.recognizer.search.graph import EMPTY, Floats, Graph, Units


class Mark(NamedTuple):
    """A labelled arc on a path: crossed after `frame` frames, with `score` as the path's total so far."""

    label: int
    frame: int
    score: float


class Path(NamedTuple):
    score: float
    marks: list[Mark]


class Search:
    """Keeps the paths within `beam` nats of the best, and at most about `limit` of them."""

    def __init__(self, graph: Graph, units: Units, beam: float, limit: int) -> None:
        self.graph, self._units, self.beam, self._limit = graph, units, float(beam), limit
        self._tokens = np.empty(2 * limit, kernel.TOKEN)
        self._moves = np.empty(24 * limit, kernel.TOKEN)
        self._arrivals = np.empty(4 * limit, kernel.ARRIVAL)
        self._pending = np.empty(8 * limit, kernel.ARRIVAL)
        self._marks = np.empty(16 * limit, kernel.MARK)
        self._table = np.empty(1 << max(8 * limit, 64).bit_length(), np.int32)
        self._counts = np.zeros(4, np.int32)
        self._columns = int(units.columns.max()) + 1

    def advance(self, scores: Floats) -> None:
        """`scores`: (frames, columns) log likelihoods."""
        if scores.ndim != 2 or scores.shape[1] < self._columns:
            raise ValueError(f"scores of shape {scores.shape} lack some of {self._columns} columns")
        scores = np.ascontiguousarray(scores, np.float32)
        while True:
            done = kernel.advance(
                self.graph, self._units, scores, self.beam, self._limit, self._tokens, self._moves,
                self._arrivals, self._pending, self._marks, self._table, self._counts,
            )  # fmt: skip
            if done == len(scores):
                return
            scores = scores[done:]
            self._marks = np.concatenate([self._marks, np.empty_like(self._marks)])

    @property
    def frames(self) -> int:
        return int(self._counts[kernel.FRAME])

    @property
    def tokens(self) -> NDArray:
        return self._tokens[: self._counts[kernel.TOKENS]]

    @property
    def marks(self) -> NDArray:
        """All marks so far, in order of time: a lattice."""
        return self._marks[: self._counts[kernel.MARKS]]

    def path_to(self, node: int) -> Path | None:
        """The best path that is at `node` now."""
        arrivals = self._arrivals[: self._counts[kernel.ARRIVALS]]
        found = arrivals[arrivals["node"] == node]
        return Path(float(found["score"][0]), self.trace(found["mark"][0])) if len(found) else None

    def best_path(self) -> Path:
        """The best path, wherever it stands."""
        if not len(self.tokens):
            return Path(0.0 if self.frames == 0 else -np.inf, [])
        token = self.tokens[self.tokens["score"].argmax()]
        return Path(float(token["score"]), self.trace(token["mark"]))

    def n_best(self, count: int, wanted: Callable[[NDArray], NDArray] | None = None) -> list[Path]:
        """The best path for each label that was crossed just now, best first. `wanted` filters labels."""
        marks = self.marks
        latest = np.arange(bisect_left(marks["frame"], self.frames), len(marks))
        if wanted:
            latest = latest[wanted(marks["label"][latest])]
        latest = latest[np.argsort(-marks["score"][latest], kind="stable")]
        _, firsts = np.unique(marks["label"][latest], return_index=True)
        return [Path(float(marks["score"][i]), self.trace(i)) for i in latest[np.sort(firsts)[:count]]]

    def trace(self, index: int) -> list[Mark]:
        """The marks of a path, up to the one at `index`."""
        path = []
        while index != EMPTY:
            label, frame, score, index = self._marks[index].item()
            path.append(Mark(label, frame, score))
        return path[::-1]
