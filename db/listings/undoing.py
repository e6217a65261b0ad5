"""Undoes one change of the directory, and leaves later ones as they are. That is itself a change."""

import json
from collections import defaultdict
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from namedial.db import rows
from namedial.db.errors import DirectoryError
from namedial.db.importing.importer import find_source
from namedial.db.listings.changes import NOTE_COLUMNS, logged_change
from namedial.db.listings.edits import by_place, from_places
from namedial.db.listings.field_labels import label
from namedial.db.listings.history import (
    Change,
    Transition,
    Version,
    changes_of,
    find_change,
    last_standing,
    present_versions,
    to_change,
    touched_ids,
    transitions_of,
)
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.db.schema import changes, former_recordings, listings, notes, recordings, sources

Place = tuple[str, str]  # a layer of a listing's row, and a field in it
_RETIRED = ("row", "retired")


class CannotUndo(DirectoryError):
    """Nothing was changed. `in_the_way` is the later change that is the cause."""

    def __init__(self, message: str, in_the_way: int | None = None) -> None:
        super().__init__(message)
        self.in_the_way = in_the_way


class _ChangedSince(Exception):
    def __init__(self, what: str, place: Place | None) -> None:
        self.what, self.place = what, place


def undo(store: Store, change_id: int) -> Change:
    """All or nothing. Returns the change that undid it."""
    with store.writing() as connection:
        rows.lock_listings(connection)
        row = find_change(connection, change_id)
        _check(connection, change := to_change(row))
        with logged_change(connection, store.author, "undo", change.source, change.id) as undoing_id:
            source_id = find_source(connection, change.source, create=True) if change.source else None
            growth = done = 0
            while ids := touched_ids(connection, row, done, rows.BATCH_ROWS):
                growth += _undo_rows(connection, change, ids, source_id)
                done = ids[-1]
            if source_id is not None:
                _undo_source(connection, change, source_id)
            rows.record_change(connection, growth=growth)
        _mark(connection, change.id, undoing_id)
        return to_change(find_change(connection, undoing_id))


def _check(connection: Connection, change: Change) -> None:
    if change.undone_by:
        message = f"Change {change.id} has been undone already, by change {change.undone_by}."
        raise CannotUndo(message, change.undone_by)
    if change.announcement:
        raise CannotUndo("An announcement cannot be undone. End it, or announce it again.")
    if change.action == "restore":
        raise CannotUndo("Restoring a backup cannot be undone. Restore another backup.")
    if change.source and (last := last_standing(connection, change.source)) and last.id > change.id:
        raise CannotUndo(f"{change.source} has been changed since. Undo change {last.id} first.", last.id)


def _undo_rows(connection: Connection, change: Change, ids: list[int], source_id: int | None) -> int:
    """Returns by how many listings the directory grew."""
    present, growth = present_versions(connection, ids), 0
    gone, written = [], defaultdict(list)
    for transition in transitions_of(connection, change.id, ids):
        now = present.get(transition.listing_id)
        try:
            wanted = _undone(transition, now, whole_source=source_id is not None)
        except _ChangedSince as since:
            later = _in_the_way(connection, change.id, transition.listing_id, since.place)
            advice = f"Undo change {later} first." if later else "Edit the listing instead."
            raise CannotUndo(f"{since.what} since. {advice}", later) from None
        growth += _is_listed(wanted) - _is_listed(now)
        if wanted:
            written[wanted.source_id if source_id is None else source_id].append(wanted.stored)
        elif now:
            gone.append(transition.listing_id)
    rows.delete_listings(connection, gone)
    for owner, stored in written.items():
        rows.replace_listings(connection, owner, stored)
        _put_back_recordings(connection, [each.listing for each in stored if each.listing.recording])
    return growth


def _undone(transition: Transition, now: Version | None, whole_source: bool) -> Version | None:
    _, before, after = transition
    if now == after and (before or not whole_source):
        return before
    if whole_source and not before:
        # As in an import, a listing that has edits is retired, so that they apply again if it comes back.
        edited = now and now.stored.overridden
        return now._replace(stored=now.stored._replace(retired=True)) if now and edited else None
    name = next(version for version in (now, after, before) if version).stored.listing.name
    if not (before and after and now) or now.stored.retired != after.stored.retired:
        if _is_listed(now):
            raise _ChangedSince(f"{name} has been changed", None)
        raise _ChangedSince(f"{name} has been removed", _RETIRED)
    old, new, values = (_values(version.stored) for version in (before, after, now))
    for place in (place for place in old | new if old.get(place) != new.get(place)):
        if values.get(place) not in (old.get(place), new.get(place)):
            raise _ChangedSince(f"“{label(place[1])}” of {name} has been changed", place)
        values[place] = old.get(place)
    stored = _stored(values)
    return None if stored.retired and not stored.overridden else Version(now.source_id, stored)


def _in_the_way(connection: Connection, change_id: int, listing_id: int, place: Place | None) -> int | None:
    """The last later change of that place, or of any. One that still stands counts before an undo."""
    found = []
    for later in sorted(each for each in changes_of(connection, listing_id) if each > change_id):
        versions = transitions_of(connection, later, [listing_id])[0][1:]
        old, new = (_values(each.stored) if each else {} for each in versions)
        if place is None or old.get(place) != new.get(place):
            row = find_change(connection, later)
            found.append((not row.undone_by, not row.undoes, later))
    return max(found)[-1] if found else None


def _values(stored: rows.Stored) -> dict[Place, Any]:
    """The source's values apart from the edits, so that undoing the one leaves the other."""
    imported, shown = by_place(stored.imported()), by_place(stored.listing)
    edited = [place for place in imported | shown if imported.get(place) != shown.get(place)]
    edited += [field for field in stored.overridden if field in shown]
    return {
        ("row", "key"): stored.key,
        _RETIRED: stored.retired,
        **{("source", place): value for place, value in imported.items()},
        **{("edit", place): [shown.get(place)] for place in edited},  # in a list, as None is no edit
    }


def _stored(values: dict[Place, Any]) -> rows.Stored:
    source = {place: value for (layer, place), value in values.items() if layer == "source"}
    edits = {place: value[0] for (layer, place), value in values.items() if layer == "edit" and value}
    imported, shown = from_places(source), from_places(source | edits)
    fields = [field for field in Listing._fields if field in edits]
    fields += ["numbers"] if imported.numbers != shown.numbers else []
    overridden = {field: getattr(imported, field) for field in fields}
    return rows.Stored(shown, values["row", "key"], overridden, values[_RETIRED])


def _is_listed(version: Version | None) -> bool:
    return version is not None and not version.stored.retired


def _put_back_recordings(connection: Connection, recorded: list[Listing]) -> None:
    for listing in recorded:
        kept = select(former_recordings.c.wav).where(former_recordings.c.digest == listing.recording)
        if wav := connection.scalar(kept):
            connection.execute(delete(recordings).where(recordings.c.listing_id == listing.id))
            row = {"listing_id": listing.id, "digest": listing.recording, "wav": wav}
            connection.execute(insert(recordings).values(row))


def _undo_source(connection: Connection, change: Change, source_id: int) -> None:
    text = connection.scalar(select(changes.c.former_source).where(changes.c.id == change.id))
    ours = sources.c.id == source_id
    connection.execute(delete(notes).where(notes.c.source_id == source_id))
    if text:
        former = json.loads(text)
        connection.execute(update(sources).where(ours).values(former["columns"]))
        noted = [(source_id, *note) for note in former["notes"]]
        rows.insert_rows(connection, notes, ("source_id", *NOTE_COLUMNS), noted)
    elif connection.scalar(select(listings.c.id).where(listings.c.source_id == source_id).limit(1)):
        connection.execute(
            update(sources).where(ours).values(listing_count=0, refreshed=None, read_options="")
        )
    else:
        connection.execute(delete(sources).where(ours))


def _mark(connection: Connection, change_id: int | None, undone_by: int | None) -> None:
    """When an undo is undone, what it undid stands again, and so on back."""
    while change_id is not None:
        connection.execute(update(changes).where(changes.c.id == change_id).values(undone_by=undone_by))
        undone_by = None if undone_by else change_id
        change_id = connection.scalar(select(changes.c.undoes).where(changes.c.id == change_id))
