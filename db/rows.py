"""Listings as table rows, read and written in bulk."""

import json
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import Connection, Select, Table, delete, select, update

from namedial.db.folding import fold
from namedial.db.listing import Listing
from namedial.db.schema import listings, other_names, recordings, state

BY_HAND = 0  # the source_id of listings that no import made
BATCH_ROWS = 5_000

_DETAILS = slice(Listing._fields.index("announce"), Listing._fields.index("id"))
_PLAIN = Listing("")[_DETAILS]
_FIELD_COLUMNS = ("surname", "given", "number", "department", "city", "hidden", "details", "id")
_ROW_COLUMNS = (*_FIELD_COLUMNS, "source_id", "source_key", "by_surname", "by_given")

LISTING_COLUMNS = tuple(listings.c[name] for name in _FIELD_COLUMNS)
PRESENT: Select[Any] = select(*LISTING_COLUMNS).where(~listings.c.retired)

T = TypeVar("T")


class Stored(NamedTuple):
    """A listing with what ties it to its source."""

    listing: Listing
    key: str
    overridden: Mapping[str, Any]  # the source's values of the fields that were edited here
    retired: bool = False

    def imported(self) -> Listing:
        return self.listing._replace(**self.overridden) if self.overridden else self.listing


def batches(items: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, BATCH_ROWS)):
        yield batch


def to_listing(row: Sequence[Any]) -> Listing:
    surname, given, number, department, city, hidden, details, listing_id = row[:8]
    return Listing._make(
        (surname, given, number or None, department, city, hidden != 0, *_unpacked(details), listing_id)
    )


def stream(connection: Connection, query: Select[Any]) -> Iterator[Any]:
    with connection.execute(query.execution_options(yield_per=BATCH_ROWS)) as result:
        for rows in result.partitions():
            yield from rows


def read_stored(connection: Connection, *conditions: Any) -> Iterator[Stored]:
    query = select(*LISTING_COLUMNS, listings.c.source_key, listings.c.overridden, listings.c.retired)
    unedited: dict[str, Any] = {}
    for row in stream(connection, query.where(*conditions).order_by(listings.c.id)):
        yield Stored(to_listing(row), row[8], _loads(row[9]) if row[9] else unedited, row[10])


def insert_listings(connection: Connection, source_id: int, new: Iterable[tuple[int, Listing, str]]) -> None:
    """`new`: each listing between the id that it gets and its source's key."""
    folded = cache(fold)
    for batch in batches(new):
        rows, others = [], []
        for listing_id, listing, key in batch:
            surname, given, number, department, city, hidden = listing[:6]
            last, first = folded(surname), folded(given)
            details = "" if listing[_DETAILS] == _PLAIN else _packed(listing)
            fields = (surname, given, number or "", department, city, int(hidden), details, listing_id)
            rows.append((*fields, source_id, key, f"{last} {first}", f"{first} {last}" if first else ""))
            if details or " " in last:
                others += [(name, listing_id, word) for name, word in _other_names(listing).items()]
        insert_rows(connection, listings, _ROW_COLUMNS, rows)
        insert_rows(connection, other_names, ("key", "listing_id", "surname"), others)


def replace_listings(connection: Connection, source_id: int, changed: Sequence[Stored]) -> None:
    for ids in batches(stored.listing.id for stored in changed):
        _delete_rows(connection, ids)
    for ids in batches(stored.listing.id for stored in changed if not stored.listing.recording):
        connection.execute(delete(recordings).where(recordings.c.listing_id.in_(ids)))
    insert_listings(connection, source_id, ((each.listing.id, each.listing, each.key) for each in changed))
    for stored in changed:
        if stored.overridden:
            connection.execute(
                update(listings)
                .where(listings.c.id == stored.listing.id)
                .values(overridden=json.dumps(stored.overridden), retired=stored.retired)
            )


def delete_listings(connection: Connection, listing_ids: Iterable[int]) -> None:
    for ids in batches(listing_ids):
        _delete_rows(connection, ids)
        connection.execute(delete(recordings).where(recordings.c.listing_id.in_(ids)))


def insert_rows(connection: Connection, table: Table, columns: Sequence[str], rows: list[Any]) -> None:
    """Straight to the driver, which is several times quicker than an `insert` construct."""
    if not rows:
        return
    target = f"{table.name} ({', '.join(columns)})"
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", rows)
        return
    with connection.connection.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:  # type: ignore[attr-defined]
        for row in rows:
            copy.write_row(row)


def lock_listings(connection: Connection) -> int:
    """Wait for other writers of listings. Returns the highest id that was ever given."""
    return connection.execute(select(state.c.last_listing_id).with_for_update()).scalar_one()


def record_change(connection: Connection, *, new_ids: int = 0, growth: int = 0) -> None:
    connection.execute(
        update(state).values(
            revision=uuid.uuid4().hex,
            last_listing_id=state.c.last_listing_id + new_ids,
            listing_count=state.c.listing_count + growth,
        )
    )


def _delete_rows(connection: Connection, ids: list[int]) -> None:
    connection.execute(delete(listings).where(listings.c.id.in_(ids)))
    connection.execute(delete(other_names).where(other_names.c.listing_id.in_(ids)))


def _other_names(listing: Listing) -> dict[str, str]:
    """Search keys beyond the listing's own two, each with the surname in it: "berg anna" for van der Berg."""
    keys = {}
    for surname, given in listing.names():
        words, first = fold(surname).split(), fold(given)
        for start in range(min(len(words), 6)):
            last = " ".join(words[start:])
            if start or (surname, given) != listing[:2]:
                keys[f"{last} {first}"] = last
                if first:
                    keys[f"{first} {last}"] = last
    return keys


def _packed(listing: Listing) -> str:
    fields = zip(Listing._fields[_DETAILS], listing[_DETAILS], _PLAIN, strict=True)
    return json.dumps({name: value for name, value, plain in fields if value != plain})


@lru_cache(maxsize=4096)
def _unpacked(details: str) -> tuple[Any, ...]:
    return Listing("")._replace(**_loads(details))[_DETAILS] if details else _PLAIN


def _loads(text: str) -> dict[str, Any]:
    return {
        name: tuple(value) if isinstance(value, list) else value for name, value in json.loads(text).items()
    }
