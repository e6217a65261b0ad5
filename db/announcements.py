"""Temporary announcements, which callers hear with the greeting until they end."""

import hashlib
import json
import time
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Self

from sqlalchemy import Connection, delete, insert, select

from namedial.db import limits, rows
from namedial.db.errors import DirectoryError, Outdated
from namedial.db.listings.changes import Action, next_change_id
from namedial.db.listings.fields import clean
from namedial.db.listings.store import Store
from namedial.db.schema import announcements, changes

EVERY_ATTENDANT = ""
MAIN_LINE = "(main line)"  # the settings' top level alone. No attendant's name has brackets.


@dataclass(frozen=True)
class Announcement:
    attendant: str  # empty for all that have none of their own
    text: str
    ends: datetime
    author: str

    @classmethod
    def from_stored(cls, values: dict[str, Any]) -> Self:
        fields: dict[str, Any] = values | {"ends": datetime.fromtimestamp(values["ends"], UTC)}
        return cls(**fields)

    def stored(self) -> dict[str, Any]:
        return vars(self) | {"ends": self.ends.timestamp()}

    @property
    def version(self) -> str:
        return hashlib.sha256(json.dumps(self.stored()).encode()).hexdigest()[:16]


class Announcements:
    """At most one for each attendant.

    `shown` has the versions that whoever asks has seen. An announcement that is not among them stays.
    """

    def __init__(self, store: Store) -> None:
        self._store = store

    def running(self, now: datetime | None = None) -> list[Announcement]:
        with self._store.reading() as connection:
            return _running(connection, now)

    def current(self, now: datetime | None = None) -> dict[str, str]:
        """The texts, by attendant. Cheap enough to poll."""
        return {each.attendant: each.text for each in self.running(now)}

    def put(
        self,
        text: str,
        ends: datetime,
        attendant: str = EVERY_ATTENDANT,
        shown: Collection[str] | None = None,
    ) -> Announcement:
        if not any(map(str.isalnum, text := clean(text, limits.MESSAGE_CHARACTERS))):
            raise DirectoryError("An announcement needs words to say.")
        if ends <= datetime.now(UTC):
            raise DirectoryError("The end has passed already. Choose a later one.")
        made = Announcement(attendant, text, ends.astimezone(UTC), self._store.author.name)
        with self._store.writing() as connection:
            _take_off(connection, attendant, shown)
            connection.execute(insert(announcements).values(made.stored()))
            self._record(connection, "announce", made)
        return made

    def end(self, attendant: str = EVERY_ATTENDANT, shown: Collection[str] | None = None) -> bool:
        """Whether one was running."""
        with self._store.writing() as connection:
            if ended := _take_off(connection, attendant, shown):
                self._record(connection, "end_announcement", ended)
        return ended is not None

    def _record(self, connection: Connection, action: Action, announcement: Announcement) -> None:
        author = self._store.author
        connection.execute(
            insert(changes).values(
                id=next_change_id(connection),
                time=time.time(),
                author=author.name,
                channel=author.channel,
                action=action,
                announcement=json.dumps(announcement.stored()),
                **dict.fromkeys(("source", "former_source"), ""),
                **dict.fromkeys(("added", "changed", "removed"), 0),
            )
        )


def _running(connection: Connection, now: datetime | None = None) -> list[Announcement]:
    query = select(announcements).where(announcements.c.ends > (now or datetime.now(UTC)).timestamp())
    found = connection.execute(query.order_by(announcements.c.attendant))
    return [Announcement.from_stored(row._asdict()) for row in found]


def _take_off(connection: Connection, attendant: str, shown: Collection[str] | None) -> Announcement | None:
    rows.lock_listings(connection)
    old = next((each for each in _running(connection) if each.attendant == attendant), None)
    if old and shown is not None and old.version not in shown:
        raise Outdated(
            f"{old.author} has set another announcement meanwhile, and it is still running: “{old.text}” "
            "Load the page again to end or replace that one."
        )
    connection.execute(delete(announcements).where(announcements.c.attendant == attendant))
    return old
