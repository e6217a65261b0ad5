"""Which of an entry's numbers is the main one, and which labels the others get."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.listings.listing import DESK, HOME, MOBILE, OTHER, PAGER
from namedial.db.listings.number_lengths import NumberLengths, shape_of
from namedial.db.listings.numbers import (
    EMERGENCY,
    SEVERAL,
    Use,
    is_emergency,
    read_number,
    read_plain_numbers,
    use_of,
    written_first,
)

# A number as its source has it, and whether it may be the main one.
Written = tuple[Use, str, bool]

_MAY_BE_MAIN = frozenset(Use) - {Use.HOME, Use.PAGER, Use.NEVER}
_NOT_ONES_OWN = (Use.SWITCHBOARD, Use.NEVER)
_STAND_INS = {Use.WORK_MOBILE: MOBILE, Use.MOBILE: MOBILE, Use.OTHER: OTHER}
_PRIVATE = {Use.WORK_MOBILE: MOBILE, Use.MOBILE: MOBILE, Use.HOME: HOME}
_LABELS = _PRIVATE | {Use.BUSINESS: DESK, Use.PAGER: PAGER}
_LETTER = re.compile(r"[^\W\d]")


class EntryNumbers(NamedTuple):
    main: str | None
    label: str  # of the main one, where it stands in for a desk number
    others: tuple[tuple[str, str], ...]
    doubtful: str  # a cell that would have given the main one
    remarks: list[str]


class NumberReader:
    """Reads the numbers of one file, each by the usual length of its kind."""

    def __init__(self, dials_emergency: bool) -> None:
        self.lengths: Mapping[Use, NumberLengths] = defaultdict(NumberLengths)
        self._dials_emergency = dials_emergency
        self.withheld_emergency = False
        self._plain_shapes: set[tuple[Use, str]] = set()  # which have turned out to be one usual number

    def count(self, numbers: Iterable[Written]) -> None:
        for use, text, _ in _pieces(numbers):
            if written := written_first(text):
                self.lengths[use].count(written)

    def read(self, numbers: Sequence[Written]) -> EntryNumbers:
        """`numbers` come best first."""
        if numbers and numbers[0][2] and numbers[0][0] <= Use.UNLABELLED and (found := self._plain(numbers)):
            return found
        main, label, doubtful = None, "", ""
        others: dict[str, Use] = {}
        remarks = []
        for use, text, eligible in _pieces(numbers):
            is_main = main is None and eligible and use in _MAY_BE_MAIN
            try:
                number, remark = read_number(text, self.lengths[use])
            except DirectoryError as error:
                if is_main:
                    raise
                number, remark = None, f"a further number was left out: {error}"
            if number and self.withholds(number, text):
                number, remark = None, f"{text!r} would dial the public emergency number {number}"
            if remark:
                remarks.append(remark)
            if not number:
                if is_main and remark and not doubtful and any(map(str.isdigit, text)):
                    doubtful = text
            elif is_main:
                main, label = number, _STAND_INS.get(use, "")
                remarks += self._misfit(number, self.lengths[use])
            elif number == main:
                label = _PRIVATE.get(use, label)
            elif use not in _NOT_ONES_OWN:
                others.setdefault(number, use)
        if not others:
            return EntryNumbers(main, label, (), doubtful, remarks)
        if not main and Use.HOME in others.values():
            remarks.append("it has no number but one at home, which is never the main one")
        if len(others) > limits.NUMBERS:
            remarks.append(f"numbers past the limit of {limits.NUMBERS} were left out")
        return EntryNumbers(main, label, _labelled(others), doubtful, remarks)

    def withholds(self, number: str, written: str = "") -> bool:
        if not is_emergency(number, written) or self._dials_emergency:
            return False
        self.withheld_emergency = True
        return True

    def _plain(self, numbers: Sequence[Written]) -> EntryNumbers | None:
        """A short cut for nearly all entries of a large file: each cell is one number in a usual shape."""
        found: dict[str, Use] = {}
        for use, text, _ in numbers:
            if not text.isascii() or use in _NOT_ONES_OWN:
                return None
            if (shape := (use, shape_of(text))) not in self._plain_shapes:
                if "\n" in text or "(9)" in shape[1] or not read_plain_numbers([shape[1]], self.lengths[use]):
                    return None
                self._plain_shapes.add(shape)
            if (number := text.encode().translate(None, b" -()").decode()) in EMERGENCY or number in found:
                return None
            found[number] = use
        del found[main := next(iter(found))]
        if len(found) > limits.NUMBERS:
            return None
        return EntryNumbers(main, "", _labelled(found) if found else (), "", [])

    def _misfit(self, number: str, lengths: NumberLengths) -> list[str]:
        if not (usual := lengths.usual_instead_of(len(number))) or number.startswith("sip"):
            return []
        lengths.count(number)  # so that a length which comes up only late in a file stops being remarked on
        return [f"{number} is {'longer' if len(number) > usual else 'shorter'} than the file's usual numbers"]


def _pieces(numbers: Iterable[Written]) -> Iterator[Written]:
    """A cell may say for itself what its numbers are for: "555-0177 (home), 2041 (office)"."""
    for use, cell, eligible in numbers:
        for text in cell.split(":::") if cell else ():  # as Google joins them
            if not _LETTER.search(text) or (":" in text[3:5] and text[:3].lower() in ("sip", "tel")):
                yield use, text, eligible
                continue
            parts = [(use_of(part), part) for part in SEVERAL.split(text[: limits.FIELD_CHARACTERS])]
            if len(text) > limits.FIELD_CHARACTERS or all(own <= Use.UNLABELLED for own, _ in parts):
                yield use, text, eligible
            elif len(numbered := [each for each in parts if re.search(r"\d", each[1])]) == 1:
                yield max(use, *(own for own, _ in parts)), _unlabelled(numbered[0][1]), eligible
            else:
                uses = ((max(use, own), _unlabelled(part), eligible) for own, part in numbered)
                yield from sorted(uses, key=lambda each: each[0])


def _unlabelled(part: str) -> str:
    if use_of(part) <= Use.UNLABELLED:
        return part
    return re.sub(r"^\W*[^\W\d][^\d+(]*|[\s(]*[^\W\d]\D*$|\)$", "", part.strip())


def _labelled(numbers: Mapping[str, Use]) -> tuple[tuple[str, str], ...]:
    labelled: dict[str, str] = {}
    for number, use in islice(numbers.items(), limits.NUMBERS):
        if (label := _LABELS.get(use, OTHER)) in labelled:
            label = f"{label} {1 + sum(each.startswith(label) for each in labelled)}"
        labelled[label] = number
    return tuple(sorted(labelled.items()))
