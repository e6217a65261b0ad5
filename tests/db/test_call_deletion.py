from dataclasses import replace
from datetime import UTC, datetime, timedelta

from namedial.db.calls import sums as call_sums
from namedial.db.calls.deletion import Selection, count_calls, delete_calls
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import CallRecord, Candidate, TurnRecord
from namedial.db.listings.listing import Listing

NOON = datetime(2031, 5, 1, 12, tzinfo=UTC)
CALL = CallRecord("a@b", "201", NOON, "hangup")


def guessed(*candidates):
    return replace(CALL, turns=(TurnRecord(candidates=tuple(Candidate("", *each) for each in candidates)),))


def test_calls_about_a_person_are_those_that_reached_asked_for_or_are_marked_for_them(store):
    log, li = CallLog(store), store.add(Listing("Li")).id
    log.add(replace(CALL, listing_id=li, started=NOON - timedelta(99)))
    log.expire(timedelta(30), timedelta(30), NOON)
    log.add(replace(CALL, listing_id=li))
    log.add(guessed((0.9, li)))
    log.mark(log.add(CALL), li)
    kept = [log.add(each) for each in (guessed((0.9, 11), (0.1, li)), guessed((0.1, li)), CALL)]
    log.mark(kept[-1], None, "Pat Roe")
    assert count_calls(store, Selection(listing_id=li)) == delete_calls(store, Selection(listing_id=li)) == 3
    assert [call.id for call in log.page().items] == kept[::-1]
    assert [hour.calls for hour in log.hours(NOON)] == [3]
    with store.reading() as connection:
        assert call_sums.most_asked(connection, NOON - timedelta(999), NOON + timedelta(1), None, 9) == []
    assert delete_calls(store, Selection(name="pat roe")) == 1


def test_a_deleted_calls_audio_leaves_no_trace_while_the_database_is_open(store):
    log = CallLog(store)
    gone, kept = (log.add(replace(CALL, caller=each), {0: f"voice{each}".encode() * 999}) for each in "12")
    assert delete_calls(store, Selection(caller="1")) == 1
    assert (log.turns_with_audio(gone), log.turns_with_audio(kept)) == ([], [0])
    if store.path:
        stored = b"".join(file.read_bytes() for file in store.path.parent.glob(f"{store.path.name}*"))
        assert b"voice1" not in stored and b"voice2" in stored
