"""FreeSWITCH's XML user directory, read as its mod_directory does."""

import re
from collections.abc import Mapping

from namedial.db.importing.readers.markup import walk_loosely
from namedial.db.importing.readers.reading import SourceReading
from namedial.db.importing.readers.text import Text
from namedial.db.listings.numbers import Use

_TRUE = re.compile(r"yes|on|true|t|enabled|active|allow|0*[1-9]\d*", re.IGNORECASE)


def read_freeswitch(text: Text, reading: SourceReading) -> None:
    users = _Users(reading)
    walk_loosely(text, reading, users.opened, users.closed)
    reading.settle()
    if not reading.listings and not reading.skipped:
        raise reading.error(
            None,
            "this XML is no phone book, and has no FreeSWITCH <user> with a name. Included files "
            "are not followed: join them into one, or import FreeSWITCH's freeswitch.xml.fsxml.",
        )


class _Users:
    def __init__(self, reading: SourceReading) -> None:
        self._reading = reading
        self._path: list[str] = []
        self._user: Mapping[str, str] = {}
        self._line = 0
        self._settings: dict[str, str] = {}

    def opened(self, name: str, attributes: Mapping[str, str], line: int) -> None:
        self._path.append(name)
        if name == "user":
            self._user, self._line, self._settings = attributes, line, {}
        elif self._path[-3:] in (["user", "params", "param"], ["user", "variables", "variable"]):
            self._settings[attributes.get("name", "").strip().lower()] = attributes.get("value", "").strip()
        elif name.upper() == "X-PRE-PROCESS" and attributes.get("cmd") == "include":
            self._reading.doubt(line, "", f"the included {attributes.get('data')} was not read")

    def closed(self, name: str) -> None:
        self._path.pop()
        if name != "user" or self._user.get("type") == "pointer":
            return
        account = self._user.get("id", "")
        full_name = self._settings.get("directory_full_name") or self._settings.get(
            "effective_caller_id_name"
        )
        if not full_name:
            self._reading.skip(self._line, account, "it has no name")
            return
        numbers = [
            each for each in (self._user.get("number-alias", ""), account) if not re.search("[A-Za-z]", each)
        ]
        if not any(numbers):
            self._reading.doubt(
                self._line, full_name, f"the id {account!r} is no number, and it has no number-alias"
            )
        details = {} if self._is_on("directory-exten-visible") else {"announce": False}
        hidden = not self._is_on("directory-visible")
        self._reading.add_named(
            self._line,
            full_name,
            [(Use.BUSINESS, next(filter(None, numbers), ""), True)],
            hidden=hidden,
            details=details,
        )

    def _is_on(self, setting: str) -> bool:
        return bool(_TRUE.fullmatch(self._settings.get(setting) or "true"))
