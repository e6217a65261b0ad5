"""Backups: one SQLite file with every table, whichever database it came from or goes to.

Work in progress is in files that have no name, so a killed backup or restore leaves no copy of the data.
"""

import os
import secrets
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO

from sqlalchemy import Connection, case, delete, func, insert, select, update

from namedial.db import rows
from namedial.db.database import migrated
from namedial.db.errors import DirectoryError
from namedial.db.listings.changes import logged_change
from namedial.db.listings.store import Store
from namedial.db.schema import calls, metadata, state

_BACKUP_ID = 0x6E64626B  # "ndbk", as SQLite's application_id: tells a backup from a database in use
_AUDIO_ROWS = 100


def back_up(store: Store, path: Path) -> int:
    """Write the database as it is at this moment, while it is in use. Returns the number of listings."""
    try:
        if path.exists() and path.stat().st_size and not _is_backup(path):
            raise DirectoryError(
                f"{path} exists and is not a backup, so it is not overwritten. Name another file."
            )
        with _nameless_database(path.parent) as (database, written):
            database.execute(f"PRAGMA application_id = {_BACKUP_ID}")
            with migrated(database, str(path)) as target, store.reading() as source:
                _copy(source, target)
                count = target.execute(select(state.c.listing_count)).scalar_one()
            _publish(written, path)
    except OSError as error:
        raise DirectoryError(f"Cannot write the backup {path}: {error.strerror}.") from None
    return count


def restore(store: Store, path: Path) -> int:
    """Replace everything by a backup's contents, in one transaction. Returns the number of listings."""
    # An older backup is migrated, and that must not change the operator's file.
    with closing(sqlite3.connect("", isolation_level=None)) as copy:  # SQLite's own nameless file
        _read_backup(path, copy)
        with migrated(copy, str(path)) as source, store.writing() as target:
            last_id = rows.lock_listings(target)
            _copy(source, target)
            # Ids given since the backup are not given again, as something outside may remember them.
            highest = case((state.c.last_listing_id > last_id, state.c.last_listing_id), else_=last_id)
            target.execute(update(state).values(last_listing_id=highest))
            with logged_change(target, store.author, "restore"):
                rows.record_change(target)
    return store.count()


@contextmanager
def _nameless_database(folder: Path) -> Iterator[tuple[sqlite3.Connection, IO[bytes]]]:
    """An empty database, and its file. SQLite needs a name to open it, and none after that."""
    with NamedTemporaryFile(prefix=".namedial-", dir=folder) as named:
        database, file = (
            sqlite3.connect(named.name, isolation_level=None),
            os.fdopen(os.dup(named.fileno()), "rb"),
        )
    with closing(database), file:
        database.execute("PRAGMA journal_mode = OFF")  # a journal would have a name
        database.execute("PRAGMA synchronous = OFF")
        yield database, file


def _publish(written: IO[bytes], path: Path) -> None:
    """The copy gets its name once it is whole. Where the file system cannot do that, it has one sooner."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        descriptor, has_name = os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o600), False
    except (AttributeError, OSError):
        descriptor, has_name = os.open(partial, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600), True
    try:
        with os.fdopen(descriptor, "wb") as file:
            shutil.copyfileobj(written, file)
            file.flush()
            os.fsync(descriptor)
            if not has_name:
                # Python follows the link only if given `src_dir_fd`, which an absolute path ignores.
                os.link(f"/proc/self/fd/{descriptor}", partial.absolute(), src_dir_fd=descriptor)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _is_backup(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(72)
    return header.startswith(b"SQLite format 3") and int.from_bytes(header[68:72]) == _BACKUP_ID


def _read_backup(path: Path, copy: sqlite3.Connection) -> None:
    try:
        if not _is_backup(path):
            raise DirectoryError(f"{path} is not a file that `namedial backup` wrote. Nothing was changed.")
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as backup:
            if (verdict := backup.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
            backup.backup(copy)
    except OSError as error:
        raise DirectoryError(f"Cannot read the backup {path}: {error.strerror}.") from None
    except sqlite3.OperationalError as error:
        raise DirectoryError(f"Cannot copy the backup {path}: {error}. Nothing was changed.") from None
    except sqlite3.DatabaseError:
        raise DirectoryError(f"The backup {path} is damaged or cut off. Nothing was changed.") from None


def _copy(source: Connection, target: Connection) -> None:
    if target.dialect.name == "postgresql":
        target.exec_driver_sql(
            "LOCK TABLE calls IN EXCLUSIVE MODE"
        )  # a call that ends now waits; readers do not
    # The one row of `state` is updated, not replaced, so that writers who wait for its lock still find it.
    target.execute(update(state).values(source.execute(select(state)).one()._asdict()))
    for table in metadata.sorted_tables:
        if table is state:
            continue
        target.execute(delete(table))
        query = select(table).execution_options(
            yield_per=_AUDIO_ROWS if "wav" in table.c else rows.BATCH_ROWS
        )
        for batch in source.execute(query).partitions():
            if table is calls:  # its JSON needs converting
                target.execute(insert(table), [row._asdict() for row in batch])
            else:
                rows.insert_rows(target, table, table.c.keys(), list(map(tuple, batch)))
    if target.dialect.name == "postgresql":
        sequence = func.pg_get_serial_sequence("calls", "id")
        target.execute(
            select(func.setval(sequence, func.greatest(func.max(calls.c.id), func.nextval(sequence))))
        )
