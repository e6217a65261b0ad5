"""Listings as table rows, read and written in bulk."""

import json
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import Connection, Select, Table, delete, insert, literal, select, update

from namedial.db.folding import fold, fold_all
from namedial.db.listings.identity import first_identity
from namedial.db.listings.listing import Listing, frozen
from namedial.db.schema import former_listings, former_recordings, listings, other_names, recordings, state

BY_HAND = 0  # the source_id of listings that no import made
CHANGE_OPTION = "change_id"  # of a connection: the change that it is making. See changes.py
BATCH_ROWS = 1_000  # few enough to stay in the processor's cache
_STATEMENT_ROWS = 50  # many rows to a statement halve SQLite's time

_DETAILS = slice(Listing._fields.index("announce"), Listing._fields.index("identity"))
_PLAIN: tuple[Any, ...] = tuple(Listing(""))[_DETAILS]
_FIELD_COLUMNS = ("surname", "given", "number", "department", "city", "hidden", "details", "identity", "id")
_ROW_COLUMNS = (*_FIELD_COLUMNS, "source_id", "source_key", "by_surname", "by_given")

STORED_COLUMNS = (*_FIELD_COLUMNS, "source_key", "overridden", "retired")
_UNEDITED: Mapping[str, Any] = {}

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
    surname, given, number, department, city, hidden, details, identity, listing_id = row[:9]
    return Listing._make(
        (
            surname,
            given,
            number or None,
            department,
            city,
            hidden != 0,
            *_unpacked(details),
            identity,
            listing_id,
        )
    )


def to_stored(row: Sequence[Any]) -> Stored:
    return Stored(to_listing(row), row[9], _loads(row[10]) if row[10] else _UNEDITED, row[11])


def stream(connection: Connection, query: Select[Any]) -> Iterator[Any]:
    with connection.execute(query.execution_options(yield_per=BATCH_ROWS)) as result:
        for rows in result.partitions():
            yield from rows


def read_stored(connection: Connection, *conditions: Any) -> Iterator[Stored]:
    query = select(*listings.c[STORED_COLUMNS]).where(*conditions).order_by(listings.c.id)
    return map(to_stored, stream(connection, query))


def insert_listings(
    connection: Connection, source_id: int, ids: Sequence[int], new: Sequence[Listing], keys: Sequence[str]
) -> None:
    """Works on whole columns, which keeps the loops out of Python. Hand it a batch at a time."""
    surnames, givens, numbers, departments, cities, hidden = islice(zip(*new, strict=True), _DETAILS.start)
    last, first = fold_all(surnames), fold_all(givens)
    details = ["" if (rest := each[_DETAILS]) == _PLAIN else _packed(rest) for each in new]
    by_surname = list(map(" ".join, zip(last, first, strict=True)))
    identities = [
        each.identity or first_identity(name, key, each.number or "", each.department, each.city)
        for each, name, key in zip(new, by_surname, keys, strict=True)
    ]
    by_given = [given and f"{given} {surname}" for surname, given in zip(last, first, strict=True)]
    fields = (
        surnames,
        givens,
        [each or "" for each in numbers],
        departments,
        cities,
        map(int, hidden),
        details,
        identities,
        ids,
    )
    rows = zip(*fields, [source_id] * len(new), keys, by_surname, by_given, strict=True)
    insert_rows(connection, listings, _ROW_COLUMNS, list(rows))
    others = [
        (key, listing_id, surname)
        for listing_id, listing, folded, detail in zip(ids, new, last, details, strict=True)
        if " " in folded or (detail and (listing.aliases or listing.nicknames))
        for key, surname in _other_names(listing).items()
    ]
    insert_rows(connection, other_names, ("key", "listing_id", "surname"), others)


def replace_listings(connection: Connection, source_id: int, changed: Sequence[Stored]) -> None:
    for batch in batches(changed):
        ids = [stored.listing.id for stored in batch]
        _delete_rows(connection, ids)
        unrecorded = [stored.listing.id for stored in batch if not stored.listing.recording]
        connection.execute(delete(recordings).where(recordings.c.listing_id.in_(unrecorded)))
        insert_listings(
            connection, source_id, ids, [each.listing for each in batch], [each.key for each in batch]
        )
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
        _insert_into_sqlite(connection, target, rows)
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


def _insert_into_sqlite(connection: Connection, target: str, rows: list[Any]) -> None:
    marks = f"({', '.join('?' * len(rows[0]))})"
    whole = len(rows) - len(rows) % _STATEMENT_ROWS
    groups = [tuple(chain(*rows[at : at + _STATEMENT_ROWS])) for at in range(0, whole, _STATEMENT_ROWS)]
    for count, values in ((_STATEMENT_ROWS, groups), (1, rows[whole:])):
        if values:
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES {', '.join([marks] * count)}", values)


def _delete_rows(connection: Connection, ids: list[int]) -> None:
    _keep_former(connection, ids)
    connection.execute(delete(listings).where(listings.c.id.in_(ids)))
    connection.execute(delete(other_names).where(other_names.c.listing_id.in_(ids)))


def _keep_former(connection: Connection, ids: list[int]) -> None:
    """Copy the rows into the history, as they were when the change began."""
    change_id = connection.get_execution_options()[CHANGE_OPTION]
    kept = select(former_listings.c.id).filter_by(change_id=change_id).where(former_listings.c.id.in_(ids))
    ids = sorted(set(ids).difference(connection.scalars(kept)))
    columns = (*STORED_COLUMNS, "source_id")
    former = select(literal(change_id), *listings.c[columns]).where(listings.c.id.in_(ids))
    connection.execute(insert(former_listings).from_select(("change_id", *columns), former))
    absent = set(ids).difference(connection.scalars(kept))
    insert_rows(connection, former_listings, ("change_id", "id"), [(change_id, each) for each in absent])
    is_kept = (
        select(former_recordings.c.digest).where(former_recordings.c.digest == recordings.c.digest).exists()
    )
    recorded = select(recordings.c.digest, recordings.c.wav).where(recordings.c.listing_id.in_(ids), ~is_kept)
    connection.execute(insert(former_recordings).from_select(("digest", "wav"), recorded))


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


@lru_cache(maxsize=4096)
def _packed(details: tuple[Any, ...]) -> str:
    fields = zip(Listing._fields[_DETAILS], details, _PLAIN, strict=True)
    return (
        json.dumps({name: value for name, value, plain in fields if value != plain})
        if details != _PLAIN
        else ""
    )


@lru_cache(maxsize=4096)
def _unpacked(details: str) -> tuple[Any, ...]:
    return tuple(Listing("")._replace(**_loads(details)))[_DETAILS] if details else _PLAIN


def _loads(text: str) -> dict[str, Any]:
    return {name: frozen(value) for name, value in json.loads(text).items()}
