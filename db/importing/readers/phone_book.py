"""Desk phones' XML phone books: Yealink, Cisco, Snom, Grandstream, Polycom and FRITZ!Box."""

from collections.abc import Mapping

from namedial.db.importing.readers.entry_numbers import Written
from namedial.db.importing.readers.headers import read_header
from namedial.db.importing.readers.markup import walk_loosely
from namedial.db.importing.readers.reading import SourceReading
from namedial.db.importing.readers.text import Text
from namedial.db.listings.numbers import Use, use_of

_ENTRIES = ("directoryentry", "contact", "unit", "item", "entry")
ENTRY_TAG = rf"(?i:<(?:{'|'.join(_ENTRIES)})[\s>])"
# The other tags and attributes read as a table's headers do.
_HEADERS = {"ln": "surname", "fn": "given", "ct": "phone", "realname": "name", "number": "phone"}
_HEADERS["office_number"] = "office phone"


def read_phone_book(text: Text, reading: SourceReading) -> None:
    entries = _Entries(reading)
    walk_loosely(text, reading, entries.opened, entries.closed, entries.pieces.append)


class _Entries:
    def __init__(self, reading: SourceReading) -> None:
        self._reading = reading
        self.pieces: list[str] = []  # of the text since the last tag
        self._types: list[str] = []  # of each open element: <Phone type="Work">
        self._line = 0
        self._fields: dict[str, str] = {}
        self._numbers: list[Written] = []

    def opened(self, name: str, attributes: Mapping[str, str], line: int) -> None:
        self.pieces.clear()
        self._types.append(attributes.get("type") or attributes.get("label", ""))
        if name.lower() in _ENTRIES:
            self._line, self._fields, self._numbers = line, {}, []
            for attribute, value in attributes.items():
                self._take(attribute, value)

    def closed(self, name: str) -> None:
        if name.lower() not in _ENTRIES:
            self._take(name, "".join(self.pieces))
        elif self._fields or self._numbers:
            surname, given, whole, department = (
                self._fields.get(role, "") for role in ("surname", "given", "name", "department")
            )
            numbers = sorted(self._numbers, key=lambda each: each[0])
            details = {"job_title": self._fields.get("job_title", "")}
            if surname and given:
                self._reading.add(self._line, surname, given, numbers, department, details=details)
            else:
                name = whole or surname or given
                self._reading.add_named(self._line, name, numbers, department, details=details)
            self._fields, self._numbers = {}, []
        self.pieces.clear()
        self._types.pop()

    def _take(self, name: str, text: str) -> None:
        if name == "number_type" and self._numbers:  # Snom's, after the number
            self._numbers[-1] = (use_of(text), *self._numbers[-1][1:])
        elif text.strip() and (header := read_header(_HEADERS.get(name.lower(), name))):
            if header.role != "number":
                self._fields.setdefault(header.role, text.strip())
            elif (use := use_of(" ".join([name.replace("_", " "), *self._types[-2:]]))) is not Use.NEVER:
                self._numbers.append((use, text, True))
