"""Deletes calls before they expire, with their audio and all that was drawn from them."""

from collections.abc import Collection, Iterable

from sqlalchemy import delete, select

from namedial.db import rows
from namedial.db.calls import sums as call_sums
from namedial.db.calls.log import to_record
from namedial.db.listings.store import Store
from namedial.db.schema import asked_hours, call_audio, calls, proposals


def delete_calls(store: Store, ids: Iterable[int], identities: Collection[str] = ()) -> int:
    """Returns how many there were. A person's `identities` also take what is left of expired calls."""
    count = 0
    with store.writing() as connection:
        for batch in rows.batches(ids):
            chosen = calls.c.id.in_(batch)
            for row in connection.execute(select(calls).where(chosen).with_for_update()).all():
                call_sums.subtract(connection, to_record(row))
            connection.execute(delete(call_audio).where(call_audio.c.call.in_(batch)))
            sampled = proposals.c.sample_call.in_(batch)
            connection.execute(delete(proposals).where(sampled, ~proposals.c.dismissed))
            count += connection.execute(delete(calls).where(chosen)).rowcount
        for table in (asked_hours, proposals) if identities else ():
            connection.execute(delete(table).where(table.c.identity.in_(identities)))
    store.scrub()
    return count
