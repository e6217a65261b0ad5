"""Temporary announcements, which callers hear with the greeting until they end."""

from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import delete, insert, select

from namedial.db import limits, rows
from namedial.db.errors import DirectoryError
from namedial.db.listings.fields import clean
from namedial.db.listings.store import Store
from namedial.db.schema import announcements

EVERY_ATTENDANT = ""


@dataclass(frozen=True)
class Announcement:
    attendant: str  # empty for all that have none of their own
    text: str
    ends: datetime
    author: str


class Announcements:
    """At most one for each attendant."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def running(self, now: datetime | None = None) -> list[Announcement]:
        query = select(announcements).where(announcements.c.ends > (now or datetime.now(UTC)).timestamp())
        with self._store.reading() as connection:
            found = connection.execute(query.order_by(announcements.c.attendant)).all()
        return [
            Announcement(row.attendant, row.text, datetime.fromtimestamp(row.ends, UTC), row.author)
            for row in found
        ]

    def current(self, now: datetime | None = None) -> dict[str, str]:
        """The texts, by attendant. Cheap enough to poll."""
        return {each.attendant: each.text for each in self.running(now)}

    def put(self, text: str, ends: datetime, attendant: str = EVERY_ATTENDANT) -> Announcement:
        if not any(map(str.isalnum, text := clean(text, limits.MESSAGE_CHARACTERS))):
            raise DirectoryError("An announcement needs words to say.")
        if ends <= datetime.now(UTC):
            raise DirectoryError("The end has passed already. Choose a later one.")
        made = Announcement(attendant, text, ends.astimezone(UTC), self._store.author.name)
        with self._store.writing() as connection:
            rows.lock_listings(connection)
            connection.execute(delete(announcements).where(announcements.c.attendant == attendant))
            connection.execute(insert(announcements).values(vars(made) | {"ends": ends.timestamp()}))
        return made

    def end(self, attendant: str = EVERY_ATTENDANT) -> None:
        with self._store.writing() as connection:
            connection.execute(delete(announcements).where(announcements.c.attendant == attendant))
