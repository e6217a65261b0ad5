"""How long a directory's numbers usually are, which tells one number in groups from several numbers.

"4090 4091" is two extensions among others of four digits, and one number in Denmark.
"""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

LONGEST_EXTENSION = 6
_LONGEST_ENDING = 3  # that stands for a whole number, as in 4580/581
_WIDEST_RANGE = 50  # as in 3516-7
_USUAL_SHARE = 0.8
_RARE_SHARE = 0.02
_FEWEST_USUAL = 5
_MOST_RARE = 20
_NORTH_AMERICAN = ((3, 4), (3, 3, 4))
_GROUP = re.compile(r"(\D*)(\d+)")
_TO_SHAPE = bytes.maketrans(b"012345678", b"999999999")


class Grouping(NamedTuple):
    """The two ways to read digits that stand in groups."""

    first: str
    joined: str
    may_be_several: bool  # the later groups could be further numbers, or their endings
    looks_several: bool  # and they are the first one's neighbours


class NumberLengths:
    """Those of one kind of number in one file. With nothing counted, each cell is judged by its own look."""

    def __init__(self) -> None:
        self._sure: Counter[int] = Counter()  # of the cells that can be read in one way only
        self._all: Counter[int] = Counter()  # and of the others, as they look
        self._shapes: Counter[tuple[int, ...]] = Counter()  # the sizes of a cell's groups

    def count(self, written: str) -> None:
        self._shapes[_sizes(shape_of(written))] += 1
        if found := grouping(written):
            self._all[len(found.first if found.looks_several else found.joined)] += 1
        else:
            for counts in (self._sure, self._all):
                counts[len(digits_of(written))] += 1

    def read(self, written: str) -> tuple[str | None, bool]:
        """The number, or None if it is in doubt, and whether further ones stood behind it."""
        if written.isdigit():
            return None if self._is_two_run_together(written) else written, False
        if groups := self._usual_start(shape_of(written)):
            if start := _before_neighbour(written, groups):
                return self.read(start)[0], True
            if self._all[len(digits_of(written))] < 2 and "-" not in _GROUP.findall(written)[groups][0]:
                return None, False  # a usual number, with digits behind it that are no direct dialling
        if not (found := grouping(written)):
            return digits_of(written), False
        first, joined = len(found.first), len(found.joined)
        lead = self._all[first] - self._all[joined]
        if found.looks_several:
            is_one = lead < 0 and first <= LONGEST_EXTENSION
            return (found.joined, False) if is_one and not self._sure[first] else (found.first, True)
        if lead < 0 or not self._sure[first]:
            return found.joined, False
        return (found.first, True) if found.may_be_several and not self._sure[joined] else (None, False)

    def takes_as_written(self, texts: str) -> bool:
        """Whether each line of `texts` is surely one number, and of a usual length."""
        for shape in set(shape_of(texts).split("\n")):
            length, first = len(digits_of(shape)), _first_length(shape)
            if (first and self._all[first]) or self.usual_instead_of(length) or self._usual_start(shape):
                return False
            if first and (first > LONGEST_EXTENSION or not self._all[length]):
                return False
        return True

    def usual_instead_of(self, length: int) -> int:
        """The usual length, if a number of this one looks like a slip. Otherwise 0."""
        if self._all[length] > _MOST_RARE or (total := self._all.total()) < _FEWEST_USUAL:
            return 0
        ((usual, count),) = self._all.most_common(1)
        is_rare = self._all[length] <= max(1, total * _RARE_SHARE)
        if not is_rare or count < max(total * _USUAL_SHARE, _FEWEST_USUAL):
            return 0
        if usual > LONGEST_EXTENSION:
            return usual if abs(length - usual) == 1 else 0
        return usual if length <= LONGEST_EXTENSION or length == 2 * usual else 0

    def _is_two_run_together(self, number: str) -> bool:
        """40904091, among extensions of four digits."""
        half = len(number) // 2
        is_alike = len(number) == 2 * half and 2 < half <= LONGEST_EXTENSION and number[0] == number[half]
        return is_alike and self.usual_instead_of(len(number)) == half

    def _usual_start(self, shape: str) -> int:
        """How many of the first groups have a shape that is more usual than that of them all."""
        sizes = _sizes(shape)
        own = self._shapes.get(sizes, 0)
        for count in range(2, len(sizes)):
            if self._shapes.get(sizes[:count], 0) > own:
                return count
        return 0

    @classmethod
    def of(cls, numbers: Iterable[str]) -> "NumberLengths":
        """Of numbers that have been read."""
        lengths = cls()
        lengths._all = lengths._sure = Counter(map(len, numbers))
        return lengths


def digits_of(written: str) -> str:
    for separator in " -()./":
        written = written.replace(separator, "")
    return written


def grouping(written: str) -> Grouping | None:
    """None where the digits can only be one number."""
    if written.isdigit() or not (size := _first_length(shape_of(written))):
        return None
    joined = digits_of(written)
    first = joined[:size]
    if size > LONGEST_EXTENSION:
        return Grouping(first, joined, True, True)
    others = [_completed(first, gap, group) for gap, group in _GROUP.findall(written)[1:]]
    are_neighbours = size > 2 and all(each[:2] == first[:2] for each in others)
    if first.startswith("0") and not are_neighbours:
        return None  # an area code
    return Grouping(first, joined, all(others), are_neighbours)


def _before_neighbour(written: str, count: int) -> str:
    """The first groups, if another number of their kind follows: "3-4570/4571"."""
    groups = _GROUP.findall(written)
    last, (gap, following) = groups[count - 1][1], groups[count]
    is_repeated = [each[1] for each in groups[count : 2 * count - 1]] == [
        each[1] for each in groups[: count - 1]
    ]
    ending = _completed(last, gap, following)
    is_neighbour = is_repeated or "/" in gap or (ending and 0 < int(ending) - int(last) <= _WIDEST_RANGE)
    return "".join(map("".join, groups[:count])) if is_neighbour else ""


def _completed(first: str, gap: str, group: str) -> str:
    """The further number that a group would stand for, if any."""
    if len(group) == len(first):
        return group if group[0] != "0" or first[0] == "0" else ""
    if len(group) >= len(first) or len(group) > _LONGEST_ENDING:
        return ""
    whole = first[: -len(group)] + group
    return whole if "/" in gap or ("-" in gap and 0 < int(whole) - int(first) <= _WIDEST_RANGE) else ""


def shape_of(written: str) -> str:
    """With 9 for every digit."""
    return written.encode().translate(_TO_SHAPE).decode()


@lru_cache(maxsize=4096)
def _sizes(shape: str) -> tuple[int, ...]:
    return tuple(len(group) for _, group in _GROUP.findall(shape))


@lru_cache(maxsize=4096)
def _first_length(shape: str) -> int:
    """How long the first number would be, if digits in such groups could be several. Otherwise 0."""
    sizes = _sizes(shape)
    for count in range(1, len(sizes) // 2 + 1):
        if sum(sizes[:count]) > LONGEST_EXTENSION and sizes == sizes[:count] * (len(sizes) // count):
            return sum(sizes[:count]) + shape.startswith("+")
    if len(sizes) < 2 or not shape[0].isdigit() or sizes in _NORTH_AMERICAN:
        return 0
    return sizes[0] if 1 < sizes[0] <= LONGEST_EXTENSION else 0
