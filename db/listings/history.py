"""Reads the history of the directory: who changed what and when, with the old and the new values."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain, islice
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, Select, Table, delete, func, select

from namedial.db import rows
from namedial.db.announcements import Announcement
from namedial.db.author import Channel
from namedial.db.database import Database
from namedial.db.errors import NotFound
from namedial.db.listings.changes import Action
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import LARGEST_ID
from namedial.db.paging import Page, page_size, read_cursor, write_cursor
from namedial.db.schema import changes, former_listings, former_recordings, listings


@dataclass(frozen=True)
class Change:
    id: int
    time: datetime
    author: str
    channel: Channel
    action: Action
    source: str  # set where it changed a whole source
    added: int
    changed: int
    removed: int
    undoes: int | None
    undone_by: int | None
    announcement: Announcement | None = None  # that it set or ended


class Version(NamedTuple):
    """A listing's row at some time."""

    source_id: int
    stored: rows.Stored


class Transition(NamedTuple):
    """What a change did to one listing's row. None is no row."""

    listing_id: int
    before: Version | None
    after: Version | None

    @property
    def old(self) -> Listing | None:
        return _listed(self.before)

    @property
    def new(self) -> Listing | None:
        return _listed(self.after)


_CHANGES: Select[Any] = select(*(column for column in changes.c if column.name != "former_source"))


class History:
    def __init__(self, database: Database) -> None:
        self._database = database

    def page(self, listing_id: int | None = None, after: str | None = None, limit: int = 50) -> Page[Change]:
        """The newest first."""
        limit = page_size(limit)
        query = _CHANGES.order_by(changes.c.id.desc()).limit(limit + 1)
        if after:
            query = query.where(changes.c.id < read_cursor(after, int)[0])
        with self._database.reading() as connection:
            if listing_id is not None:
                query = query.where(changes.c.id.in_(changes_of(connection, listing_id)))
            found = list(map(to_change, connection.execute(query)))
        return Page(found[:limit], write_cursor(found[limit - 1].id) if len(found) > limit else None)

    def get(self, change_id: int) -> Change:
        with self._database.reading() as connection:
            return to_change(find_change(connection, change_id))

    def transitions(self, change_id: int, after: str | None = None, limit: int = 50) -> Page[Transition]:
        """The listings that a change touched, by id."""
        limit = page_size(limit)
        with self._database.reading() as connection:
            start = read_cursor(after, int)[0] if after else 0
            touched = touched_ids(connection, find_change(connection, change_id), start, limit + 1)
            found = transitions_of(connection, change_id, touched[:limit])
        shown = [each for each in found if each.old or each.new]
        return Page(shown, write_cursor(touched[limit - 1]) if len(touched) > limit else None)

    def transition(self, change_id: int, listing_id: int) -> Transition:
        """Of a change that touched this listing."""
        with self._database.reading() as connection:
            return transitions_of(connection, change_id, [listing_id])[0]

    def last_standing(self, source: str) -> Change | None:
        """The last import or removal of a source that has not been undone."""
        with self._database.reading() as connection:
            return last_standing(connection, source)

    def forget(self, before: datetime) -> int:
        """Delete the oldest changes, on which no later one depends. Returns how many."""
        with self._database.writing() as connection:
            rows.lock_listings(connection)
            last = (
                connection.scalar(select(func.max(changes.c.id)).where(changes.c.time < before.timestamp()))
                or 0
            )
            connection.execute(delete(former_listings).where(former_listings.c.change_id <= last))
            recorded = select(*former_listings.c[rows.STORED_COLUMNS]).where(
                former_listings.c.details.contains('"recording"')
            )
            needed = {rows.to_listing(row).recording for row in rows.stream(connection, recorded)}
            for digests in rows.batches(set(connection.scalars(select(former_recordings.c.digest))) - needed):
                connection.execute(delete(former_recordings).where(former_recordings.c.digest.in_(digests)))
            return connection.execute(delete(changes).where(changes.c.id <= last)).rowcount


def find_change(connection: Connection, change_id: int) -> Row[Any]:
    query = _CHANGES.where(changes.c.id == change_id)
    if not 0 < change_id <= LARGEST_ID or (found := connection.execute(query).first()) is None:
        raise NotFound(f"There is no change {change_id}.")
    return found


def last_standing(connection: Connection, source: str) -> Change | None:
    standing = (changes.c.source == source, changes.c.undone_by.is_(None), changes.c.undoes.is_(None))
    found = connection.execute(_CHANGES.where(*standing).order_by(changes.c.id.desc()).limit(1)).first()
    return to_change(found) if found else None


def to_change(row: Row[Any]) -> Change:
    fields = {name: getattr(row, name) for name in Change.__dataclass_fields__}
    fields["time"] = datetime.fromtimestamp(row.time, UTC)
    fields["announcement"] = (
        Announcement.from_stored(json.loads(row.announcement)) if row.announcement else None
    )
    return Change(**fields)


def touched_ids(connection: Connection, change: Row[Any], after_id: int, limit: int) -> list[int]:
    ours = (former_listings.c.change_id == change.id, former_listings.c.id > after_id)
    query = select(former_listings.c.id).where(*ours).order_by(former_listings.c.id).limit(limit)
    new = range(max(change.first_new_id, after_id + 1), change.last_new_id + 1) if change.last_new_id else ()
    return list(islice(chain(connection.scalars(query).all(), new), limit))


def transitions_of(connection: Connection, change_id: int, ids: Sequence[int]) -> list[Transition]:
    change, former = former_listings.c.change_id, _versions(former_listings, ids)
    before = dict(_read(connection, former.where(change == change_id)))
    later = _read(connection, former.where(change > change_id).order_by(change.desc()))
    after = present_versions(connection, ids) | dict(later)  # the earliest of the later ones counts
    return [Transition(each, before.get(each), after.get(each)) for each in ids]


def present_versions(connection: Connection, ids: Sequence[int]) -> dict[int, Version | None]:
    return dict(_read(connection, _versions(listings, ids)))


def _versions(table: Table, ids: Sequence[int]) -> Select[Any]:
    return select(*table.c[(*rows.STORED_COLUMNS, "source_id")]).where(table.c.id.in_(ids))


def _read(connection: Connection, query: Select[Any]) -> Iterator[tuple[int, Version | None]]:
    for row in connection.execute(query).all():
        yield row.id, None if row.source_id is None else Version(row.source_id, rows.to_stored(row))


def _listed(version: Version | None) -> Listing | None:
    return version.stored.listing if version and not version.stored.retired else None


def changes_of(connection: Connection, listing_id: int) -> list[int]:
    if not 0 < listing_id <= LARGEST_ID:
        return []
    replacing = select(former_listings.c.change_id).where(former_listings.c.id == listing_id)
    adding = _CHANGES.where(changes.c.last_new_id >= listing_id).order_by(changes.c.last_new_id).limit(1)
    first = [row.id for row in connection.execute(adding) if row.first_new_id <= listing_id]
    return [*first, *connection.scalars(replacing)]
