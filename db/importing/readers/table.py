"""Turns the rows of a table into listings, whatever file they came from."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

from namedial.db.errors import DirectoryError
from namedial.db.folding import fold
from namedial.db.importing.advice import ImportOption, UnreadableSource
from namedial.db.importing.readers import exported
from namedial.db.importing.readers.column_values import remark_on_columns, vetted
from namedial.db.importing.readers.columns import Column, Layout, filled
from namedial.db.importing.readers.entry_numbers import Written
from namedial.db.importing.readers.hiding import HidingColumns
from namedial.db.importing.readers.ldap_entry import why_left_out
from namedial.db.importing.readers.name_cells import likeness
from namedial.db.importing.readers.names import Order, given_in, is_title, surname_in
from namedial.db.importing.readers.reading import SourceReading, split_list
from namedial.db.importing.readers.sections import Numbered, Row, SideBySide, sections
from namedial.db.importing.readers.services import is_service, marks_service
from namedial.db.listings.fields import read_flag
from namedial.db.listings.numbers import Use, use_of

MarkedRows = Mapping[int, tuple[str, str]]  # those that a workbook may mean to hide: who they are, and why

_UNMARKED: MarkedRows = {}
_PLAIN_ROLES = {"surname", "given", "number", "department", "city", "job_title", "key"}
_BATCH_ROWS = 100
_CSVDE_TEXT = re.compile(r"X'((?:[0-9a-f]{2})+)'")
_NUMBER = re.compile(r"[\d ()+/-]{3,}")
_REMARK = re.compile(r"^(#|//|\*|-{2})|[\d:]|(\S+\s+){5}")
_TOTAL = re.compile(
    r"((grand |sub)?totals?|summe|gesamt(summe|ergebnis)?|insgesamt|ergebnis):?", re.IGNORECASE
)
_NO_NAME = " \t\n\xa0-–—.?*"
_DITTO = ('"', "''", "“", "”", "„", "〃", "ditto", "dto.")


def no_header_error(rows: Sequence[Row], reading: SourceReading, by_hand: Sequence[str]) -> UnreadableSource:
    most = max(map(filled, rows), default=0)
    if not most:
        return reading.error(None, "the file is empty.")
    first = next(row for row in rows if filled(row) > most / 2)
    found = ", ".join(repr(cell[:30]) for cell in first[:12] if cell)
    if by_hand:
        error = reading.error(
            None, f"no header row has a column of names and {', '.join(by_hand)}. Found {found}."
        )
    else:
        error = reading.error(
            None,
            f"no column holds people's names: found {found}. Add a header row with Surname or Name, "
            "or say which column it is, with",
            ImportOption("column", "name"),
        )
    error.headers = tuple(cell.strip()[:80] for cell in first + [""] * (max(map(len, rows)) - len(first)))
    return error


def read_table(
    layout: Layout,
    rows: Iterator[Numbered],
    reading: SourceReading,
    by_hand: Mapping[str, str],
    separator: str = "",
    marked: MarkedRows = _UNMARKED,
) -> None:
    """`rows`: those from the layout's start on, with their numbers. `separator` is a text file's."""
    reading.headers = reading.headers or [layout.title(index) for index in range(len(layout.header))]
    reading.header_rows += layout.header_rows
    for place, row in layout.titles:
        reading.skip(place, " ".join(row), "it stands above the header, and does not look like an entry")
    if exported.is_export(layout.header) and not any(by_hand.values()):
        return exported.read_csv_rows(layout.header, rows, reading, marked)
    current = None
    for part, run, headers in sections(layout, rows, by_hand):
        reading.header_rows += headers
        if part is not current and run:
            current, blocks = part, SideBySide(part, by_hand)
            sample = [row for _, row in blocks.entries(run)]
            used = vetted(blocks.layout, sample)
            remark_on_columns(used, sample, reading)
            if blocks.spans:
                reading.remark(f"Read {len(blocks.spans)} lists that stand side by side.")
            table = _Table(used, sample, reading, marked)
        if run:
            width = len(part.header) if separator else 0
            table.read(blocks.entries(_narrowed(run, width, separator, reading) if width else run))


def _narrowed(rows: list[Numbered], width: int, separator: str, reading: SourceReading) -> list[Numbered]:
    """In a text file, a row with more cells than its header has a separator inside one of them."""
    for at in [at for at, (_, row) in enumerate(rows) if len(row) > width]:
        place, row = rows[at]
        if not "".join(row[width:]).strip() or row[0].startswith("#"):
            rows[at] = place, row[: 1 if row[0].startswith("#") else width]
        elif width == 1 and separator == "," and len(row) <= 3 and not any(map(str.isdigit, "".join(row))):
            rows[at] = place, [", ".join(row)]  # "Meyer, Anna" in a file of one column
        else:
            raise reading.error(
                place,
                f"it has {len(row)} cells, and the header has {width}. "
                f"Put quotation marks around any cell that holds {separator!r}, or add the missing header.",
            )
    return rows


class _Table:
    def __init__(
        self, layout: Layout, sample: Sequence[Row], reading: SourceReading, marked: MarkedRows
    ) -> None:
        self._layout, self._reading, self._marked = layout, reading, marked
        roles = layout.roles
        used = 1 + max(max(column.index, column.label or 0) for each in roles.values() for column in each)
        self._width = max(len(layout.header), used)
        # Rows get one empty cell more, which is what the index -1 of a missing column finds.
        self._padding = [""] * (self._width + 1)
        self._name = layout.first("name" if "name" in roles else "reversed_name")
        self._surname, self._given = layout.first("surname"), layout.first("given")
        self._order = _declared_order(layout)
        self._numbers = _numbers_in(layout)
        self._cities = roles.get("city", ())
        self._hiding = HidingColumns(layout, sample, reading) or None
        self._details = [(role, each.index) for role in _DETAILS for each in roles.get(role, ())]
        self._classes = layout.first("object_class")
        self._plain = itemgetter(*map(layout.first, ("surname", "given", "department", "city", "key")))
        self._is_plain = (
            {"surname", "number"} <= roles.keys() <= _PLAIN_ROLES
            and all(len(each) == 1 and each[0].label is None for each in roles.values())
            and _use_by_header(layout, roles["number"][0]) <= Use.UNLABELLED
        )
        self._named_by = layout.name_column
        self._name_title = layout.title(self._named_by)
        names = ["".join(row[self._named_by :][:1]).strip() for row in sample if filled(row) > 1]
        self._has_whole_names = sum(" " in name for name in names) > len(names) / 2
        self._department_above = ""
        reading.has_lasting_keys |= any(each.rank < 2 for each in roles.get("key", ())[:1])

    def read(self, rows: list[Numbered]) -> None:
        for start in range(0, len(rows), _BATCH_ROWS):
            batch = rows[start : start + _BATCH_ROWS]
            if self._is_plain and not self._marked and self._read_plain([row for _, row in batch]):
                continue
            for place, row in batch:
                short = len(row) < self._width
                row += self._padding[len(row) :] or [""]
                name = row[self._named_by].strip()
                if name == self._name_title and self._is_second_tier(row):
                    self._reading.header_rows += 1
                elif (name or "".join(row).strip()) and self._is_entry(place, row, name, short):
                    self._read_row(place, row, name)

    def _read_plain(self, rows: list[Row]) -> bool:
        """A short cut, without which a million rows take a third longer. False: a row needs a second look."""
        if set(map(len, rows)) != {self._width}:
            return False
        columns = [*zip(*rows, strict=True), ("",) * len(rows)]
        surnames, givens, departments, cities, keys = self._plain(columns)
        if not set(departments).isdisjoint(_DITTO):
            return False
        self._department_above = departments[-1]
        number, jobs = self._layout.roles["number"][0], columns[self._layout.first("job_title")]
        fields = (surnames, givens, columns[number.index], departments, cities, jobs, keys)
        return self._reading.add_plain(_use_by_header(self._layout, number), *fields)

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
            if self._is_heading(text):
                self._reading.skip(place, text, "it is a heading")
                return False
            self._reading.doubt(place, text, "it has nothing but a name; if it is a heading, delete the row")
        if short and _NUMBER.fullmatch(department or city or given) and not self._has_number(row):
            raise self._reading.error(place, "a cell is missing, so the number stands in the wrong column.")
        return True

    def _is_heading(self, text: str) -> bool:
        """For a row with one cell, which could also be someone who has no number."""
        if len(text.strip(_NO_NAME)) == 1 or likeness(text) < 0:
            return True
        return " " not in text and (self._has_whole_names or (self._given >= 0 and text.isupper()))

    def _read_row(self, place: int, row: Row, name: str) -> None:
        if self._classes >= 0:
            row = [_from_csvde(cell) for cell in row]
            if reason := why_left_out(row[self._classes].split(";"), self._reading):
                self._reading.skip(place, row[self._name] or row[self._named_by], reason)
                return
        surname, given, department, city, key = self._plain(row)
        department = self._department_above = self._department_above if department in _DITTO else department
        if len(self._cities) > 1:
            ranked = sorted((_use(each, row), each.index) for each in self._cities)
            city = next(filter(str.strip, (row[index] for _, index in ranked)), "")
        hidden = self._hiding is not None and self._hiding.hides(place, row, _shown(given, name))
        if not hidden and place in self._marked:
            hidden = self._reading.hides(place, _shown(given, name), *self._marked[place])
        details = self._read_details(place, row) if self._details else None
        if self._layout.are_services:
            details = {"service": True, **(details or {})}
        rest = (self._numbers(row), department, city, hidden, key)
        if self._name >= 0:
            surname, given = self._completed(surname.strip(), given.strip(), row[self._name].strip())
        if surname.strip(_NO_NAME):
            self._reading.add(place, surname, given, *rest, details)
        elif whole := self._whole_name(row, given, details):
            self._reading.add_named(place, whole, *rest, details, self._order)
        elif service := self._service_name(row, given, department, details):
            self._reading.add(place, service, "", *rest, {**(details or {}), "service": True})
        else:
            self._reading.add(place, surname, given, *rest, details)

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
        name = _said(row[self._name]) and row[self._name].strip()
        name = name or given.strip(_NO_NAME)  # a PBX keeps "Reception" or "Ida Quarmby" as a first name
        if self._surname < 0 or (details and (details.get("service") or details.get("message"))):
            return name
        is_whole = " " in name or is_service(name) or "pbx" in self._layout.roles
        return name if is_whole and self._has_number(row) else ""

    def _service_name(self, row: Row, given: str, department: str, details: dict[str, Any] | None) -> str:
        """A row that names no one may give the number of a department, or of a post."""
        details = details or {}
        if _said(given + row[self._name]) or not (self._has_number(row) or details.get("message")):
            return ""
        return (department.strip(_NO_NAME) and department) or details.get("job_title", "")

    def _has_number(self, row: Row) -> bool:
        return any(text.strip() for _, text, _ in self._numbers(row))

    def _is_second_tier(self, row: Row) -> bool:
        """Of the header. Given that the name is the header's, a number would make it an entry."""
        numbers = "".join(row[each.index] for each in self._layout.roles.get("number", ()))
        return self._width > 1 and not re.search(r"\d{2}", numbers)

    def _read_details(self, place: int, row: Row) -> dict[str, Any]:
        details: dict[str, Any] = {}
        for role, index in self._details:
            if not (cell := row[index].strip()):
                continue
            try:
                value = _DETAILS[role](cell)
            except DirectoryError as error:
                cause = f"under {self._layout.title(index)!r}, {error} Mend it, or use"
                raise self._reading.error(place, cause, ImportOption("column", role, True)) from None
            if role == "title" and not is_title(cell):
                role = "job_title"  # "Title" is the header of either
                value = value if fold(self._layout.title(index)) in ("title", "titel") else None
            if value is not None:
                details.setdefault("service" if role == "kind" else role, value)
        return details


def _said(cell: str) -> str:
    """Empty for a dash and the like."""
    text = cell.strip(_NO_NAME)
    return "" if len(text) == 3 and text.lower() == "n/a" else text


def _shown(given: str, name: str) -> str:
    return name if given in name else f"{given} {name}"


def _declared_order(layout: Layout) -> Order | None:
    if "reversed_name" in layout.roles and "name" not in layout.roles:
        return Order.SURNAME_FIRST
    is_statistics = "weight" in layout.roles and not layout.has_numbers
    return Order.SURNAMES if is_statistics and "surname" not in layout.roles else None


def _use(column: Column, row: Row) -> int:
    return column.rank if column.label is None else use_of(row[column.label])


def _use_by_header(layout: Layout, column: Column) -> Use:
    """A column that the operator chose for the main number keeps the label that its header gives it."""
    if not column.by_hand or column not in layout.roles.get("number", ()):
        return Use(column.rank)
    use = use_of(layout.title(column.index))
    return {Use.WORK_MOBILE: Use.MOBILE, Use.MOBILE: Use.MOBILE, Use.HOME: Use.OTHER}.get(use, Use.BUSINESS)


def _numbers_in(layout: Layout) -> Callable[[Row], Sequence[Written]]:
    """A function that gives a row's numbers, best first."""
    main, others = (layout.roles.get(role, ()) for role in ("number", "labelled"))
    columns = [(each, each in main) for each in (*main, *others)]
    fixed = [(_use_by_header(layout, each), each.index, eligible) for each, eligible in columns]
    if all(each.label is None for each, _ in columns):
        return lambda row: [(use, row[index], eligible) for use, index, eligible in fixed if row[index]]

    def by_label(row: Row) -> list[Written]:
        found = [(Use(_use(each, row)), row[each.index], eligible) for each, eligible in columns]
        return sorted(
            (each for each in found if each[0] != Use.NEVER), key=lambda each: (not each[2], each[0])
        )

    return by_label


def _read_count(text: str) -> float | str | None:
    """The text itself where it is no count, so that it is reported."""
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
    **dict.fromkeys(("announce", "public", "service", "accept_by_key"), read_flag),
    **dict.fromkeys(("job_title", "title", "site", "surname_pronunciation", "given_pronunciation"), str),
    **dict.fromkeys(("message", "closed_number", "closed_message"), str),
    "examples": lambda cell: re.split(r"[|\n]", cell),
    "kind": marks_service,
    "weight": _read_count,
}
