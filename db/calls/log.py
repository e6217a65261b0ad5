"""The log of calls: what was heard and decided, for review, until it expires."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Text,
    cast,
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
from namedial.db.calls import people
from namedial.db.calls import sums as call_sums
from namedial.db.calls.record import NO_SUCH_NUMBER, SERVED, CallRecord, TurnLabel
from namedial.db.calls.sums import Hour
from namedial.db.errors import NotFound, Outdated
from namedial.db.listings.fields import clean
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import LARGEST_ID, Store
from namedial.db.paging import Page, page_size, read_cursor, write_cursor
from namedial.db.schema import call_audio, calls, listing_hours

WORDS_CHARACTERS = 2000  # of a turn
RECENT_MARKS = 500  # calls from which the confusions are counted
_RANG = ("answered", "busy", "no_answer", "declined")  # results that show that a number exists


class Confusion(NamedTuple):
    """The names are as the calls have them."""

    wanted_identity: str
    wanted_name: str
    reached_identity: str  # empty: the caller reached no listing
    reached_name: str
    calls: int


class CallLog:
    def __init__(self, store: Store) -> None:
        self.store = store

    def add(self, record: CallRecord, audio: Mapping[int, bytes] | None = None) -> int:
        """Keep a finished call, and WAV files of its turns by their index. Returns the call's id.

        A turn's words are kept only with its audio.
        On SQLite this waits for a running import, so do not call it where a caller would notice.
        """
        texts: dict[str, Any] = {
            name: _text(text) for name, text in vars(record).items() if isinstance(text, str)
        }
        with self.store.reading() as connection:
            (record,) = people.with_identities(connection, [replace(record, **texts)])
        started = record.started.timestamp()
        row = asdict(record.with_words({}))
        del row["id"]
        row |= {"started": started, "seconds": float(record.seconds), **_verdict(record)}
        words = {
            at: clean(each.words[:WORDS_CHARACTERS], WORDS_CHARACTERS) for at, each in enumerate(record.turns)
        }
        with self.store.writing() as connection:
            call = connection.execute(insert(calls).returning(calls.c.id), row).scalar_one()
            for turn, wav in (audio or {}).items():
                said = {"wav": wav, "words": words.get(turn, "")}
                connection.execute(insert(call_audio).values(call=call, turn=turn, started=started, **said))
            call_sums.add(connection, record)
        return call

    def get(self, call: int, *, words: bool = False) -> CallRecord:
        with self.store.reading() as connection:
            record = _find(connection, call)
        return self._completed([record], words)[0]

    def page(
        self,
        *,
        failed: bool | None = None,
        marked: bool | None = None,
        outcome: str | None = None,
        caller: str | None = None,
        call_id: str | None = None,
        digits: str | None = None,
        dialled: str | None = None,
        said: str | None = None,
        attendant: str | None = None,
        handed_over: bool = False,
        trial: bool | None = None,
        listing_identity: str | None = None,
        wanted_identity: str | None = None,
        listing_id: int | None = None,
        wanted_id: int | None = None,
        wanted_name: str | None = None,
        ids: Collection[int] | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        after: str | None = None,
        limit: int = 50,
        words: bool = False,
    ) -> Page[CallRecord]:
        """The newest calls that pass every filter.

        `failed`: reached no listing, or not the one wanted. `digits`: a part of the caller's number, the one
        dialled or the one put through to. `said`: a part of the caller's words. `listing_id`: 0 for calls
        that reached none. `wanted_name`: of someone unlisted. `words`: give the callers' words too.
        """
        texts = {"outcome": outcome, "caller": caller, "call_id": call_id, "attendant": attendant}
        texts |= {
            "dialled": dialled,
            "listing_identity": listing_identity,
            "wanted_identity": wanted_identity,
        }
        flags = {"failed": failed, "marked": marked, "trial": trial}
        conditions: list[ColumnElement[bool]] = [
            *(calls.c[name] == _text(text) for name, text in texts.items() if text is not None),
            *(calls.c[name] == flag for name, flag in flags.items() if flag is not None),
        ]
        if digits:
            numbers = calls.c["caller", "number", "dialled"]
            conditions.append(or_(*(each.contains(_text(digits), autoescape=True) for each in numbers)))
        if said:
            has_it = call_audio.c.words.icontains(_text(said), autoescape=True)
            conditions.append(calls.c.id.in_(select(call_audio.c.call).where(has_it)))
        if handed_over:
            conditions.append(calls.c.route != "")
        for column, listing in ((calls.c.listing_identity, listing_id), (calls.c.wanted_identity, wanted_id)):
            if listing is not None:
                with self.store.reading() as connection:
                    conditions.append(column.in_(people.references(connection, listing) if listing else [""]))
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
        return Page(self._completed([to_record(row) for row in found[:size]], words), more)

    def mark(
        self,
        call: int,
        wanted_id: int | None = None,
        wanted_name: str = "",
        labels: Sequence[TurnLabel] = (),
        *,
        checked: bool = False,
        shown: str | None = None,
    ) -> CallRecord:
        """Say who was really wanted: a listing, or by name someone unlisted. Neither takes the mark off.

        `shown` is the `mark_version` that is to be replaced. If the call has another, it keeps it.
        """
        name = _text(wanted_name)
        identity = name and people.unlisted(name)
        if wanted_id is not None:
            listing = self.store.get(wanted_id)
            name, identity = listing.name, listing.identity
        wanted: dict[str, Any] = {"wanted_id": wanted_id, "wanted_name": name, "wanted_identity": identity}
        wanted["labels_checked"] = checked and bool(name)
        record = replace(self.get(call), **wanted, labels=_cleaned(labels) if name else ())
        wanted |= {"labels": list(map(asdict, record.labels)), **_verdict(record)}
        with self.store.writing() as connection:
            before = _as_shown(connection, call, shown)
            connection.execute(update(calls).where(calls.c.id == call).values(wanted))
            call_sums.move_mark(connection, before, _find(connection, call))
        return record

    def label(self, call: int, labels: Sequence[TurnLabel], shown: str | None = None) -> None:
        """Replace a marked call's labels by those that a person has checked."""
        with self.store.writing() as connection:
            if not _as_shown(connection, call, shown).marked:
                raise Outdated("The call is not marked. Mark who was wanted first.")
            values = {"labels": list(map(asdict, _cleaned(labels))), "labels_checked": True}
            connection.execute(update(calls).where(calls.c.id == call).values(values))

    def listed(self, identities: Iterable[str]) -> dict[str, Listing]:
        """Listings that calls name by these identities, as they are now. One that is gone is left out."""
        with self.store.reading() as connection:
            return people.listed(connection, identities)

    def audio(self, call: int, turn: int) -> bytes | None:
        wanted = (call_audio.c.call == _bounded(call)) & (call_audio.c.turn == _bounded(turn))
        with self.store.reading() as connection:
            return connection.scalar(select(call_audio.c.wav).where(wanted))

    def words(self, ids: Iterable[int]) -> dict[int, dict[int, str]]:
        """What callers said, by the call and the turn."""
        found: dict[int, dict[int, str]] = defaultdict(dict)
        query = select(*call_audio.c["call", "turn", "words"]).where(call_audio.c.words != "")
        with self.store.reading() as connection:
            for batch in rows.batches(ids):
                for call, turn, words in connection.execute(query.where(call_audio.c.call.in_(batch))):
                    found[call][turn] = words
        return found

    def turns_with_audio(self, call: int) -> list[int]:
        query = select(call_audio.c.turn).where(call_audio.c.call == _bounded(call))
        with self.store.reading() as connection:
            return list(connection.scalars(query.order_by(call_audio.c.turn)))

    def hours(self, since: datetime) -> list[Hour]:
        with self.store.reading() as connection:
            return call_sums.hours(connection, since)

    def confusions(self, limit: int = 50) -> list[Confusion]:
        """Who was wanted and not reached, by the latest marked calls, most often first."""
        wanted_name = func.min(calls.c.wanted_name)
        pair = (
            calls.c.wanted_identity,
            wanted_name,
            calls.c.listing_identity,
            func.min(calls.c.listing_name),
        )
        # Two steps, so that it is the index of the few marked calls that is used.
        marked = select(calls.c.id).where(calls.c.marked == literal(True))
        marked = marked.order_by(calls.c.started.desc()).limit(RECENT_MARKS)
        query = select(*pair, func.count()).where(calls.c.id.in_(marked), calls.c.failed.is_(True))
        query = query.group_by(calls.c.wanted_identity, calls.c.listing_identity)
        query = query.order_by(func.count().desc(), wanted_name)
        with self.store.reading() as connection:
            return [Confusion(*row) for row in connection.execute(query.limit(page_size(limit)))]

    def missing_numbers(self) -> dict[str, datetime]:
        """The numbers that the PBX has said do not exist, and that have not rung since, with the time."""
        missing: dict[str, datetime] = {}
        tries = cast(calls.c.transfers, Text)
        query = select(calls.c.started, calls.c.transfers).order_by(calls.c.started)
        with self.store.reading() as connection:
            if first := connection.scalar(
                select(func.min(calls.c.started)).where(tries.contains(NO_SUCH_NUMBER))
            ):
                for started, transfers in rows.stream(
                    connection, query.where(calls.c.started >= first, ~calls.c.trial)
                ):
                    for each in transfers or ():
                        if each["result"] == NO_SUCH_NUMBER:
                            missing[each["number"]] = datetime.fromtimestamp(started, UTC)
                        elif each["result"] in _RANG:
                            missing.pop(each["number"], None)
        return missing

    def expire(self, calls: timedelta, audio: timedelta, now: datetime | None = None) -> int:
        """Delete calls, and audio, older than these ages. Returns the number of calls deleted."""
        now = now or datetime.now(UTC)
        with self.store.writing() as connection:
            return _delete_before(connection, now - calls, now - min(calls, audio))

    def _completed(self, records: list[CallRecord], words: bool) -> list[CallRecord]:
        """With the ids that their listings have now."""
        if not records:
            return []
        with self.store.reading() as connection:
            records = people.with_present_ids(connection, records)
        said = self.words(record.id for record in records) if words else {}
        return [each.with_words(said[each.id]) if each.id in said else each for each in records]


def wanted_unlisted(name: str) -> ColumnElement[bool]:
    return calls.c.wanted_identity == people.unlisted(_text(name))


def _delete_before(connection: Connection, oldest_call: datetime, oldest_audio: datetime) -> int:
    connection.execute(delete(listing_hours))
    connection.execute(delete(call_audio).where(call_audio.c.started < oldest_audio.timestamp()))
    return connection.execute(delete(calls).where(calls.c.started < oldest_call.timestamp())).rowcount


def _text(text: str) -> str:
    """A caller chooses some of these strings, and none may cost the record."""
    return clean(text[: limits.FIELD_CHARACTERS])


def _bounded(number: int) -> int:
    return number if 0 <= number <= LARGEST_ID else -1


def _verdict(record: CallRecord) -> dict[str, bool]:
    return {"marked": record.marked, "failed": record.ending not in SERVED or record.misdirected}


def _find(connection: Connection, call: int, *, lock: bool = False) -> CallRecord:
    query = select(calls).where(calls.c.id == _bounded(call))
    row = connection.execute(query.with_for_update() if lock else query).first()
    if row is None:
        raise NotFound(f"There is no call {call}. It may have expired.")
    return to_record(row)


def _as_shown(connection: Connection, call: int, shown: str | None) -> CallRecord:
    record = _find(connection, call, lock=True)
    if shown not in (None, people.with_identities(connection, [record])[0].mark_version):
        raise Outdated("Someone has changed this call's mark meanwhile. This is how it stands now.")
    return record


def _cleaned(labels: Sequence[TurnLabel]) -> tuple[TurnLabel, ...]:
    return tuple(TurnLabel(each.saying, _text(each.surname), _text(each.given)) for each in labels)


def to_record(row: Row[Any]) -> CallRecord:
    """As it was stored, so its listings' ids are those of that time."""
    return CallRecord.from_values(row._asdict() | {"started": datetime.fromtimestamp(row.started, UTC)})
