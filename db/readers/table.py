"""Turns the rows of a table into listings, whatever file they came from."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any

from namedial.db.errors import DirectoryError
from namedial.db.numbers import Kind, kind_of
from namedial.db.readers.columns import Column, Layout
from namedial.db.readers.ldap_entry import is_disabled, is_person
from namedial.db.readers.names import Order, given_in, surname_in
from namedial.db.readers.reading import Reading, split_list
from namedial.db.readers.voicemail import hides

Row = list[str]

_BATCH_ROWS = 100

_FLAGS = dict.fromkeys(
    ("true", "yes", "y", "1", "x", "on", "wahr", "ja", "j", "ein", "enabled", "active"), True
)
_FLAGS |= dict.fromkeys(
    ("false", "no", "n", "0", "off", "falsch", "nein", "aus", "disabled", "inactive"), False
)
_GONE = re.compile(
    r"disabled|inactive|hidden|suspended|terminated|left|retired|deleted|inaktiv|deaktiviert|gesperrt|ausgeschieden"
)
_SIMPLE_ROLES = {"surname", "given", "number", "department", "city", "key"}
_HIDING_ROLES = ("hidden", "enabled", "status", "account_control", "mailbox_options")
_DETAIL_ROLES = (
    *("aliases", "nicknames", "surname_pronunciation", "given_pronunciation", "weight"),
    *("announce", "public", "service"),
)
_CSVDE_TEXT = re.compile(r"X'((?:[0-9a-f]{2})+)'")
_REMARK = re.compile(r"^(#|//|\*|-{2})|[\d:]|(\S+\s+){5}")
_TOTAL = re.compile(
    r"((grand |sub)?totals?|summe|gesamt(summe|ergebnis)?|insgesamt|ergebnis):?", re.IGNORECASE
)


def read_flag(text: str) -> bool | None:
    """None for an empty cell."""
    word = text.strip().lower()
    if word not in _FLAGS and word.strip("-"):
        raise DirectoryError(f"{text[:40]!r} is neither yes nor no.")
    return _FLAGS.get(word)


def no_header_error(rows: Sequence[Row], reading: Reading, by_hand: Sequence[str]) -> DirectoryError:
    widest = max(rows, key=lambda row: sum(map(bool, row)), default=[])
    if not any(cell.strip() for cell in widest):
        return reading.error(None, "the file is empty.")
    found = ", ".join(repr(cell[:30]) for cell in widest[:12] if cell)
    if by_hand:
        return reading.error(
            None, f"no header row has a column of names and {', '.join(by_hand)}. Found {found}."
        )
    return reading.error(
        None,
        f"no column holds people's names: found {found}. Add a header row with Surname or Name, "
        "or say which column it is, as in --column surname=HEADER or --column name=2.",
    )


class Table:
    def __init__(self, layout: Layout, first_rows: Sequence[Row], reading: Reading) -> None:
        self._layout, self._reading = layout, reading
        roles = layout.roles
        used = 1 + max(max(column.index, column.label or 0) for each in roles.values() for column in each)
        self._width = max(len(layout.header), used)
        # Rows get one empty cell more, which is what the index -1 of a missing column finds.
        self._padding = [""] * (self._width + 1)
        self._name = layout.first("name" if "name" in roles else "reversed_name")
        self._surname = layout.first("surname")
        self._given = layout.first("given")
        self._order = self._find_order(first_rows[layout.start :])
        self._numbers = _ranked(roles.get("number", ()))
        self._cities = _ranked(roles.get("city", ()))
        self._hiding = [(role, each.index) for role in _HIDING_ROLES for each in roles.get(role, ())]
        self._details = [(role, layout.first(role)) for role in _DETAIL_ROLES if role in roles]
        self._classes = layout.first("object_class")
        self._plain = itemgetter(*map(layout.first, ("surname", "given", "department", "key")))
        self._named_by = self._surname if self._surname >= 0 else self._name
        labelled = any(column.label is not None for each in roles.values() for column in each)
        self._is_simple = set(roles) <= _SIMPLE_ROLES and not labelled
        self._name_title = layout.title(self._named_by)

    def read(self, rows: Iterable[tuple[int, Row]]) -> int:
        """`rows`: those below the header, with their numbers. Returns how many were not empty."""
        self._reading.remarks.append(f"Took the {self._layout.describe()}.")
        if "number" not in self._layout.roles:
            self._reading.remarks.append(
                "No column holds telephone numbers. Name one with --column number=HEADER."
            )
        entries = 0
        remaining = iter(rows)
        while batch := list(islice(remaining, _BATCH_ROWS)):
            if self._read_regular([row for _, row in batch]):
                entries += len(batch)
                continue
            for place, row in batch:
                short = len(row) < self._width
                row += self._padding[len(row) :] or [""]
                if row.count("") < len(row) - 1 or self._is_entry(place, row):
                    entries += self._read_row(place, row, short)
        return entries

    def _read_regular(self, rows: list[Row]) -> bool:
        """A short cut, three times quicker, for rows of which none needs a second look. False: one does."""
        if not self._is_simple or set(map(len, rows)) != {self._width}:
            return False
        columns = [*zip(*rows, strict=True), ("",) * len(rows)]
        surnames, givens, departments, keys = self._plain(columns)
        if self._name_title in surnames or not all(givens):
            return False
        numbers, cities = self._numbers(columns)[0], self._cities(columns)[0]
        if len(self._layout.roles.get("city", ())) > 1 and not all(map(str.strip, cities)):
            return False
        return self._reading.add_regular(surnames, givens, numbers, departments, cities, keys)

    def _is_entry(self, place: int, row: Row) -> bool:
        """For a row with one cell at most, which may be a heading, a footer or a comment."""
        text = "".join(row).strip()
        if self._width == 1 or not any(map(str.isalpha, text[:200])):
            return bool(text)
        if _REMARK.search(text[:200]):
            self._reading.skip(place, text, "it is a remark, or its columns have another separator")
            return False
        if row[self._named_by] and "number" in self._layout.roles and not _TOTAL.fullmatch(text):
            self._reading.doubt(place, text, "it has nothing but a name; if it is a heading, delete the row")
        return True

    def _read_row(self, place: int, row: Row, short: bool) -> bool:
        name = row[self._named_by].strip()
        if (not name and not "".join(row).strip()) or (
            name == self._name_title and self._repeats_header(row)
        ):
            return False
        if not row[self._given].strip() and _TOTAL.fullmatch(name):
            self._reading.skip(place, name, "it is a row of totals")
            return False
        if self._classes >= 0:
            row = [_from_csvde(cell) for cell in row]
            if not is_person(row[self._classes].split(";")):
                self._reading.skip(place, row[self._name] or name, "it is not a person")
                return True
        surname, given, department, key = self._plain(row)
        city = next(filter(str.strip, self._cities(row)), "")
        hidden = bool(self._hiding) and self._is_hidden(place, row)
        details = self._read_details(place, row) if self._details else None
        numbers = self._numbers(row)
        if short and not any(numbers) and re.fullmatch(r"[\d ()+/-]{3,}", department or city or given):
            raise self._reading.error(place, "a cell is missing, so the number stands in the wrong column.")
        if self._name >= 0:
            surname, given = self._completed(surname.strip(), given.strip(), row[self._name].strip())
        if self._name >= 0 and not surname.strip() and self._holds_whole_name(row[self._name], numbers):
            whole = row[self._name]
            self._reading.add_named(
                place, whole, numbers, department, city, hidden, key, details, self._order
            )
        else:
            self._reading.add(place, surname, given, numbers, department, city, hidden, key, details)
        return True

    def _completed(self, surname: str, given: str, name: str) -> tuple[str, str]:
        """Beside one part of the name, a column "Name" holds either the whole name or the other part."""
        if self._given >= 0 and self._surname in (-1, self._name):
            return (given and surname_in(name, given)) or surname, given
        if self._given < 0 and surname:
            is_other_part = surname not in name and name[:1].isupper()
            return surname, name if is_other_part else given_in(name, surname)
        return surname, given

    def _holds_whole_name(self, name: str, numbers: Sequence[str]) -> bool:
        # Exports list system accounts too, which have a name but neither a surname nor a telephone.
        return self._surname < 0 or (len(name.split()) > 1 and any(numbers))

    def _find_order(self, rows: Sequence[Row]) -> Order:
        if "name" not in self._layout.roles:
            return Order.SURNAME_FIRST
        names = [row[self._name].split() for row in rows if len(row) > self._name and row[self._name].strip()]
        single = sum(len(words) == 1 and "," not in words[0] for words in names)
        statistics = "weight" in self._layout.roles and "number" not in self._layout.roles
        if self._surname < 0 and (statistics or single > len(names) / 2):
            return Order.SURNAMES if statistics else Order.MOSTLY_SURNAMES
        return Order.GIVEN_FIRST

    def _repeats_header(self, row: Row) -> bool:
        """Or is its second tier. Given that the name is the header's, a number would make it an entry."""
        numbers = "".join(row[each.index] for each in self._layout.roles.get("number", ()))
        return self._width > 1 and not re.search(r"\d{2}", numbers)

    def _is_hidden(self, place: int, row: Row) -> bool:
        hidden = False
        for role, index in self._hiding:
            match role:
                case "status":
                    hidden |= bool(_GONE.fullmatch(row[index].strip().lower()))
                case "mailbox_options":
                    hidden |= hides(row[index])
                case "account_control":
                    hidden |= is_disabled(row[index])
                case _:
                    hidden |= self._flag(place, row, index) is (role == "hidden")
        return hidden

    def _flag(self, place: int, row: Row, index: int) -> bool | None:
        try:
            return read_flag(row[index])
        except DirectoryError as error:
            advice = "Mend it, or leave the column out, as in --column hidden= or --column enabled=."
            raise self._reading.error(
                place, f"under {self._layout.title(index)!r}, {error} {advice}"
            ) from None

    def _read_details(self, place: int, row: Row) -> dict[str, Any]:
        details: dict[str, Any] = {}
        for role, index in self._details:
            if not (text := row[index].strip()):
                continue
            if role in ("aliases", "nicknames"):
                details[role] = split_list(text)
            elif role == "weight":
                if weight := _read_count(text):
                    details[role] = weight
                elif weight is None:
                    self._reading.doubt(
                        place, row[self._named_by], f"the count {text[:40]!r} is not a number"
                    )
            elif role.endswith("pronunciation"):
                details[role] = text
            elif (flag := self._flag(place, row, index)) is not None:
                details[role] = flag
        return details


def _ranked(columns: Sequence[Column]) -> Callable[[Any], Sequence[Any]]:
    """A function that gives a row's cells in these columns, best first."""
    if all(column.label is None for column in columns):
        return itemgetter(*(column.index for column in columns), -1, -1)

    def by_label(row: Row) -> list[str]:
        kinds = (
            (each.rank if each.label is None else kind_of(row[each.label]), each.index) for each in columns
        )
        return [row[index] for kind, index in sorted(kinds) if kind != Kind.NEVER]

    return by_label


def _read_count(text: str) -> float | None:
    if text.isdecimal() and len(text) < 16:
        return float(text)
    if re.fullmatch(r"[1-9]\d{0,2}(?:[.,'’\s]\d{3})+(?:[.,]\d\d?)?", text):
        text = re.sub(r"[.,'’\s](?=\d{3})", "", text)
    text = text.replace(",", ".")
    return float(text) if re.fullmatch(r"\d{1,15}(?:\.\d+)?(?:[eE][-+]?\d\d?)?", text) else None


def _from_csvde(cell: str) -> str:
    """Windows' csvde writes text that is not ASCII as X'hex'."""
    match = _CSVDE_TEXT.fullmatch(cell)
    return bytes.fromhex(match[1]).decode(errors="replace") if match else cell
