"""The log of calls: what was heard and decided, for review, until it expires."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, fields, replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    case,
    delete,
    func,
    insert,
    literal,
    or_,
    select,
    tuple_,
    update,
)

from namedial.db import limits, rows
from namedial.db.calls import sums as call_sums
from namedial.db.calls.record import CallRecord, Candidate, TurnRecord
from namedial.db.calls.sums import Hour
from namedial.db.errors import NotFound
from namedial.db.listings.fields import clean
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import LARGEST_ID, Store
from namedial.db.paging import Page, page_size, read_cursor, write_cursor
from namedial.db.schema import call_audio, calls, listings

REACHED = ("transfer", "number")  # the outcomes that are no failure, unless someone else was wanted
RECENT_MARKS = 500  # calls from which the confusions are counted


class Confusion(NamedTuple):
    wanted_id: int | None
    wanted_name: str
    reached_id: int | None  # None: the caller reached no listing
    reached_name: str
    calls: int


class CallLog:
    """`listings` has the listings that calls name, if they are not in the calls' own `store`."""

    def __init__(self, store: Store, listings: Store | None = None) -> None:
        self.store = store
        self._listings = listings or store

    def add(self, record: CallRecord, audio: Mapping[int, bytes] | None = None) -> int:
        """Keep a finished call, and WAV files of its turns by their index. Returns the call's id.

        On SQLite this waits for a running import, so do not call it where a caller would notice.
        """
        texts: dict[str, Any] = {
            name: _text(text) for name, text in vars(record).items() if isinstance(text, str)
        }
        record = replace(record, **texts)
        started = record.started.timestamp()
        row = asdict(record)
        del row["id"]
        row |= {"started": started, "seconds": float(record.seconds), **_verdict(record)}
        with self.store.writing() as connection:
            call = connection.execute(insert(calls).returning(calls.c.id), row).scalar_one()
            for turn, wav in (audio or {}).items():
                connection.execute(insert(call_audio).values(call=call, turn=turn, started=started, wav=wav))
            call_sums.add(connection, record)
        return call

    def get(self, call: int) -> CallRecord:
        with self.store.reading() as connection:
            return _find(connection, call)

    def page(
        self,
        *,
        failed: bool | None = None,
        marked: bool | None = None,
        outcome: str | None = None,
        caller: str | None = None,
        call_id: str | None = None,
        digits: str | None = None,
        attendant: str | None = None,
        listing_id: int | None = None,
        wanted_id: int | None = None,
        wanted_name: str | None = None,
        ids: Collection[int] | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        after: str | None = None,
        limit: int = 50,
    ) -> Page[CallRecord]:
        """The newest calls that pass every filter.

        `failed`: reached no listing, or not the one wanted. `digits`: a part of the caller's number or of
        the one dialled. `listing_id`: 0 for calls that reached none. `wanted_name`: of someone unlisted.
        """
        texts = {"outcome": outcome, "caller": caller, "call_id": call_id, "attendant": attendant}
        conditions: list[ColumnElement[bool]] = [
            *(calls.c[name] == _text(text) for name, text in texts.items() if text is not None),
            *(
                calls.c[name] == flag
                for name, flag in (("failed", failed), ("marked", marked))
                if flag is not None
            ),
        ]
        if digits:
            numbers = (calls.c.caller, calls.c.number)
            conditions.append(or_(*(each.contains(_text(digits), autoescape=True) for each in numbers)))
        if listing_id is not None:
            conditions.append(calls.c.listing_id == (_bounded(listing_id) or None))
        if wanted_id is not None:
            conditions.append(calls.c.wanted_id == _bounded(wanted_id))
        if wanted_name is not None:
            conditions.append(wanted_unlisted(wanted_name))
        if ids is not None:
            conditions.append(calls.c.id.in_(ids))
        if since:
            conditions.append(calls.c.started >= since.timestamp())
        if until:
            conditions.append(calls.c.started < until.timestamp())
        if after:
            position = map(literal, read_cursor(after, float, int))
            conditions.append(tuple_(calls.c.started, calls.c.id) < tuple_(*position))
        size = page_size(limit)
        query = select(calls).where(*conditions).order_by(calls.c.started.desc(), calls.c.id.desc())
        with self.store.reading() as connection:
            found = connection.execute(query.limit(size + 1)).all()
        more = write_cursor(found[size - 1].started, found[size - 1].id) if len(found) > size else None
        return Page([to_record(row) for row in found[:size]], more)

    def mark(self, call: int, wanted_id: int | None = None, wanted_name: str = "") -> CallRecord:
        """Say who was really wanted: a listing, or by name someone unlisted. Neither takes the mark off."""
        name = self._listings.get(wanted_id).name if wanted_id is not None else wanted_name
        with self.store.writing() as connection:
            wanted: dict[str, Any] = {"wanted_id": wanted_id, "wanted_name": _text(name)}
            before = _find(connection, call, lock=True)
            record = replace(before, **wanted)
            call_sums.subtract(connection, before)
            call_sums.add(connection, record)
            connection.execute(update(calls).where(calls.c.id == call).values(wanted | _verdict(record)))
        return record

    def present_listings(self, ids: Iterable[int | None]) -> dict[int, Listing]:
        """Listings that calls name, as they are now. One that is gone is left out."""
        query = rows.PRESENT.where(listings.c.id.in_({_bounded(each) for each in ids if each}))
        with self._listings.reading() as connection:
            return {listing.id: listing for listing in map(rows.to_listing, connection.execute(query))}

    def audio(self, call: int, turn: int) -> bytes | None:
        wanted = (call_audio.c.call == _bounded(call)) & (call_audio.c.turn == _bounded(turn))
        with self.store.reading() as connection:
            return connection.scalar(select(call_audio.c.wav).where(wanted))

    def turns_with_audio(self, call: int) -> list[int]:
        query = select(call_audio.c.turn).where(call_audio.c.call == _bounded(call))
        with self.store.reading() as connection:
            return list(connection.scalars(query.order_by(call_audio.c.turn)))

    def hours(self, since: datetime) -> list[Hour]:
        with self.store.reading() as connection:
            return call_sums.hours(connection, since)

    def confusions(self, limit: int = 50) -> list[Confusion]:
        """Who was wanted and not reached, by the latest marked calls, most often first."""
        # A listing is one name, whatever it was called at the time. Only the unlisted go by their names.
        unlisted = case((calls.c.wanted_id.is_(None), calls.c.wanted_name))
        wanted_name = func.max(calls.c.wanted_name)
        pair = (calls.c.wanted_id, wanted_name, calls.c.listing_id, func.max(calls.c.listing_name))
        # Two steps, so that it is the index of the few marked calls that is used.
        marked = select(calls.c.id).where(calls.c.marked == literal(True))
        marked = marked.order_by(calls.c.started.desc()).limit(RECENT_MARKS)
        query = select(*pair, func.count()).where(calls.c.id.in_(marked), calls.c.failed.is_(True))
        query = query.group_by(calls.c.wanted_id, unlisted, calls.c.listing_id)
        query = query.order_by(func.count().desc(), wanted_name)
        with self.store.reading() as connection:
            return [Confusion(*row) for row in connection.execute(query.limit(page_size(limit)))]

    def expire(self, calls: timedelta, audio: timedelta, now: datetime | None = None) -> int:
        """Delete calls, and audio, older than these ages. Returns the number of calls deleted."""
        now = now or datetime.now(UTC)
        with self.store.writing() as connection:
            return _delete_before(connection, now - calls, now - min(calls, audio))


def wanted_unlisted(name: str) -> ColumnElement[bool]:
    is_named = func.lower(calls.c.wanted_name) == func.lower(_text(name))
    return (calls.c.marked == literal(True)) & calls.c.wanted_id.is_(None) & is_named


def _delete_before(connection: Connection, oldest_call: datetime, oldest_audio: datetime) -> int:
    connection.execute(delete(call_audio).where(call_audio.c.started < oldest_audio.timestamp()))
    return connection.execute(delete(calls).where(calls.c.started < oldest_call.timestamp())).rowcount


def _text(text: str) -> str:
    """A caller chooses some of these strings, and none may cost the record."""
    return clean(text[: limits.FIELD_CHARACTERS])


def _bounded(number: int) -> int:
    return number if 0 <= number <= LARGEST_ID else -1


def _verdict(record: CallRecord) -> dict[str, bool]:
    is_served = record.outcome in REACHED or record.heard_message
    misdirected = record.asked_for != record.listing_id
    return {"marked": record.marked, "failed": not is_served or misdirected}


def _find(connection: Connection, call: int, *, lock: bool = False) -> CallRecord:
    query = select(calls).where(calls.c.id == _bounded(call))
    row = connection.execute(query.with_for_update() if lock else query).first()
    if row is None:
        raise NotFound(f"There is no call {call}. It may have expired.")
    return to_record(row)


def to_record(row: Row[Any]) -> CallRecord:
    turns = tuple(
        TurnRecord(**turn | {"candidates": tuple(Candidate(**each) for each in turn["candidates"])})
        for turn in row.turns
    )
    values: dict[str, Any] = {field.name: getattr(row, field.name) for field in fields(CallRecord)}
    values.update(started=datetime.fromtimestamp(row.started, UTC), turns=turns)
    return CallRecord(**values)
