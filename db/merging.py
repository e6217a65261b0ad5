"""Merges into a database the one that release 0.1 kept for a served file."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Table, delete, func, insert, select, update

from namedial.db import rows, schema
from namedial.db.calls import people
from namedial.db.calls.sums import add_sums
from namedial.db.folding import fold
from namedial.db.importing.importer import find_source
from namedial.db.importing.matching import merge as with_edits
from namedial.db.listings.changes import logged_change
from namedial.db.listings.store import Store
from namedial.db.schema import asked_hours, call_audio, calls, listings, proposals, recordings, sources, state

_DIRECTORY = ("sources", "listings", "other_names", "recordings", "notes")
_HISTORY = ("changes", "former_listings", "former_recordings")


def is_unused(store: Store) -> bool:
    """Whether it has never had a listing. It may have calls."""
    with store.reading() as connection:
        return _is_unused(connection)


def merge(mirror: Store, mirrored: str, store: Store, source: str, file: Path) -> None:
    """`mirrored` and `source` are the sources of the served file. All or nothing.

    An unused database gets the listings with their ids and their history. Any other must have the file
    already. It gets the edits and the further listings, as one change.
    """
    with mirror.reading() as theirs, store.writing() as ours:
        rows.lock_listings(ours)
        served: dict[str, Any] = {"served_file": str(file)}
        if _is_unused(ours):
            ours.execute(update(state).values(theirs.execute(select(state)).one()._asdict()))
            for name in (*_DIRECTORY, *_HISTORY):
                _copy(theirs, ours, schema.metadata.tables[name])
            ids = {each: each for each in theirs.scalars(select(listings.c.id))}
            served["served_only"] = True
        else:
            with logged_change(ours, store.author, "edit"):
                ids = _merge_listings(theirs, mirrored, ours, source)
        ours.execute(update(sources).where(sources.c.name == source).values(served))
        _identify_calls(theirs, ours, ids)
        _copy_calls(theirs, ours, ids)
        announced = ours.scalars(select(schema.announcements.c.attendant)).all()
        _copy(theirs, ours, schema.announcements, schema.announcements.c.attendant.not_in(announced))


def drop_calls(mirror: Store) -> None:
    with mirror.writing() as connection:
        for table in (call_audio, calls):
            connection.execute(delete(table))


def _is_unused(connection: Connection) -> bool:
    used = (func.max(state.c.last_listing_id), func.max(sources.c.id), func.max(schema.changes.c.id))
    return not any(connection.scalar(select(each)) for each in used)


def _copy(theirs: Connection, ours: Connection, table: Table, *conditions: Any) -> None:
    for batch in rows.batches(rows.stream(theirs, select(table).where(*conditions))):
        rows.insert_rows(ours, table, table.c.keys(), list(map(tuple, batch)))


def _merge_listings(theirs: Connection, mirrored: str, ours: Connection, source: str) -> dict[int, int]:
    """Returns our id for each of theirs."""
    ids: dict[int, int] = {}
    last_id = rows.lock_listings(ours)
    for their_source, name in ((rows.BY_HAND, ""), *theirs.execute(select(*sources.c["id", "name"]))):
        name = source if name == mirrored else name
        source_id = find_source(ours, name, create=True) if name else rows.BY_HAND
        present = _Namesakes(rows.read_stored(ours, listings.c.source_id == source_id))
        written, new, growth = [], 0, 0
        for stored in rows.read_stored(theirs, listings.c.source_id == their_source):
            if same := present.counterpart(stored):
                edited, _ = with_edits(stored, same.imported(), same.key)
                own = {field: getattr(same.listing, field) for field in same.overridden}
                listing = edited.listing._replace(id=same.listing.id, identity=same.listing.identity, **own)
                listing = listing._replace(hidden=listing.hidden or edited.listing.hidden)
                merged = same._replace(listing=listing, overridden={**edited.overridden, **same.overridden})
            elif name != source or stored.overridden:  # one who has left the file keeps edits for a return
                new += 1
                retired = stored.retired or name == source
                merged = stored._replace(listing=stored.listing._replace(id=last_id + new), retired=retired)
                growth += not retired
            else:
                continue
            ids[stored.listing.id] = merged.listing.id
            if merged != same:
                written.append(merged)
        rows.replace_listings(ours, source_id, written)
        rows.record_change(ours, new_ids=new, growth=growth)
        grown = {"listing_count": sources.c.listing_count + growth}
        ours.execute(update(sources).where(sources.c.id == source_id).values(grown))
        last_id += new
    recorded = set(ours.scalars(select(recordings.c.listing_id)))
    for listing_id, digest, wav in theirs.execute(select(recordings)):
        if listing_id in ids and ids[listing_id] not in recorded:
            ours.execute(insert(recordings).values(listing_id=ids[listing_id], digest=digest, wav=wav))
    return ids


class _Namesakes:
    """Our listings of one source, by name."""

    def __init__(self, stored: Iterator[rows.Stored]) -> None:
        self._named: dict[str, list[rows.Stored]] = defaultdict(list)
        for each in stored:
            self._named[fold(each.imported().name)].append(each)

    def counterpart(self, theirs: rows.Stored) -> rows.Stored | None:
        """Each is given once: the one with the same identity, else the one that is most alike."""

        def likeness(ours: rows.Stored) -> tuple[bool, ...]:
            one, other = ours.imported(), theirs.imported()
            return one.identity == other.identity, one.number == other.number, one[3:5] == other[3:5]

        named = self._named[fold(theirs.imported().name)]
        possible = [each for each in named if not (each.key and theirs.key) or each.key == theirs.key]
        if best := max(possible, key=likeness, default=None):
            named.remove(best)
        return best


def _our_identities(theirs: Connection, ours: Connection, ids: Mapping[int, int]) -> dict[str, str]:
    query = select(listings.c.id, listings.c.identity)
    own = {row.id: row.identity for row in ours.execute(query)}
    return {row.identity: own[ids[row.id]] for row in theirs.execute(query) if row.id in ids}


def _identify_calls(theirs: Connection, ours: Connection, ids: Mapping[int, int]) -> None:
    """With `db` beside the file, our own calls had the mirror's ids. So far they have only the names."""
    identities = _our_identities(theirs, ours, ids)
    for side in ("listing", "wanted"):
        listing_id, name, identity = (calls.c[f"{side}_{part}"] for part in ("id", "name", "identity"))
        by_name = identity.startswith(people.BY_NAME)
        mentions = [
            (row[0], row[1]) for row in ours.execute(select(listing_id, name).where(by_name).distinct())
        ]
        for mention, found in people.identify(theirs, mentions).items():
            named = (by_name, listing_id == mention[0], name == mention[1])
            ours.execute(update(calls).where(*named).values({identity: identities.get(found, found)}))


def _copy_calls(theirs: Connection, ours: Connection, ids: Mapping[int, int]) -> None:
    identities, call_ids = _our_identities(theirs, ours, ids), {}

    def translated(value: Any) -> Any:
        """A row or its turns, with our identities in place of theirs."""
        if isinstance(value, list):
            return list(map(translated, value))
        if not isinstance(value, dict):
            return value
        return {
            name: identities.get(each, each) if name.endswith("identity") else translated(each)
            for name, each in value.items()
        }

    for row in rows.stream(theirs, select(calls).order_by(calls.c.id)):
        call = translated(row._asdict())
        their_id = call.pop("id")
        call_ids[their_id] = ours.execute(insert(calls).returning(calls.c.id), call).scalar_one()
        for audio in theirs.execute(select(call_audio).where(call_audio.c.call == their_id)):
            ours.execute(insert(call_audio), audio._asdict() | {"call": call_ids[their_id]})
    for table in (schema.call_hours, asked_hours):
        for row in theirs.execute(select(table)):
            add_sums(ours, table, translated(row._asdict()))
    proposed = set(map(tuple, ours.execute(select(*proposals.c["listing_id", "ipa"]))))
    for row in theirs.execute(select(proposals)):
        if row.listing_id in ids and (ids[row.listing_id], row.ipa) not in proposed:
            own = {name: call_ids.get(getattr(row, name), 0) for name in ("sample_call", "last_call")}
            ours.execute(
                insert(proposals), translated(row._asdict()) | own | {"listing_id": ids[row.listing_id]}
            )
    if not ours.scalar(select(func.count()).select_from(schema.lessons)):
        _copy(theirs, ours, schema.lessons)
