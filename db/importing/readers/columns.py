"""Finds a table's header row, and which of its columns hold what."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile, pairwise
from typing import NamedTuple

from namedial.db.errors import DirectoryError
from namedial.db.folding import fold
from namedial.db.importing.readers.headers import Header, read_header
from namedial.db.importing.readers.name_cells import SURELY, likeness
from namedial.db.importing.readers.unknown_headers import (
    has_number_header,
    people_title,
    two_tiers,
    unit_title,
)
from namedial.db.listings.number_lengths import digits_of
from namedial.db.listings.numbers import Use, written_first

HEADER_ROWS = 50  # how far down the header may be
NAME_ROLES = ("surname", "name", "reversed_name")
LABELLED = {
    "desk": Use.BUSINESS,
    "mobile": Use.MOBILE,
    "pager": Use.PAGER,
    "home": Use.HOME,
    "other": Use.OTHER,
}
MAPPABLE = (
    *(*NAME_ROLES, "given", "title", "job_title", "number", *LABELLED, "department", "city", "site"),
    *("hidden", "enabled", "announce", "public", "service", "key", "aliases", "nicknames"),
    *("surname_pronunciation", "given_pronunciation", "weight"),
    *("message", "hours", "closed_number", "closed_message", "examples", "accept_by_key"),
)


class Column(NamedTuple):
    index: int  # type: ignore[assignment]
    rank: int = 0
    label: int | None = None  # the column that says, row by row, what kind of value this one holds
    by_hand: bool = False


@dataclass(frozen=True)
class Layout:
    header: Sequence[str]  # empty where the table has none
    start: int  # the index of the first row that is read: the one below the header, or an entry above it
    roles: Mapping[str, Sequence[Column]]  # best first
    left_out: Collection[str] = ()  # the fields for which the operator wants no column
    header_rows: int = 0  # before `start`: the header, and a title at the top
    titles: Sequence[tuple[int, Sequence[str]]] = ()  # the other rows before it, with their numbers
    inferred: Mapping[str, str] = field(default_factory=dict)  # as if by hand, where no header says "name"
    are_services: bool = False  # all its entries

    def first(self, role: str) -> int:
        """The role's best column, or -1."""
        return self.roles[role][0].index if role in self.roles else -1

    def title(self, index: int) -> str:
        return " ".join(self.header[index].split()) if index < len(self.header) else f"column {index + 1}"

    @property
    def has_numbers(self) -> bool:
        return "number" in self.roles or "bare_number" in self.roles

    @property
    def name_column(self) -> int:
        return next(self.first(role) for role in (*NAME_ROLES, "department") if role in self.roles)

    @property
    def number_column(self) -> int:
        return self.first("number" if "number" in self.roles else "bare_number")

    def number_in(self, row: Sequence[str]) -> str:
        """The digits of a row's first number."""
        columns = (*self.roles.get("number", ()), *self.roles.get("bare_number", ()))
        cells = (row[each.index] for each in columns if each.index < len(row))
        found = (written_first(cell) for cell in cells if read_header(cell) is None)
        return digits_of(next(filter(None, found), ""))

    def name_in(self, row: Sequence[str]) -> str:
        cells = (row[at] for at in (self.first("given"), self.name_column) if 0 <= at < len(row))
        return " ".join(cells).strip()[:200]

    def is_entry(self, row: Sequence[str]) -> bool:
        name = self.name_in(row)
        return any(map(str.isalpha, name)) and not name.endswith(":") and bool(self.number_in(row))


def find_layout(rows: Sequence[Sequence[str]], by_hand: Mapping[str, str]) -> Layout | None:
    """How to read a table's first rows, if they have names. It starts so that no entry is lost."""
    if unknown := sorted(set(by_hand) - set(MAPPABLE)):
        raise DirectoryError(
            f"There is no field {unknown[0]!r} for a column. There are {', '.join(MAPPABLE)}."
        )
    headers = [(at, two_tiers(above, row) or row) for at, (above, row) in enumerate(pairwise([(), *rows]))]
    layouts = [layout for at, row in headers if (layout := layout_of(row, at + 1, by_hand))]
    if not layouts and by_hand.keys().isdisjoint(NAME_ROLES):
        layouts = [each for at, row in headers if (each := _by_values(row, rows, at + 1, by_hand))]
    widest = max(map(len, rows), default=0)
    if any(value.isdecimal() and not 0 < float(value) <= widest for value in by_hand.values()):
        return None
    if by_hand and all(value.isdecimal() or not value for value in by_hand.values()):
        layouts = [layout for layout in layouts if _is_header(layout)]
        if not layouts and (headless := layout_of((), 0, by_hand)):
            return headless
    if not layouts:
        return None
    best = max(layouts, key=lambda layout: (len(layout.roles), filled(layout.header) > 1))
    earlier = (
        layout_of(row, at + 1, locatable(row, by_hand)) for at, row in enumerate(rows[: best.start - 1])
    )
    first = next((each for each in earlier if each and _heads_entries(each, best, rows)), best)
    return _with_rows_above(first, rows)


def _by_values(
    header: Sequence[str], rows: Sequence[Sequence[str]], start: int, by_hand: Mapping[str, str]
) -> Layout | None:
    """For a header that has numbers, and no known word for names."""
    if not has_number_header(header):
        return None
    people = people_title(header, rows[start:])
    if not (title := people or unit_title(header)):
        return None
    layout = layout_of(header, start, {**by_hand, "name": title})
    if not layout or (
        not people and any((each := read_header(cell)) and each.role == "given" for cell in header)
    ):
        return None
    return replace(layout, inferred={"name": title}, are_services=not people)


def filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def locatable(row: Sequence[str], by_hand: Mapping[str, str]) -> dict[str, str]:
    """Of a file's several headers, not each has every column."""
    return {role: value for role, value in by_hand.items() if not value or _locate(row, value) is not None}


def _heads_entries(layout: Layout, later: Layout, rows: Sequence[Sequence[str]]) -> bool:
    """Whether a row above the fullest header is a header too, and not a title."""
    between = rows[layout.start : later.start - 1]
    if read_header(layout.title(layout.name_column)) is None or layout.is_entry(layout.header):
        return False
    if layout.has_numbers:
        return any(map(layout.is_entry, between))
    is_same = layout.title(layout.name_column) == later.title(later.name_column)
    return is_same and any(map(layout.name_in, between))


def _with_rows_above(layout: Layout, rows: Sequence[Sequence[str]]) -> Layout:
    """A list may have been sorted with its header, or have none, so that an entry was chosen for it."""
    at = layout.start - 1
    lengths = {len(layout.number_in(row)) for row in rows[at:] if layout.is_entry(row)}
    people = [place for place, row in enumerate(rows[: at + 1]) if likeness(layout.name_in(row)) >= SURELY]
    people = [
        place
        for place in people
        if layout.is_entry(rows[place]) or filled(rows[place]) * 2 > filled(rows[at])
    ]
    alike = [
        place
        for place, row in enumerate(rows[: at + 1])
        if layout.is_entry(row) and (len(layout.number_in(row)) in lengths or not lengths)
    ]
    is_known = any(map(read_header, layout.header))
    if at in people + alike or (not is_known and len(alike) > 1):
        layout = replace(layout, header=())
    elif len(alike) < 2:
        alike = [place for place in alike if likeness(layout.name_in(rows[place])) > 0]
    start = min([*people, *alike, layout.start])
    above = [(place + 1, row) for place, row in enumerate(rows[:start]) if filled(row)]
    rest = dropwhile(lambda each: filled(each[1]) == 1 and likeness("".join(each[1])[:200]) < SURELY, above)
    titles = [(place, row) for place, row in rest if place != layout.start]
    return replace(layout, start=start, header_rows=len(above) - len(titles), titles=titles)


def _is_header(layout: Layout) -> bool:
    """With columns given by position, the header may be in any language, or missing."""
    if sum(read_header(cell) is not None for cell in layout.header) > (len(layout.header) > 2):
        return True
    title = layout.title(layout.first("number")) if 0 <= layout.first("number") < len(layout.header) else ""
    above_all = layout.start == 1
    return above_all and any(map(str.isalpha, title)) and not re.search(r"\d|sips?:", title)


def layout_of(row: Sequence[str], start: int, by_hand: Mapping[str, str]) -> Layout | None:
    headers = {index: header for index, cell in enumerate(row) if cell and (header := read_header(cell))}
    chosen = {role: _locate(row, value) for role, value in by_hand.items() if value}
    if None in chosen.values():
        return None
    dropped = {LABELLED[label] for label in by_hand if label in LABELLED}
    dropped |= {Use.WORK_MOBILE} if "mobile" in by_hand else set()
    headers = {at: each for at, each in headers.items() if each.role != "number" or each.rank not in dropped}
    if "number" in by_hand:  # the other columns of numbers are still labelled, but never the main one
        headers |= {
            at: each._replace(role="labelled") for at, each in headers.items() if each.role == "number"
        }
        by_hand = {**by_hand, "bare_number": ""}
    replaced = set(by_hand) | (set(NAME_ROLES) if set(chosen) & set(NAME_ROLES) else set())
    if set(chosen) & {"name", "reversed_name"}:
        replaced.add("given")
    kept = {
        at: each for at, each in headers.items() if each.role not in replaced and at not in chosen.values()
    }
    roles = _group(kept)
    for role, index in chosen.items():
        column = Column(index or 0, LABELLED.get(role, 0), by_hand=True)
        roles.setdefault("labelled" if role in LABELLED else role, []).append(column)
    if "given" in roles and "surname" not in roles and "name" not in chosen:
        _take_name_as_surname(roles)
    left_out = [role for role, value in by_hand.items() if not value]
    # A list of departments needs no names. Beside a header that is not known, they may be under that.
    is_all_known = len({*headers, *chosen.values()}) == filled(row)
    are_departments = is_all_known and {"department", "number"} <= roles.keys() and "given" not in roles
    return Layout(row, start, roles, left_out) if are_departments or set(roles) & set(NAME_ROLES) else None


def _locate(row: Sequence[str], wanted: str) -> int | None:
    if wanted.isdecimal():
        return int(wanted) - 1 if len(wanted) < 5 and int(wanted) > 0 else None
    same = [at for at, cell in enumerate(row) if cell.strip() == wanted.strip()]
    alike = [at for at, cell in enumerate(row) if fold(cell[:200]) == fold(wanted) != ""]
    return next(iter(same + alike), None)


def _group(headers: Mapping[int, Header]) -> dict[str, list[Column]]:
    labels = {header.group: index for index, header in headers.items() if header.role == "label"}
    roles: dict[str, list[Column]] = {}
    for index, header in sorted(headers.items(), key=lambda item: item[1].rank):
        if header.role != "label":
            roles.setdefault(header.role, []).append(Column(index, header.rank, labels.get(header.group)))
    cities = roles.get("city", [])
    if cities and cities[0].rank == 0:
        # Beside "Ort geschäftlich", Outlook's "Ort" is a free note on where to meet. So is its "Location".
        roles["site"] = [column for column in roles.get("site", ()) if column.rank == 0]
        roles["office"] = []
        roles["city"] = [column for column in cities if column.rank != 1]
    return {role: columns for role, columns in roles.items() if columns}


def _take_name_as_surname(roles: dict[str, list[Column]]) -> None:
    """Beside "Vorname" or "First name", a plain "Name" is the surname."""
    if plain := [column for column in roles.get("name", ()) if column.rank == 1]:
        roles["surname"] = plain
        roles["name"] = plain
