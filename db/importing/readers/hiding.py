"""Decides from a table's cells who is hidden, and asks where a cell is unclear."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, partial

from namedial.db.errors import DirectoryError
from namedial.db.folding import fold
from namedial.db.importing.readers.columns import Layout
from namedial.db.importing.readers.hiding_words import GONE, PRESENT, Polarity, polarity_of
from namedial.db.importing.readers.ldap_entry import has_expired, is_disabled
from namedial.db.importing.readers.reading import SourceReading
from namedial.db.importing.readers.voicemail import hides
from namedial.db.listings.fields import is_flag, read_flag

Row = list[str]
Verdict = Callable[[str], bool | None]  # whether a cell hides its row; None where it is unclear

UNCOMPUTED = "#UNCOMPUTED!"  # stands for a formula of which a workbook keeps no value
_MOST_VALUES = 8  # of one column, that are asked about one by one


class HidingColumns:
    def __init__(self, layout: Layout, sample: Sequence[Row], reading: SourceReading) -> None:
        self._layout, self._reading = layout, reading
        self._remarks = [each.index for each in layout.roles.get("remarks", ())]
        self._columns: list[tuple[int, Verdict, set[str]]] = []
        for role, read in _VERDICTS.items():
            for column in layout.roles.get(role, ()):
                cells = {row[column.index].strip() for row in sample if column.index < len(row)}
                verdict = partial(_verdict, read, _blank_verdict(role, layout.title(column.index), cells))
                self._columns.append((column.index, lru_cache(maxsize=256)(verdict), set()))

    def __bool__(self) -> bool:
        return bool(self._columns or self._remarks)

    def hides(self, place: int, row: Row, name: str) -> bool:
        verdicts = [verdict(row[index]) for index, verdict, _ in self._columns]
        if True in verdicts:
            return True
        for (index, _, asked), verdict in (
            zip(self._columns, verdicts, strict=True) if None in verdicts else ()
        ):
            if verdict is None and self._reading.hides(
                place, name, *self._question(index, row[index], asked)
            ):
                return True
        return any(row[at] and self._reading.hides_by_remark(place, name, row[at]) for at in self._remarks)

    def _question(self, index: int, cell: str, asked: set[str]) -> tuple[str, str]:
        """Cells that say the same are one question, so that the answer also holds for the next file."""
        title, value = self._layout.title(index)[:60], " ".join(cell[:60].split())
        if value == UNCOMPUTED:
            return f"{title}=formula", f"Under {title!r}, a formula has no value until a spreadsheet saves it"
        if not value:
            return f"{title}=", f"Under {title!r}, nothing is filled in"
        if is_flag(value):
            value = "yes" if read_flag(value) else "no"
        elif _is_past(value):
            return f"{title}=past", f"Under {title!r}, a date has passed"
        if len(asked) >= _MOST_VALUES and value not in asked:
            return f"{title}=other", f"Under {title!r}, there are still other values"
        asked.add(value)
        return f"{title}={value}", f"Under {title!r}, it says {value!r}"


def _verdict(read: Verdict, blank: bool | None, cell: str) -> bool | None:
    if not cell.strip(" -"):
        return blank
    with suppress(DirectoryError):
        return None if cell == UNCOMPUTED else read(cell.strip())
    return None


def _blank_verdict(role: str, title: str, cells: set[str]) -> bool | None:
    """Among ticks, a blank may mean no. PowerShell leaves one where it has no right to look."""
    flags = {read_flag(cell) for cell in cells if is_flag(cell)}
    is_ticked = role in ("enabled", "may_show") and flags == {True} and "addresslist" not in title.lower()
    return None if is_ticked or role == "account_control" or fold(title) == "enabled" else False


def _status(cell: str) -> bool | None:
    return True if GONE.match(cell) else False if PRESENT.fullmatch(cell) else None


def _perhaps(polarity: Polarity, cell: str) -> bool | None:
    """For a column that is not known. It never hides anyone unasked."""
    if is_flag(cell):
        return None if read_flag(cell) == (polarity is Polarity.HIDES) else False
    return False if PRESENT.fullmatch(cell) or _is_past(cell) is False else None


def _is_past(cell: str) -> bool | None:
    """None for what is no date."""
    with suppress(DirectoryError):
        if sum(map(str.isdigit, cell[:40])) >= 4 and not cell.isdecimal():
            return has_expired(cell)
    return None


def role_of_unknown(title: str, values: Callable[[], Sequence[str]]) -> str | None:
    """A column that marks people has dates, or a few values."""
    if (polarity := polarity_of(title)) is None:
        return None
    words = {value for value in values() if not any(map(str.isdigit, value))}
    if len(words) > _MOST_VALUES or any("@" in word for word in words):
        return None
    return "may_hide" if polarity is Polarity.HIDES else "may_show"


_VERDICTS: dict[str, Verdict] = {
    "hidden": lambda cell: read_flag(cell) if is_flag(cell) else _status(cell),
    "enabled": lambda cell: not read_flag(cell) if is_flag(cell) else _status(cell),
    "status": _status,
    "account_kind": lambda cell: cell.lower() == "guest",
    "account_control": lambda cell: is_disabled(cell) if cell.isdecimal() else None,
    "expiry": has_expired,
    "mailbox_options": hides,
    "may_hide": partial(_perhaps, Polarity.HIDES),
    "may_show": partial(_perhaps, Polarity.SHOWS),
}
