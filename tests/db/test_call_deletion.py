from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from namedial.db.calls import sums as call_sums
from namedial.db.calls.deletion import delete_calls
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import CallRecord, Candidate, TurnRecord
from namedial.db.calls.selection import Selection, select_calls
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store

NOON = datetime(2031, 5, 1, 12, tzinfo=UTC)
CALL = CallRecord("a@b", "201", NOON, "hangup")


def guessed(*candidates):
    named = (Candidate(each.name, probability, each.id) for probability, each in candidates)
    return replace(CALL, turns=(TurnRecord(candidates=tuple(named)),))


def reached(listing):
    return replace(CALL, listing_id=listing.id, listing_name=listing.name, number=listing.number)


def found(store, **whose):
    return select_calls(store, Selection(**whose))[:2]


@pytest.fixture
def log():
    with Store.open("sqlite://") as store:
        yield CallLog(store)


def test_calls_about_a_person_are_those_that_reached_asked_for_or_are_marked_for_them(store):
    log, li, wu = CallLog(store), store.add(Listing("Li")), store.add(Listing("Wu"))
    log.add(replace(reached(li), started=NOON - timedelta(99)))
    log.expire(timedelta(30), timedelta(30), NOON)
    about = [log.add(reached(li)), log.add(guessed((0.9, li))), log.mark(log.add(CALL), li.id).id]
    kept = [log.add(each) for each in (guessed((0.7, wu), (0.3, li)), guessed((0.01, li)), CALL)]
    log.mark(kept[-1], None, "Pat Roe")
    selected = select_calls(store, Selection(listing_id=li.id))
    assert selected[:2] == (about, {kept[0]: "guess"})
    assert delete_calls(store, selected.sure, selected.identities) == 3
    assert [call.id for call in log.page().items] == kept[::-1]
    assert [hour.calls for hour in log.hours(NOON)] == [3]
    with store.reading() as connection:
        asked = call_sums.most_asked(connection, NOON - timedelta(999), NOON + timedelta(1), None, 9)
    assert li.identity not in str(asked)
    assert found(store, name="roe, pat") == ([kept[-1]], {})


@pytest.mark.parametrize("typed", ["Jörg Müller", "joerg mueller", "MULLER, Jorg"])
def test_someone_who_has_left_is_found_by_any_spelling(log, typed):
    gone, other = (log.store.add(Listing("Müller", given, "300")) for given in ("Jörg", "Eva"))
    said = [replace(CALL, turns=(TurnRecord(words=text),)) for text in ("Jorg Mueller's desk", "Mr Muller")]
    ids = [log.add(each, {0: b"voice"}) for each in (reached(gone), guessed((0.8, gone)), *said)]
    log.add(replace(reached(other), turns=said[1].turns), {0: b"voice"})
    log.store.remove(gone.id)
    assert found(log.store, name=typed) == (ids[:3], {ids[3]: "part_of_name"})


def test_a_namesakes_calls_are_in_doubt_and_never_taken_for_certain(log):
    one, other = (log.store.add(Listing("Smith", "John", number)) for number in ("301", "302"))
    own, theirs = log.add(reached(one)), log.add(reached(other))
    undecided = log.add(guessed((0.45, other), (0.45, one)))
    from_desk = log.add(replace(CALL, caller="301"))
    doubts = {theirs: "namesake", undecided: "guess"}
    assert found(log.store, listing_id=one.id) == ([own], doubts | {from_desk: "their_number"})
    log.store.remove(one.id)
    assert found(log.store, name="John Smith") == ([own], doubts)
    log.store.remove(other.id)
    assert found(log.store, name="John Smith") == ([], doubts | {own: "namesake"})


def test_a_renamed_listing_keeps_its_calls(log):
    listing = log.store.add(Listing("Li", "Bo"))
    call = log.add(guessed((0.9, listing)))
    log.store.edit(listing.id, surname="Okafor", given="Ngozi")
    assert found(log.store, listing_id=listing.id) == ([call], {})


def test_a_number_is_found_in_any_form(log):
    callers = [
        "+13035550142",
        "3035550142",
        "13035550142",
        "0142",
        "+493023125000",
        "03023125000",
        "anonymous",
    ]
    ids = [log.add(replace(CALL, caller=each)) for each in (*callers, "3035550143", "")]
    assert found(log.store, caller="(303) 555-0142") == (ids[:3], {ids[3]: "part_of_number"})
    assert found(log.store, caller="0049 (0)30 2312-5000") == (ids[4:6], {})
    assert found(log.store, caller="Anonymous") == ([ids[6]], {})
    assert found(log.store, caller="555-0142") == ([], dict.fromkeys(ids[:4], "part_of_number"))


def test_a_deleted_calls_audio_leaves_no_trace_while_the_database_is_open(store):
    log = CallLog(store)
    gone, kept = (log.add(replace(CALL, caller=each), {0: f"voice{each}".encode() * 999}) for each in "12")
    assert delete_calls(store, [gone]) == 1
    assert (log.turns_with_audio(gone), log.turns_with_audio(kept)) == ([], [0])
    if store.path:
        stored = b"".join(file.read_bytes() for file in store.path.parent.glob(f"{store.path.name}*"))
        assert b"voice1" not in stored and b"voice2" in stored
