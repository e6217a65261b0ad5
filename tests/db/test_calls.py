from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from namedial.db.calls import sums
from namedial.db.calls.log import CallLog, Confusion, Hour
from namedial.db.calls.record import CallRecord, Candidate, TransferRecord, TurnRecord
from namedial.db.errors import NotFound
from namedial.db.importing.importer import import_file
from namedial.db.listings.listing import Listing

NOON = datetime(2031, 5, 1, 12, tzinfo=UTC)
TURN = TurnRecord(
    1.5, "Who?", "Li", "both", 0.7, (Candidate("Bo Li", 0.9, 1),), "transfer", "sure", 0.25, {"a": [1]}
)
CALL = CallRecord("a@b", "201", NOON, "transfer", 9.5, (TURN,), 1, "Bo Li", "7")


@pytest.fixture
def log(store):
    store.add(Listing("Li", "Bo"))
    return CallLog(store)


def of(listing, **changes):
    turn = replace(TURN, candidates=(Candidate(listing.name, 0.9, listing.id, listing.identity),))
    named = {"listing_id": listing.id, "listing_name": listing.name, "listing_identity": listing.identity}
    return replace(CALL, **{"turns": (turn,), **named, **changes})


def test_a_call_comes_back_with_its_audio(store, log):
    record = of(store.get(1), dialled="412", transfers=(TransferRecord("7", "busy"),), fault="lost")
    call = log.add(record, audio={0: b"RIFF"})
    assert log.get(call) == replace(record, id=call)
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
    li, lee = store.get(1), store.add(Listing("Lee", "Jo"))
    right, wrong, again, _ = (log.add(CALL) for _ in range(4))
    for call, wanted in ((right, li), (wrong, lee), (again, lee)):
        assert log.mark(call, wanted.id).wanted_name == wanted.name
    assert log.confusions() == [Confusion(lee.identity, "Jo Lee", li.identity, "Bo Li", 2)]
    log.mark(again)
    assert [call.id for call in log.page(marked=True).items] == [wrong, right]
    assert [call.id for call in log.page(failed=True).items] == [wrong]


def test_hours_sum_the_calls(log):
    for minutes in (0, 59, 60):
        log.add(replace(CALL, started=NOON + timedelta(minutes=minutes)))
    later = NOON + timedelta(hours=1)
    assert log.hours(NOON) == [
        Hour(NOON, "transfer", "unknown", 2, 2, 2, 0.5),
        Hour(later, "transfer", "unknown", 1, 1, 1, 0.25),
    ]


def test_a_handover_keeps_its_attendant_route_and_cause(store, log):
    call = of(
        store.get(1),
        request="Radiology",
        outcome="operator",
        attendant="clinic",
        route="emergency",
        cause="urgent",
    )
    assert replace(log.get(log.add(call)), id=0) == call


def test_words_are_kept_only_with_their_audio_and_go_with_it(store, log):
    turns = (replace(TURN, words="first secret"), replace(TURN, words="second secret"))
    call = log.add(replace(CALL, turns=turns), {0: b"RIFF"})
    assert [turn.words for turn in log.get(call, words=True).turns] == ["first secret", ""]
    assert "secret" not in repr(log.get(call)) + repr(log.page())
    assert (len(log.page(said="FIRST").items), log.page(said="second").items) == (1, [])
    log.expire(timedelta(30), timedelta(7), now=NOON + timedelta(8))
    assert "secret" not in repr(log.get(call, words=True))
    store.close()
    assert not store.path or b"secret" not in store.path.read_bytes()


def test_a_call_follows_its_person_when_their_file_is_imported_anew(store, tmp_path):
    log = CallLog(store)
    (tmp_path / "a.csv").write_text("Surname,Given name,Phone\nLi,Bo,201\nWu,Mei,202\n")
    (tmp_path / "b.csv").write_text("Surname,Given name,Phone\nNg,Al,203\nWu,Mei,202\nLi,Bo,201\n")
    import_file(store, tmp_path / "a.csv")
    log.mark(call := log.add(of(store.get(1))), 2)
    store.remove_source("a.csv")
    assert (log.get(call).listing_id, log.get(call).wanted_id, log.get(call).misdirected) == (
        None,
        None,
        True,
    )
    import_file(store, tmp_path / "b.csv")
    found = log.get(call)
    ids = (found.listing_id, found.turns[0].candidates[0].listing_id, found.wanted_id)
    assert [store.get(each).name for each in ids] == ["Bo Li", "Bo Li", "Mei Wu"]
    assert log.page(listing_id=found.listing_id, wanted_id=found.wanted_id).items == [found]
    log.mark(call)
    with store.reading() as connection:
        asked = sums.most_asked(connection, NOON, NOON + timedelta(1), None, 9)
    assert asked == [(found.listing_identity, 1)]


def test_an_id_of_another_database_is_not_given_to_whoever_has_it_here(store, log):
    wu = store.add(Listing("Wu", "Mei"))
    old = log.add(replace(CALL, listing_name="Mei Wu"))
    new = log.add(replace(CALL, listing_name="Al Ng", listing_identity="elsewhere"))
    assert (log.get(old).listing_id, log.get(new).listing_id, log.page(listing_id=1).items) == (
        wu.id,
        None,
        [],
    )
    assert [call.id for call in log.page(listing_id=wu.id).items] == [old]
    store.add(Listing("Wu", "Mei"))
    assert log.get(old).listing_id is None


def test_a_number_is_missing_until_it_rings_again(log):
    tries = [
        ("1", "no_such_number"),
        ("2", "no_such_number"),
        ("1", "busy"),
        ("2", "unknown"),
        ("3", "failed"),
    ]
    for minutes, each in enumerate(tries):
        log.add(replace(CALL, started=NOON + timedelta(minutes=minutes), transfers=(TransferRecord(*each),)))
    assert log.missing_numbers() == {"2": NOON + timedelta(minutes=1)}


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
