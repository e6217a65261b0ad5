"""Sums over calls by the hour, so that plots and reports cost little and outlive the calls."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, delete, func, select
from sqlalchemy.dialects import postgresql, sqlite

from namedial.db.calls.record import CallRecord
from namedial.db.schema import call_hours, listing_hours

HOUR_SECONDS = 3600
MESSAGE = "message"  # in the sums, the cause of hanging up after a listing's message
_SUMS = ("calls", "turns", "replies", "reply_seconds")


class Hour(NamedTuple):
    """Sums over the calls of one hour that had one outcome."""

    start: datetime
    outcome: str
    calls: int
    turns: int
    replies: int
    reply_seconds: float


class Ending(NamedTuple):
    """Sums over an attendant's calls that ended in one way."""

    attendant: str
    outcome: str
    cause: str
    calls: int
    turns: int


def add(connection: Connection, record: CallRecord) -> None:
    _count(connection, record, 1)


def subtract(connection: Connection, record: CallRecord) -> None:
    _count(connection, record, -1)


def hours(connection: Connection, since: datetime) -> list[Hour]:
    key = (call_hours.c.hour, call_hours.c.outcome)
    query = select(*key, *(func.sum(call_hours.c[name]) for name in _SUMS))
    found = connection.execute(query.where(call_hours.c.hour >= _hour(since)).group_by(*key).order_by(*key))
    return [Hour(datetime.fromtimestamp(row.hour * HOUR_SECONDS, UTC), *row[1:]) for row in found]


def endings(connection: Connection, since: datetime, until: datetime) -> list[Ending]:
    key = (call_hours.c.attendant, call_hours.c.outcome, call_hours.c.cause)
    query = select(*key, func.sum(call_hours.c.calls), func.sum(call_hours.c.turns))
    found = connection.execute(query.where(_within(call_hours, since, until)).group_by(*key).order_by(*key))
    return [Ending(*row) for row in found]


def most_asked(
    connection: Connection, since: datetime, until: datetime, attendant: str | None, limit: int
) -> list[tuple[int, int]]:
    """Listings' ids with their calls, of one attendant or with None of all."""
    listing, calls = listing_hours.c.listing_id, func.sum(listing_hours.c.calls)
    query = select(listing, calls).where(_within(listing_hours, since, until))
    if attendant is not None:
        query = query.where(listing_hours.c.attendant == attendant)
    found = connection.execute(query.group_by(listing).order_by(calls.desc(), listing).limit(limit))
    return [(row[0], row[1]) for row in found]


def _within(table: Table, since: datetime, until: datetime) -> ColumnElement[bool]:
    return (table.c.hour >= _hour(since)) & (table.c.hour < _hour(until))


def _hour(time: datetime) -> int:
    return int(time.timestamp() // HOUR_SECONDS)


def _count(connection: Connection, record: CallRecord, sign: int) -> None:
    if record.trial:
        return
    delays = [float(turn.reply_delay) for turn in record.turns if turn.reply_delay is not None]
    sums = dict(zip(_SUMS, (1, len(record.turns), len(delays), sum(delays)), strict=True))
    key = {"hour": _hour(record.started), "attendant": record.attendant}
    cause = MESSAGE if record.heard_message else record.cause
    _change(connection, call_hours, key | {"outcome": record.outcome, "cause": cause}, sums, sign)
    if record.asked_for is not None:
        _change(connection, listing_hours, key | {"listing_id": record.asked_for}, {"calls": 1}, sign)


def _change(
    connection: Connection, table: Table, key: dict[str, Any], sums: dict[str, Any], sign: int
) -> None:
    sums = {name: sign * value for name, value in sums.items()}
    dialect: Any = sqlite if connection.dialect.name == "sqlite" else postgresql
    first = dialect.insert(table).values(**key, **sums)
    added = {name: table.c[name] + value for name, value in sums.items()}
    connection.execute(first.on_conflict_do_update(index_elements=list(key), set_=added))
    if sign < 0:
        connection.execute(delete(table).filter_by(**key).where(table.c.calls <= 0))
