"""Turns the rows of a table into listings, whatever file they came from."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from namedial.db.errors import DirectoryError, NoNames
from namedial.db.importing.readers import exported
from namedial.db.importing.readers.column_values import GONE, SAMPLE_ROWS, remark_on_columns, vetted
from namedial.db.importing.readers.columns import Column, Layout
from namedial.db.importing.readers.ldap_entry import has_expired, is_disabled, is_person
from namedial.db.importing.readers.names import Order, given_in, is_title, surname_in
from namedial.db.importing.readers.reading import Reading, split_list
from namedial.db.importing.readers.services import is_service, marks_service
from namedial.db.importing.readers.voicemail import hides
from namedial.db.listings.fields import read_flag
from namedial.db.listings.numbers import Use, Written, use_of

Row = list[str]

_PLAIN_ROLES = {"surname", "given", "number", "department", "city", "key"}
_BATCH_ROWS = 100

_HIDING: dict[str, Callable[[str], object]] = {
    "hidden": read_flag,
    "enabled": lambda cell: read_flag(cell) is False,
    "status": GONE.match,
    "account_control": is_disabled,
    "expiry": has_expired,
    "mailbox_options": hides,
}
_CSVDE_TEXT = re.compile(r"X'((?:[0-9a-f]{2})+)'")
_NUMBER = re.compile(r"[\d ()+/-]{3,}")
_REMARK = re.compile(r"^(#|//|\*|-{2})|[\d:]|(\S+\s+){5}")
_TOTAL = re.compile(
    r"((grand |sub)?totals?|summe|gesamt(summe|ergebnis)?|insgesamt|ergebnis):?", re.IGNORECASE
)


def no_header_error(rows: Sequence[Row], reading: Reading, by_hand: Sequence[str]) -> DirectoryError:
    widest = max(rows, key=lambda row: sum(map(bool, row)), default=[])
    if not any(cell.strip() for cell in widest):
        return reading.error(None, "the file is empty.")
    found = ", ".join(repr(cell[:30]) for cell in widest[:12] if cell)
    cause = (
        f"no header row has a column of names and {', '.join(by_hand)}. Found {found}."
        if by_hand
        else f"no column holds people's names: found {found}. Add a header row with Surname or Name, "
        "or say which column it is, as in --column surname=HEADER or --column name=2."
    )
    error = NoNames(str(reading.error(None, cause)))
    error.headers = tuple(cell.strip()[:80] for cell in widest)
    return error


def read_table(
    layout: Layout, rows: Iterator[tuple[int, Row]], reading: Reading, hidden_rows: Collection[int] = ()
) -> int:
    """`rows`: those below the header, with their numbers. Returns how many were not empty."""
    reading.headers = [layout.title(index) for index in range(len(layout.header))]
    if hidden_rows:
        rows = _noting_hidden(rows, hidden_rows, max(layout.first("name"), layout.first("surname")), reading)
    if exported.is_export(layout.header) and not any(each.by_hand for each in chain(*layout.roles.values())):
        return exported.read_csv_rows(layout.header, rows, reading)
    first = list(islice(rows, SAMPLE_ROWS))
    sample = [row for _, row in first]
    layout = vetted(layout, sample)
    remark_on_columns(layout, sample, reading)
    return _Table(layout, sample, reading).read(chain(first, rows))


def _noting_hidden(
    rows: Iterable[tuple[int, Row]], hidden_rows: Collection[int], name: int, reading: Reading
) -> Iterator[tuple[int, Row]]:
    for place, row in rows:
        if place in hidden_rows:
            reading.doubt(place, row[name], "the row is hidden in the workbook, but was imported")
        yield place, row


class _Table:
    def __init__(self, layout: Layout, sample: Sequence[Row], reading: Reading) -> None:
        self._layout, self._reading = layout, reading
        roles = layout.roles
        used = 1 + max(max(column.index, column.label or 0) for each in roles.values() for column in each)
        self._width = max(len(layout.header), used)
        # Rows get one empty cell more, which is what the index -1 of a missing column finds.
        self._padding = [""] * (self._width + 1)
        self._name = layout.first("name" if "name" in roles else "reversed_name")
        self._surname, self._given = layout.first("surname"), layout.first("given")
        self._order = self._find_order(sample)
        self._numbers = _numbers_in(roles.get("number", ()), roles.get("labelled", ()))
        self._cities = roles.get("city", ())
        self._hiding = [(read, each.index) for role, read in _HIDING.items() for each in roles.get(role, ())]
        self._details = [(role, each.index) for role in _DETAILS for each in roles.get(role, ())]
        self._classes = layout.first("object_class")
        self._plain = itemgetter(*map(layout.first, ("surname", "given", "department", "city", "key")))
        self._is_plain = roles.keys() <= _PLAIN_ROLES and all(
            len(each) == 1 and each[0].label is None and each[0].rank < Use.HOME for each in roles.values()
        )
        self._named_by = self._surname if self._surname >= 0 else self._name
        self._name_title = layout.title(self._named_by)

    def read(self, rows: Iterator[tuple[int, Row]]) -> int:
        entries = 0
        while batch := list(islice(rows, _BATCH_ROWS)):
            if self._is_plain and self._read_plain([row for _, row in batch]):
                entries += len(batch)
                continue
            for place, row in batch:
                short = len(row) < self._width
                row += self._padding[len(row) :] or [""]
                name = row[self._named_by].strip()
                is_header = name == self._name_title and self._repeats_header(row)
                if is_header or not (name or "".join(row).strip()):
                    continue
                entries += 1
                if self._is_entry(place, row, name, short):
                    self._read_row(place, row)
        return entries

    def _read_plain(self, rows: list[Row]) -> bool:
        """A short cut, without which a million rows take a third longer. False: a row needs a second look."""
        if set(map(len, rows)) != {self._width}:
            return False
        columns = [*zip(*rows, strict=True), ("",) * len(rows)]
        surnames, givens, *rest = self._plain(columns)
        return self._reading.add_plain(surnames, givens, columns[self._layout.first("number")], *rest)

    def _is_entry(self, place: int, row: Row, name: str, short: bool) -> bool:
        """A row may be a heading, a footer or a comment."""
        _, given, department, city, _ = self._plain(row)
        is_lone = self._width > 1 and row.count("") >= len(row) - 1
        text = "".join(row).strip() if is_lone else ""
        if not given.strip() and _TOTAL.fullmatch(name):
            self._reading.skip(place, name, "it is a row of totals")
            return False
        if text and any(map(str.isalpha, text[:200])) and _REMARK.search(text[:200]):
            self._reading.skip(place, text, "it is a remark, or its columns have another separator")
            return False
        if text and name and self._layout.has_numbers:
            self._reading.doubt(place, text, "it has nothing but a name; if it is a heading, delete the row")
        if short and _NUMBER.fullmatch(department or city or given) and not self._has_number(row):
            raise self._reading.error(place, "a cell is missing, so the number stands in the wrong column.")
        return True

    def _read_row(self, place: int, row: Row) -> None:
        if self._classes >= 0:
            row = [_from_csvde(cell) for cell in row]
            if not is_person(row[self._classes].split(";")):
                self._reading.skip(place, row[self._name] or row[self._named_by], "it is not a person")
                return
        surname, given, department, city, key = self._plain(row)
        if len(self._cities) > 1:
            ranked = sorted((_use(each, row), each.index) for each in self._cities)
            city = next(filter(str.strip, (row[index] for _, index in ranked)), "")
        hidden = bool(self._hiding) and any(self._cell(place, row, *each) for each in self._hiding)
        details = self._read_details(place, row) if self._details else None
        numbers, whole = self._numbers(row), ""
        if self._name >= 0:
            surname, given = self._completed(surname.strip(), given.strip(), row[self._name].strip())
        if not surname.strip():
            whole = self._whole_name(row, given, details)
        if whole or (self._surname < 0 and not surname):
            self._reading.add_named(
                place, whole, numbers, department, city, hidden, key, details, self._order
            )
        else:
            self._reading.add(place, surname, given, numbers, department, city, hidden, key, details)

    def _completed(self, surname: str, given: str, name: str) -> tuple[str, str]:
        """Beside one part of the name, a column "Name" holds either the whole name or the other part."""
        if self._given >= 0 and self._surname in (-1, self._name):
            return (given and surname_in(name, given)) or surname, given
        if self._given < 0 and surname:
            is_other_part = surname not in name and name[:1].isupper()
            return surname, name if is_other_part else given_in(name, surname)
        return surname, given

    def _whole_name(self, row: Row, given: str, details: dict[str, Any] | None) -> str:
        """For a row without a surname. Exports list system accounts too, which have no telephone either."""
        name, given = row[self._name].strip(), given.strip()
        department = row[self._layout.first("department")]
        if details and (details.get("service") or details.get("message")):
            return name or given or department
        if not (name or given) and self._has_number(row) and is_service(department):
            return department
        name = name or given  # a PBX keeps "Reception" or "Ida Quarmby" as a first name
        is_whole = " " in name or is_service(name) or "pbx" in self._layout.roles
        return name if self._surname < 0 or (is_whole and self._has_number(row)) else ""

    def _has_number(self, row: Row) -> bool:
        return any(text.strip() for _, text, _ in self._numbers(row))

    def _find_order(self, rows: Sequence[Row]) -> Order:
        if "reversed_name" in self._layout.roles and "name" not in self._layout.roles:
            return Order.SURNAME_FIRST
        names = [
            row[self._name].split() for row in rows if 0 <= self._name < len(row) and row[self._name].strip()
        ]
        single = sum(len(words) == 1 and "," not in words[0] for words in names)
        statistics = "weight" in self._layout.roles and not self._layout.has_numbers
        if self._surname < 0 and (statistics or single > len(names) / 2):
            return Order.SURNAMES if statistics else Order.MOSTLY_SURNAMES
        sides = [" ".join(words).split(",") for words in names]
        is_reversed = any(len(each) == 2 and min(len(side.split()) for side in each) == 1 for each in sides)
        return Order.EITHER if is_reversed or all(len(each) > 1 for each in sides) else Order.GIVEN_FIRST

    def _repeats_header(self, row: Row) -> bool:
        """Or is its second tier. Given that the name is the header's, a number would make it an entry."""
        numbers = "".join(row[each.index] for each in self._layout.roles.get("number", ()))
        return self._width > 1 and not re.search(r"\d{2}", numbers)

    def _cell(self, place: int, row: Row, read: Callable[[str], Any], index: int) -> Any:
        try:
            return read(row[index])
        except DirectoryError as error:
            advice = "Mend it, or leave the column out, as in --column hidden= or --column enabled=."
            raise self._reading.error(
                place, f"under {self._layout.title(index)!r}, {error} {advice}"
            ) from None

    def _read_details(self, place: int, row: Row) -> dict[str, Any]:
        details: dict[str, Any] = {}
        for role, index in self._details:
            if row[index].strip() and (value := self._cell(place, row, _DETAILS[role], index)) is not None:
                details.setdefault("service" if role == "kind" else role, value)
        return details


def _use(column: Column, row: Row) -> int:
    return column.rank if column.label is None else use_of(row[column.label])


def _numbers_in(main: Sequence[Column], others: Sequence[Column]) -> Callable[[Row], Sequence[Written]]:
    """A function that gives a row's numbers, best first."""
    columns = [(each, each in main) for each in (*main, *others)]
    fixed = [(Use(each.rank), each.index, eligible) for each, eligible in columns]
    if all(each.label is None for each, _ in columns):
        return lambda row: [(use, row[index], eligible) for use, index, eligible in fixed]

    def by_label(row: Row) -> list[Written]:
        found = [(Use(_use(each, row)), row[each.index], eligible) for each, eligible in columns]
        return sorted(
            (each for each in found if each[0] != Use.NEVER), key=lambda each: (not each[2], each[0])
        )

    return by_label


def _read_count(text: str) -> float | str | None:
    """The text itself where it is no count, so that it is reported."""
    text = text.strip()
    if text.isdecimal() and len(text) < 16:
        return float(text) or None
    if re.fullmatch(r"[1-9]\d{0,2}(?:[.,'’\s]\d{3})+(?:[.,]\d\d?)?", text):
        text = re.sub(r"[.,'’\s](?=\d{3})", "", text)
    text = text.replace(",", ".")
    return (float(text) or None) if re.fullmatch(r"\d{1,15}(?:\.\d+)?(?:[eE][-+]?\d\d?)?", text) else text


def _from_csvde(cell: str) -> str:
    """Windows' csvde writes text that is not ASCII as X'hex'."""
    match = _CSVDE_TEXT.fullmatch(cell)
    return bytes.fromhex(match[1]).decode(errors="replace") if match else cell


_DETAILS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("aliases", "nicknames", "hours"), split_list),
    **dict.fromkeys(("announce", "public", "service"), read_flag),
    **dict.fromkeys(("site", "surname_pronunciation", "given_pronunciation"), str.strip),
    **dict.fromkeys(("message", "closed_number", "closed_message"), str.strip),
    "title": lambda cell: cell.strip() if is_title(cell.strip()) else None,
    "kind": marks_service,
    "weight": _read_count,
}
