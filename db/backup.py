"""Backups: one SQLite file with every table, whichever database it came from or goes to."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, case, delete, func, insert, select, update

from namedial.db import rows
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
        with TemporaryDirectory(prefix=".namedial-", dir=path.parent) as folder:
            partial = Path(folder, "backup.db")
            with Store.open_file(partial, str(path)) as copy:
                with store.reading() as source, copy.writing() as target:
                    _copy(source, target)
                count = copy.count()
            with closing(sqlite3.connect(partial)) as file:
                file.execute("PRAGMA journal_mode = DELETE")  # so that the one file is all of it
                file.execute(f"PRAGMA application_id = {_BACKUP_ID}")
            with partial.open("rb") as written:
                os.fsync(written.fileno())
            partial.replace(path)
    except OSError as error:
        raise DirectoryError(f"Cannot write the backup {path}: {error.strerror}.") from None
    return count


def restore(store: Store, path: Path) -> int:
    """Replace everything by a backup's contents, in one transaction. Returns the number of listings."""
    with TemporaryDirectory(prefix="namedial-") as folder:
        # An older backup is migrated, and that must not change the operator's file.
        copy = Path(folder, "backup.db")
        try:
            if not _is_backup(path):
                raise DirectoryError(
                    f"{path} is not a file that `namedial backup` wrote. Nothing was changed."
                )
            shutil.copyfile(path, copy)
        except OSError as error:
            raise DirectoryError(f"Cannot read the backup {path}: {error.strerror}.") from None
        _check_integrity(copy, path)
        with (
            Store.open_file(copy, str(path)) as backup,
            backup.reading() as source,
            store.writing() as target,
        ):
            last_id = rows.lock_listings(target)
            _copy(source, target)
            # Ids given since the backup are not given again, as something outside may remember them.
            highest = case((state.c.last_listing_id > last_id, state.c.last_listing_id), else_=last_id)
            target.execute(update(state).values(last_listing_id=highest))
            with logged_change(target, store.author, "restore"):
                rows.record_change(target)
    return store.count()


def _is_backup(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(72)
    return header.startswith(b"SQLite format 3") and int.from_bytes(header[68:72]) == _BACKUP_ID


def _check_integrity(copy: Path, path: Path) -> None:
    try:
        with closing(sqlite3.connect(copy)) as file:
            verdict = file.execute("PRAGMA quick_check(1)").fetchone()[0]
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise DirectoryError(f"The backup {path} is damaged or cut off. Nothing was changed.")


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
