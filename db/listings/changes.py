"""Records each change of the directory, in the transaction that makes it.

A change keeps only the rows that it replaces, and the range of ids that it adds. What it wrote is what the
next change of that listing replaced, or else the listing as it is. So a first import writes one row here.
"""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from sqlalchemy import Connection, delete, func, insert, select

from namedial.db import rows
from namedial.db.author import Author
from namedial.db.schema import changes, former_listings, listings, notes, sources, state

Action = Literal[
    "add",
    "edit",
    "revert",
    "remove",
    "import",
    "remove_source",
    "restore",
    "undo",
    "announce",
    "end_announcement",
]

SOURCE_COLUMNS = ("listing_count", "refreshed", "read_options")  # what an import sets
NOTE_COLUMNS = ("place", "name", "reason", "skipped")


@contextmanager
def logged_change(
    connection: Connection, author: Author, action: Action, source: str = "", undoes: int | None = None
) -> Iterator[int]:
    """Locks the listings, and gives the change's id. A block that changes no listing leaves no record.

    `source` is named where the change is to a whole source.
    """
    last_id = rows.lock_listings(connection)
    revision = connection.scalar(select(state.c.revision))
    change_id = next_change_id(connection)
    former_source = _source_as_text(connection, source)
    connection.execution_options(**{rows.CHANGE_OPTION: change_id})
    yield change_id
    now = connection.execute(select(state)).one()
    ours = former_listings.c.change_id == change_id
    connection.execute(delete(former_listings).where(ours, former_listings.c.id > last_id))
    counts = _counts(connection, change_id)
    if now.revision == revision and not counts:
        return
    new_ids = now.last_listing_id - last_id
    connection.execute(
        insert(changes).values(
            id=change_id,
            time=time.time(),
            author=author.name,
            channel=author.channel,
            action=action,
            source=source,
            former_source=former_source,
            first_new_id=last_id + 1 if new_ids else None,
            last_new_id=now.last_listing_id if new_ids else None,
            added=new_ids + counts.get((False, True), 0),
            changed=counts.get((True, True), 0),
            removed=counts.get((True, False), 0),
            undoes=undoes,
        )
    )


def next_change_id(connection: Connection) -> int:
    """The listings must be locked."""
    return (connection.scalar(select(func.max(changes.c.id))) or 0) + 1


def _counts(connection: Connection, change_id: int) -> dict[tuple[bool, bool], int]:
    """The replaced rows, by whether each was a listing before, and is one now."""
    was, now = (table.c.retired.is_(False) for table in (former_listings, listings))
    query = (
        select(was, now, func.count())
        .select_from(former_listings.outerjoin(listings, listings.c.id == former_listings.c.id))
        .where(former_listings.c.change_id == change_id)
        .group_by(was, now)
    )
    return {(bool(before), bool(after)): count for before, after, count in connection.execute(query)}


def _source_as_text(connection: Connection, name: str) -> str:
    found = connection.execute(select(sources).where(sources.c.name == name)).first() if name else None
    if found is None:
        return ""
    noted = connection.execute(select(*notes.c[NOTE_COLUMNS]).where(notes.c.source_id == found.id))
    columns = {column: getattr(found, column) for column in SOURCE_COLUMNS}
    return json.dumps({"columns": columns, "notes": list(map(tuple, noted))})
