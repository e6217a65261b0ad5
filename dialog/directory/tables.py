"""Lists of strings and string indexes as flat arrays, so that a million listings load at once."""

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]
Rows = NDArray[np.int32]


class Matches(NamedTuple):
    """Rows of the directory, each with how well it fits."""

    rows: Rows
    fits: NDArray[np.float64]

    @staticmethod
    def evenly(rows: Rows, fit: float) -> "Matches":
        return Matches(rows, np.full(len(rows), fit))

    @staticmethod
    def best_of(matches: Iterable["Matches"]) -> "Matches":
        """Each row once and in order, with its best fit."""
        return Matches._merged(matches, np.maximum)

    @staticmethod
    def sum_of(matches: Iterable["Matches"]) -> "Matches":
        return Matches._merged(matches, np.add)

    @staticmethod
    def _merged(matches: Iterable["Matches"], merge: np.ufunc) -> "Matches":
        parts = [NO_MATCHES, *matches]
        rows, places = np.unique(np.concatenate([part.rows for part in parts]), return_inverse=True)
        fits = np.zeros(len(rows))
        merge.at(fits, places, np.concatenate([part.fits for part in parts]))
        return Matches(rows, fits)

    def times(self, factor: float) -> "Matches":
        return Matches(self.rows, self.fits * factor)

    def among(self, others: "Matches") -> "Matches":
        """Those of `others` that are also here, with the fits multiplied. Our own rows must be in order."""
        if not len(self.rows):
            return self
        places = np.searchsorted(self.rows, others.rows).clip(max=len(self.rows) - 1)
        found = self.rows[places] == others.rows
        return Matches(others.rows[found], others.fits[found] * self.fits[places[found]])


NO_MATCHES = Matches(np.zeros(0, np.int32), np.zeros(0))


class Strings:
    """A list of byte strings, under `name` in `arrays`."""

    def __init__(self, arrays: Arrays, name: str) -> None:
        self._bytes = arrays[f"{name}.bytes"]
        self._bounds = arrays[f"{name}.bounds"]

    @staticmethod
    def pack(name: str, strings: Iterable[bytes]) -> Arrays:
        joined, bounds = bytearray(), array("q", [0])
        for string in strings:
            joined += string
            bounds.append(len(joined))
        return {f"{name}.bytes": np.frombuffer(joined, np.uint8), f"{name}.bounds": np.asarray(bounds)}

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __getitem__(self, index: int) -> bytes:
        return self._bytes[self._bounds[index] : self._bounds[index + 1]].tobytes()


class Index:
    """From a string, or the start of one, to rows."""

    def __init__(self, arrays: Arrays, name: str) -> None:
        self._keys = Strings(arrays, name)
        self._starts = arrays[f"{name}.starts"]
        self._rows = arrays[f"{name}.rows"]
        self._fits = arrays[f"{name}.fits"]

    def keys(self) -> list[str]:
        return [self._keys[index].decode() for index in range(len(self._keys))]

    def exactly(self, key: str) -> Matches:
        """The rows are in order."""
        return self._between(key.encode(), key.encode() + b"\x00")

    def beginning(self, start: str) -> Matches:
        """A row may come more than once."""
        return self._between(start.encode(), start.encode() + b"\xff")

    def _between(self, low: bytes, high: bytes) -> Matches:
        span = slice(*(self._starts[bisect_left(self._keys, key)] for key in (low, high)))
        return Matches(self._rows[span], self._fits[span].astype(np.float64))


class IndexBuilder:
    """Gathers an `Index`. Rows are added in order, and each at most once under a key."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._keys = array("i")
        self._rows = array("i")
        self._fits = array("f")

    def add(self, key: str, row: int, fit: float = 1.0) -> None:
        self._keys.append(self._numbers.setdefault(key, len(self._numbers)))
        self._rows.append(row)
        self._fits.append(fit)

    def number(self, key: str) -> int:
        """The same small number for the same key, and -1 for one that was never added."""
        return self._numbers.get(key, -1)

    def pack(self, name: str) -> Arrays:
        keys = sorted(self._numbers)  # code points sort as their UTF-8 does
        ranks = np.empty(len(keys), np.int32)
        ranks[[self._numbers[key] for key in keys]] = np.arange(len(keys))
        ranked = ranks[np.asarray(self._keys)]
        order = np.argsort(ranked, kind="stable")
        return {
            **Strings.pack(name, map(str.encode, keys)),
            f"{name}.starts": np.searchsorted(ranked[order], np.arange(len(keys) + 1)),
            f"{name}.rows": np.asarray(self._rows)[order],
            f"{name}.fits": np.asarray(self._fits)[order],
        }
