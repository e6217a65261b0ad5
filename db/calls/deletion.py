"""Deletes calls before they expire, with their audio and all that was drawn from them."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Text, cast, delete, or_, select

from namedial.db import rows
from namedial.db.calls import people
from namedial.db.calls import sums as call_sums
from namedial.db.calls.log import to_record, wanted_unlisted
from namedial.db.calls.record import CallRecord
from namedial.db.errors import DirectoryError
from namedial.db.listings.fields import clean
from namedial.db.listings.store import LARGEST_ID, Store
from namedial.db.schema import asked_hours, call_audio, calls, proposals

LIKELY = 0.5  # the probability from which a turn is taken to have asked for its first candidate
CHECKPOINT_WAIT_SECONDS = 2


class Selection(NamedTuple):
    """Exactly one is given."""

    call: int | None = None
    caller: str | None = None  # the whole number
    listing_id: int | None = None
    name: str | None = None  # of someone unlisted, as marked


def count_calls(store: Store, selection: Selection) -> int:
    with store.reading() as connection:
        return sum(1 for _ in _selected(connection, selection))


def delete_calls(store: Store, selection: Selection) -> int:
    """Returns how many there were."""
    with store.writing() as connection:
        found = list(_selected(connection, selection, lock=True))
        for record in found:
            call_sums.subtract(connection, record)
        for ids in rows.batches(record.id for record in found):
            connection.execute(delete(call_audio).where(call_audio.c.call.in_(ids)))
            connection.execute(
                delete(proposals).where(proposals.c.sample_call.in_(ids), ~proposals.c.dismissed)
            )
            connection.execute(delete(calls).where(calls.c.id.in_(ids)))
        if selection.listing_id is not None:  # also what is left of calls that have expired
            identities = people.references(connection, selection.listing_id)
            for table in (asked_hours, proposals):
                connection.execute(delete(table).where(table.c.identity.in_(identities)))
    _empty_log(store)
    return len(found)


def _selected(connection: Connection, selection: Selection, lock: bool = False) -> Iterator[CallRecord]:
    query = select(calls).where(_condition(selection))
    for record in map(to_record, rows.stream(connection, query.with_for_update() if lock else query)):
        if selection.listing_id is None or _is_about(record, selection.listing_id):
            yield record


def _condition(selection: Selection) -> ColumnElement[bool]:
    call, caller, listing, name = selection
    given = [each for each in selection if each is not None]
    if len(given) != 1 or not given[0] or not 0 < (call or listing or 1) <= LARGEST_ID:
        raise DirectoryError("Say which calls to delete: give one call, caller, listing or name.")
    if listing:
        among_candidates = cast(calls.c.turns, Text).contains(f'"listing_id": {listing}')
        return or_(calls.c.listing_id == listing, calls.c.wanted_id == listing, among_candidates)
    if caller:
        return calls.c.caller == clean(caller)
    return wanted_unlisted(name) if name else calls.c.id == call


def _is_about(record: CallRecord, listing: int) -> bool:
    """A call may ask for someone and reach no one, or go on to someone else."""
    leaders = [(turn, turn.candidates[0]) for turn in record.turns if turn.candidates]
    return listing in (record.listing_id, record.wanted_id) or any(
        leader.listing_id == listing and (leader.probability >= LIKELY or turn.decision == "confirm")
        for turn, leader in leaders
    )


def _empty_log(store: Store) -> None:
    """SQLite's write-ahead log still holds the audio. If a reader is in the way, later writes replace it."""
    if store.path:
        file = sqlite3.connect(store.path, timeout=CHECKPOINT_WAIT_SECONDS)
        with closing(file), suppress(sqlite3.OperationalError):
            file.execute("PRAGMA wal_checkpoint(TRUNCATE)")
