"""The listings of a database: read them all, or add and edit one."""

import copy
import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple, Self

from sqlalchemy import Connection, delete, insert, select

from namedial.db import limits, rows
from namedial.db.author import Author, local_user
from namedial.db.database import Database
from namedial.db.errors import DirectoryError, NotFound
from namedial.db.folding import fold
from namedial.db.listings.changes import Action, logged_change
from namedial.db.listings.edits import with_number_described
from namedial.db.listings.fields import checked
from namedial.db.listings.identity import first_identity
from namedial.db.listings.listing import Listing
from namedial.db.listings.renaming import with_obsolete_dropped
from namedial.db.schema import listings, notes, recordings, sources, state

LARGEST_ID = 2**31 - 1


class Source(NamedTuple):
    name: str
    listings: int
    refreshed: datetime | None  # the last import or sync that succeeded
    failure: str  # why the last sync did not


class Origin(NamedTuple):
    source: str  # empty for a listing that was added by hand
    edited: tuple[str, ...]  # the fields that imports leave alone


class Store(Database):
    author = local_user()

    def by(self, author: Author) -> Self:
        """The same open database, with changes in another's name."""
        theirs = copy.copy(self)
        theirs.author = author
        return theirs

    def revision(self) -> str:
        """A random token that is replaced whenever a listing changes. Cheap enough to poll."""
        with self.reading() as connection:
            return connection.execute(select(state.c.revision)).scalar_one()

    def count(self) -> int:
        with self.reading() as connection:
            return connection.execute(select(state.c.listing_count)).scalar_one()

    def listings(self) -> Iterator[Listing]:
        """All of them by id, hidden ones too, as they were when the first was asked for."""
        with self.reading() as connection:
            yield from _all_listings(connection)

    def snapshot(self) -> tuple[str, list[Listing]]:
        """The revision, and exactly the listings that it stands for."""
        with self.reading() as connection:
            return connection.execute(select(state.c.revision)).scalar_one(), list(_all_listings(connection))

    def get(self, listing_id: int) -> Listing:
        with self.reading() as connection:
            return _find(connection, listing_id)[1].listing

    def present(self, ids: Iterable[int | None]) -> dict[int, Listing]:
        """Those of these that are listed now, by id."""
        query = rows.PRESENT.where(
            listings.c.id.in_({each for each in ids if each and 0 < each <= LARGEST_ID})
        )
        with self.reading() as connection:
            return {row.id: rows.to_listing(row) for row in connection.execute(query)}

    def identified(self, identities: Iterable[str]) -> dict[str, Listing]:
        """Those of these people who are listed now, by `Listing.identity`."""
        found: dict[str, Listing] = {}
        with self.reading() as connection:
            for batch in rows.batches(set(identities) - {""}):
                query = rows.PRESENT.where(listings.c.identity.in_(batch)).order_by(listings.c.id)
                found |= {row.identity: rows.to_listing(row) for row in connection.execute(query)}
        return found

    def origin(self, listing_id: int) -> Origin:
        with self.reading() as connection:
            source_id, stored = _find(connection, listing_id)
            name = connection.scalar(select(sources.c.name).where(sources.c.id == source_id))
        return Origin(name or "", tuple(stored.overridden))

    @contextmanager
    def changing(self, action: Action, source: str = "") -> Iterator[Connection]:
        """The transaction for every change of listings. It locks them, and enters the history."""
        with self.writing() as connection, logged_change(connection, self.author, action, source):
            yield connection

    def add(self, listing: Listing, wav: bytes | None = None) -> Listing:
        listing = Listing(**checked(listing._asdict(), ignoring=("id", "identity", "recording")))
        with self.changing("add") as connection:
            listing_id = rows.lock_listings(connection) + 1
            name = f"{fold(listing.surname)} {fold(listing.given)}"
            identity = first_identity(name, f"#{listing_id}", "", "", "")
            listing = listing._replace(id=listing_id, identity=identity, recording=_digest(listing_id, wav))
            rows.insert_listings(connection, rows.BY_HAND, [listing.id], [listing], [""])
            _keep_recording(connection, listing, wav)
            rows.record_change(connection, new_ids=1, growth=1)
        return listing

    def edit(self, listing_id: int, wav: bytes | None = None, /, **changes: Any) -> Listing:
        """Change fields of `Listing`. Imports leave a field alone until it is set back to their value.

        `wav` is a recorded name as a WAV file's bytes, or empty to drop the one there is.
        """
        changes = checked(changes) | ({} if wav is None else {"recording": _digest(listing_id, wav)})
        with self.changing("edit") as connection:
            stored = _find(connection, listing_id)[1]
            changes = with_obsolete_dropped(stored.listing, changes)
            changes = with_number_described(stored.listing, stored.imported(), changes)
            listing = _edit(connection, listing_id, changes)
            _keep_recording(connection, listing, wav)
        return listing

    def set_recording(self, listing_id: int, wav: bytes | None) -> Listing:
        return self.edit(listing_id, wav or b"")

    def revert(self, listing_id: int) -> Listing:
        """Undo every edit of an imported listing."""
        with self.changing("revert") as connection:
            return _edit(connection, listing_id, dict(_find(connection, listing_id)[1].overridden), undo=True)

    def remove(self, listing_id: int) -> None:
        """Delete a listing that was added by hand."""
        with self.changing("remove") as connection:
            source_id, stored = _find(connection, listing_id)
            if source_id != rows.BY_HAND:
                raise DirectoryError(
                    f"{stored.listing.name} would come back with the next import. "
                    "Hide the listing, or remove it from its source."
                )
            rows.delete_listings(connection, [listing_id])
            rows.record_change(connection, growth=-1)

    def recording(self, digest: str) -> bytes | None:
        """The WAV file that a listing's `recording` names."""
        with self.reading() as connection:
            return connection.scalar(select(recordings.c.wav).where(recordings.c.digest == digest))

    def sources(self) -> list[Source]:
        with self.reading() as connection:
            found = connection.execute(select(sources).order_by(sources.c.id)).all()
        return [
            Source(
                row.name,
                row.listing_count,
                datetime.fromtimestamp(row.refreshed, UTC) if row.refreshed else None,
                row.failure,
            )
            for row in found
        ]

    def ids_of(self, source_names: Iterable[str]) -> set[int]:
        """Those of the listings of these sources. Case and accents do not count in a name."""
        wanted = set(map(fold, source_names))
        with self.reading() as connection:
            chosen = [row.id for row in connection.execute(select(sources)) if fold(row.name) in wanted]
            return set(connection.scalars(select(listings.c.id).where(listings.c.source_id.in_(chosen))))

    def remove_source(self, name: str) -> int:
        """Delete a source with its listings and their edits. Returns how many listings it had."""
        with self.changing("remove_source", name) as connection:
            source = connection.execute(select(sources).where(sources.c.name == name)).first()
            if source is None:
                raise NotFound(f"There is no source {name}. `namedial listing sources` shows them.")
            ids = connection.scalars(select(listings.c.id).where(listings.c.source_id == source.id)).all()
            rows.delete_listings(connection, ids)
            connection.execute(delete(notes).where(notes.c.source_id == source.id))
            connection.execute(delete(sources).where(sources.c.id == source.id))
            rows.record_change(connection, growth=-source.listing_count)
        return source.listing_count


def _all_listings(connection: Connection) -> Iterator[Listing]:
    return map(rows.to_listing, rows.stream(connection, rows.PRESENT.order_by(listings.c.id)))


def _find(connection: Connection, listing_id: int) -> tuple[int, rows.Stored]:
    """A listing's source id, and the listing."""
    if 0 < listing_id <= LARGEST_ID:
        wanted = (listings.c.id == listing_id) & ~listings.c.retired
        if found := list(rows.read_stored(connection, wanted)):
            return connection.execute(select(listings.c.source_id).where(wanted)).scalar_one(), found[0]
    raise NotFound(f"There is no listing {listing_id}. `namedial lookup NAME` shows the ids.")


def _digest(listing_id: int, wav: bytes | None) -> str:
    if wav and len(wav) > limits.RECORDING_BYTES:
        raise DirectoryError(f"A recorded name may have {limits.RECORDING_BYTES // limits.MIB} MiB at most.")
    return hashlib.sha256(b"%d " % listing_id + wav).hexdigest()[:32] if wav else ""


def _keep_recording(connection: Connection, listing: Listing, wav: bytes | None) -> None:
    if wav and listing.recording:
        connection.execute(delete(recordings).where(recordings.c.listing_id == listing.id))
        connection.execute(
            insert(recordings).values(listing_id=listing.id, digest=listing.recording, wav=wav)
        )


def _edit(connection: Connection, listing_id: int, changes: dict[str, Any], undo: bool = False) -> Listing:
    source_id, stored = _find(connection, listing_id)
    listing, imported = stored.listing._replace(**changes), stored.imported()
    overridden = dict(stored.overridden)
    for field, value in changes.items():
        # Whoever is hidden here stays hidden, even if the source hid them too and stops doing so.
        pinned = field == "hidden" and value and not undo
        if source_id != rows.BY_HAND and (pinned or value != getattr(imported, field)):
            overridden[field] = getattr(imported, field)
        else:
            overridden.pop(field, None)
    if (listing, overridden) != (stored.listing, stored.overridden):
        rows.replace_listings(connection, source_id, [rows.Stored(listing, stored.key, overridden)])
        rows.record_change(connection)
    return listing
