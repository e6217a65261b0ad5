"""What a source remembers of the file that a server keeps it in step with."""

from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection, select, update

from namedial.db import rows
from namedial.db.listings.store import Store
from namedial.db.schema import changes, sources


class ServedSource(NamedTuple):
    name: str
    file: str  # an absolute path; empty if no server has served it
    stamp: str  # of that file, when it was last imported
    served_only: bool  # no one has imported it, so only a server with this file offers its listings


def served_sources(store: Store) -> dict[str, ServedSource]:
    """Every source, by name."""
    query = select(*sources.c["name", "served_file", "served_stamp", "served_only"])
    with store.reading() as connection:
        return {row.name: ServedSource(*row) for row in connection.execute(query)}


def file_stamp(file: Path) -> str:
    """Its size and its times."""
    status = file.stat()
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def source_serving(store: Store, file: Path | None) -> ServedSource | None:
    known = served_sources(store).values() if file else ()
    return next((each for each in known if file and each.file == str(file.absolute())), None)


def note_import(connection: Connection, source_id: int, served: bool) -> None:
    """Before the source's time is set. Any import but a server's makes it a source for all servers."""
    served_only = served and (sources.c.served_only | sources.c.refreshed.is_(None))
    connection.execute(update(sources).where(sources.c.id == source_id).values(served_only=served_only))


def note_served(store: Store, source: str, file: Path, stamp: str) -> None:
    with store.writing() as connection:
        served = {"served_file": str(file), "served_stamp": stamp}
        connection.execute(update(sources).where(sources.c.name == source).values(served))


def rename_source(store: Store, old: str, new: str) -> None:
    with store.writing() as connection:
        rows.lock_listings(connection)
        connection.execute(update(sources).where(sources.c.name == old).values(name=new))
        connection.execute(update(changes).where(changes.c.source == old).values(source=new))
        rows.record_change(connection)  # attendants choose their listings by the name
