from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from namedial.db.calls.log import CallLog, Confusion, Hour
from namedial.db.calls.record import CallRecord, Candidate, TurnRecord
from namedial.db.errors import NotFound
from namedial.db.listings.listing import Listing

NOON = datetime(2031, 5, 1, 12, tzinfo=UTC)
TURN = TurnRecord(
    1.5, "Who?", "Li", "both", 0.7, (Candidate("Bo Li", 0.9, 1),), "transfer", "sure", 0.25, {"a": [1]}
)
CALL = CallRecord("a@b", "201", NOON, "transfer", 9.5, (TURN,), 1, "Bo Li", "7")


@pytest.fixture
def log(store):
    return CallLog(store)


def test_a_call_comes_back_with_its_audio(log):
    call = log.add(CALL, audio={0: b"RIFF"})
    assert log.get(call) == replace(CALL, id=call)
    assert (log.turns_with_audio(call), log.audio(call, 0), log.audio(call, 1)) == ([0], b"RIFF", None)
    with pytest.raises(NotFound):
        log.get(10**30)


def test_odd_values_do_not_cost_the_record(log):
    turn = replace(TURN, heard="\0\ud800", reply_delay=np.float32(0.5), details={"evidence": -np.inf})
    kept = log.get(
        log.add(replace(CALL, caller="\0\udc80" + "x" * 9999, seconds=np.float32(2), turns=(turn,)))
    )
    assert (kept.caller[:2], kept.seconds, kept.turns[0].details) == ("xx", 2, {"evidence": None})


def test_calls_are_filtered_and_paged_newest_first(log):
    for at in range(7):
        started, outcome = NOON + timedelta(minutes=at // 2), "operator" if at % 3 else "transfer"
        log.add(replace(CALL, call_id=str(at), started=started, outcome=outcome))

    def found(**filters):
        return "".join(call.call_id for call in log.page(**filters).items)

    assert found(failed=True, limit=3) == "542"
    assert found(failed=True, after=log.page(failed=True, limit=3).next) == "1"
    assert found(outcome="transfer", caller="201", listing_id=1) == "630"
    assert found(since=NOON + timedelta(minutes=1), until=NOON + timedelta(minutes=2)) == "32"
    assert (found(call_id="4"), found(caller="' OR 1"), log.page(limit=7).next) == ("4", "", None)


def test_marking_who_was_wanted_shows_the_confusions(store, log):
    li, lee = store.add(Listing("Li", "Bo")), store.add(Listing("Lee", "Jo"))
    right, wrong, again, _ = (log.add(CALL) for _ in range(4))
    for call, wanted in ((right, li), (wrong, lee), (again, lee)):
        assert log.mark(call, wanted.id).wanted_name == wanted.name
    assert log.confusions() == [Confusion(lee.id, "Jo Lee", li.id, "Bo Li", 2)]
    log.mark(again)
    assert [call.id for call in log.page(marked=True).items] == [wrong, right]
    assert [call.id for call in log.page(failed=True).items] == [wrong]


def test_hours_sum_the_calls(log):
    for minutes in (0, 59, 60):
        log.add(replace(CALL, started=NOON + timedelta(minutes=minutes)))
    later = NOON + timedelta(hours=1)
    assert log.hours(NOON) == [Hour(NOON, "transfer", 2, 2, 2, 0.5), Hour(later, "transfer", 1, 1, 1, 0.25)]


def test_a_handover_keeps_its_attendant_route_and_cause(log):
    call = replace(CALL, outcome="operator", attendant="clinic", route="emergency", cause="urgent")
    assert replace(log.get(log.add(call)), id=0) == call


def test_a_trial_is_kept_and_not_counted(log):
    assert log.get(log.add(replace(CALL, trial=True))).trial
    assert log.hours(NOON) == []


def test_audio_expires_before_the_call_and_leaves_no_trace(store, log):
    calls = [
        log.add(replace(CALL, started=NOON - timedelta(days=age)), {0: b"voice%d" % age * 999})
        for age in (1, 8, 31)
    ]
    assert log.expire(timedelta(days=30), timedelta(days=7), now=NOON) == 1
    assert [call.id for call in log.page().items] == calls[:2]
    assert [log.turns_with_audio(call) for call in calls] == [[0], [], []]
    assert len(log.hours(NOON - timedelta(days=99))) == 3  # last month's report outlives its calls
    store.close()
    assert not store.path or b"voice8" not in store.path.read_bytes()
