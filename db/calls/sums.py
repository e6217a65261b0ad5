"""Sums over calls by the hour, so that plots and reports cost little and outlive the calls."""

from collections import Counter
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, delete, func, select
from sqlalchemy.dialects import postgresql, sqlite

from namedial.db.calls.people import UNLISTED
from namedial.db.calls.record import TRANSFER_FAILED, Arrival, CallRecord, Ending
from namedial.db.schema import asked_hours, call_hours

HOUR_SECONDS = 3600
ARRIVALS: tuple[Arrival, ...] = ("answered", "failed", "unknown")

# An ending is summed under an outcome and a cause. The operator's has the handover's own cause.
_KEYS: dict[Ending, tuple[str, str]] = {
    "answered": ("transfer", "answered"),
    "unknown": ("transfer", ""),
    "number": ("number", ""),
    "message": ("hangup", "message"),
    "failed": ("hangup", TRANSFER_FAILED),
    "fault": ("hangup", "cut_off"),
    "hangup": ("hangup", ""),
    "operator": ("operator", ""),
}
_ENDINGS = {key: ending for ending, key in _KEYS.items()}
_SUMS = ("calls", "turns", "replies", "reply_seconds")
_TRANSFERS = tuple(f"transfers_{arrival}" for arrival in ARRIVALS)


class Hour(NamedTuple):
    """Sums over calls of one hour that ended in one way."""

    start: datetime
    outcome: str
    ending: Ending
    calls: int
    turns: int
    replies: int
    reply_seconds: float


class EndedCalls(NamedTuple):
    """Sums over an attendant's calls that ended in one way."""

    attendant: str
    outcome: str
    cause: str
    calls: int
    turns: int
    transfers: Counter[Arrival]

    @property
    def ending(self) -> Ending:
        return _ending(self.outcome, self.cause)


def add(connection: Connection, record: CallRecord) -> None:
    _count(connection, record, 1)


def subtract(connection: Connection, record: CallRecord) -> None:
    _count(connection, record, -1)


def move_mark(connection: Connection, before: CallRecord, after: CallRecord) -> None:
    _count_asked(connection, before, -1)
    _count_asked(connection, after, 1)


def add_sums(connection: Connection, table: Table, row: dict[str, Any]) -> None:
    """A row of another database's sums."""
    key = {column.name: row[column.name] for column in table.primary_key}
    _change(connection, table, key, {name: value for name, value in row.items() if name not in key}, 1)


def hours(connection: Connection, since: datetime) -> list[Hour]:
    key = call_hours.c["hour", "outcome", "cause"]
    query = select(*key, *map(func.sum, call_hours.c[_SUMS]))
    found = connection.execute(query.where(call_hours.c.hour >= _hour(since)).group_by(*key).order_by(*key))
    return [
        Hour(datetime.fromtimestamp(hour * HOUR_SECONDS, UTC), outcome, _ending(outcome, cause), *sums)
        for hour, outcome, cause, *sums in found
    ]


def endings(connection: Connection, since: datetime, until: datetime) -> list[EndedCalls]:
    key = call_hours.c["attendant", "outcome", "cause"]
    query = select(*key, *map(func.sum, call_hours.c[("calls", "turns", *_TRANSFERS)]))
    found = connection.execute(query.where(_within(call_hours, since, until)).group_by(*key).order_by(*key))
    return [
        EndedCalls(attendant, outcome, cause, calls, turns, Counter(dict(zip(ARRIVALS, tried, strict=True))))
        for attendant, outcome, cause, calls, turns, *tried in found
    ]


def most_asked(
    connection: Connection, since: datetime, until: datetime, attendant: str | None, limit: int
) -> list[tuple[str, int]]:
    """Listings' identities with their calls, of one attendant or with None of all."""
    identity, calls = asked_hours.c.identity, func.sum(asked_hours.c.calls)
    query = select(identity, calls).where(_within(asked_hours, since, until))
    if attendant is not None:
        query = query.where(asked_hours.c.attendant == attendant)
    found = connection.execute(query.group_by(identity).order_by(calls.desc(), identity).limit(limit))
    return [(row[0], row[1]) for row in found]


def _ending(outcome: str, cause: str) -> Ending:
    return _ENDINGS.get((outcome, cause)) or _ENDINGS.get((outcome, ""), "hangup")


def _within(table: Table, since: datetime, until: datetime) -> ColumnElement[bool]:
    return (table.c.hour >= _hour(since)) & (table.c.hour < _hour(until))


def _hour(time: datetime) -> int:
    return int(time.timestamp() // HOUR_SECONDS)


def _count(connection: Connection, record: CallRecord, sign: int) -> None:
    if record.trial:
        return
    delays = [float(turn.reply_delay) for turn in record.turns if turn.reply_delay is not None]
    sums = dict(zip(_SUMS, (1, len(record.turns), len(delays), sum(delays)), strict=True))
    sums |= Counter(f"transfers_{arrival}" for arrival in record.arrivals())
    key = {"hour": _hour(record.started), "attendant": record.attendant}
    outcome, cause = ("operator", record.cause) if record.ending == "operator" else _KEYS[record.ending]
    _change(connection, call_hours, key | {"outcome": outcome, "cause": cause}, sums, sign)
    _count_asked(connection, record, sign)


def _count_asked(connection: Connection, record: CallRecord, sign: int) -> None:
    identity = record.wanted_identity if record.marked else record.listing_identity
    if identity and not identity.startswith(UNLISTED) and not record.trial:
        key = {"hour": _hour(record.started), "attendant": record.attendant, "identity": identity}
        _change(connection, asked_hours, key, {"calls": 1}, sign)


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
