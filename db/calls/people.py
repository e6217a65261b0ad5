"""Finds the listing that a call means, though its id has changed or is now someone else's.

A call keeps a listing's identity. Two other kinds of text stand in an identity's place: one for someone who
is not listed, and one for a listing of which an earlier release kept only the name.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

from sqlalchemy import Connection, select

from namedial.db import rows
from namedial.db.calls.record import CallRecord, Candidate
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import LARGEST_ID
from namedial.db.schema import former_listings, listings

UNLISTED, BY_NAME = "unlisted:", "name:"

Mention = tuple[int, str]  # a listing's id and name, as a call had them


def unlisted(name: str) -> str:
    """The same whatever the capitals, the accents and the order of the name's parts."""
    return UNLISTED + " ".join(sorted((fold(name) or name).split()))


def identify(connection: Connection, mentions: Iterable[Mention]) -> dict[Mention, str]:
    """An id may be another database's, so it counts only if its listing has, or once had, that name."""
    mentions = set(mentions)
    known: dict[Mention, str] = {}
    for ids in rows.batches({each for each, _ in mentions if 0 < each <= LARGEST_ID}):
        for table in (former_listings, listings):
            query = select(*table.c["id", "given", "surname", "identity"])
            for row in connection.execute(query.where(table.c.id.in_(ids), table.c.identity != "")):
                known[row.id, fold(f"{row.given} {row.surname}")] = known[row.id, ""] = row.identity
    return {(each, name): known.get((each, fold(name)), BY_NAME + fold(name)) for each, name in mentions}


def listed(connection: Connection, identities: Iterable[str]) -> dict[str, Listing]:
    """Those who are listed now. A name alone finds a listing only if it has no namesake."""
    wanted = set(identities) - {"", BY_NAME}
    found: dict[str, Listing] = {}
    for batch in rows.batches(wanted):
        query = rows.PRESENT.where(listings.c.identity.in_(batch)).order_by(listings.c.id)
        found |= {each.identity: each for each in map(rows.to_listing, connection.execute(query))}
    for identity in wanted:
        if identity.startswith(BY_NAME) and (
            only := _only_bearer(connection, identity.removeprefix(BY_NAME))
        ):
            found[identity] = only
    return found


def references(connection: Connection, listing_id: int) -> list[str]:
    """All that calls may have kept for a present listing."""
    query = rows.PRESENT.where(listings.c.id == listing_id)
    if not 0 < listing_id <= LARGEST_ID or (row := connection.execute(query).first()) is None:
        return []
    listing = rows.to_listing(row)
    name = fold(listing.name)
    return [listing.identity, *([BY_NAME + name] if _only_bearer(connection, name) else [])]


def with_identities(connection: Connection, records: list[CallRecord]) -> list[CallRecord]:
    """Fills in those that an earlier release did not keep."""
    lacking = [each for record in records for each in _named(record) if not each.identity]
    found = identify(connection, ((each.listing_id, each.name) for each in lacking if each.listing_id))

    def filled(each: Candidate) -> Candidate:
        return replace(each, identity=each.identity or found.get((each.listing_id or 0, each.name), ""))

    return [_changed(record, filled) for record in records] if found else records


def with_present_ids(connection: Connection, records: list[CallRecord]) -> list[CallRecord]:
    records = with_identities(connection, records)
    present = listed(connection, (each.identity for record in records for each in _named(record)))

    def current(each: Candidate) -> Candidate:
        listing_id = present[each.identity].id if each.identity in present else None
        return each if listing_id == each.listing_id else replace(each, listing_id=listing_id)

    return [_changed(record, current) for record in records]


def _named(record: CallRecord) -> list[Candidate]:
    """Whom it reached, who was wanted, and every turn's candidates."""
    return [
        Candidate(record.listing_name, 1.0, record.listing_id, record.listing_identity),
        Candidate(record.wanted_name, 1.0, record.wanted_id, record.wanted_identity),
        *(each for turn in record.turns for each in turn.candidates),
    ]


def _changed(record: CallRecord, change: Callable[[Candidate], Candidate]) -> CallRecord:
    reached, wanted = map(change, _named(record)[:2])
    return replace(
        record,
        turns=tuple(replace(turn, candidates=tuple(map(change, turn.candidates))) for turn in record.turns),
        listing_id=reached.listing_id,
        listing_identity=reached.identity,
        wanted_id=wanted.listing_id,
        wanted_identity=wanted.identity,
    )


def _only_bearer(connection: Connection, name: str) -> Listing | None:
    named = (listings.c.by_given == name) | (listings.c.by_surname == f"{name} ")
    found = connection.execute(rows.PRESENT.where(named).limit(2)).all()
    return rows.to_listing(found[0]) if len(found) == 1 else None
