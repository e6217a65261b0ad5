"""Whole calls from a room in which other people talk, and callers who are faint."""

import pytest

from namedial.app.engine.announcer import MuteAnnouncer
from namedial.app.engine.engine import Engine
from namedial.app.settings.site import Settings
from namedial.db.importing.files import read_directory
from namedial.recognizer.audio import read_audio


def mixed(caller, room):
    return caller + room[: len(caller)]


@pytest.fixture
def television(said):
    """It says listed names all the time, 22 dB below the caller."""
    return 0.08 * said(*["Lee", 0.2, "Schmidt?", 0.3, "yes", 0.6] * 40)


def test_a_television_stops_no_prompt_and_holds_no_turn_open(engine, line, said, television):
    caller = line(mixed(said(7.0, "Meyer", 12.0), television))
    journal = engine().converse(caller)
    assert caller.dialled == ["2001"] and not caller.stops
    assert [turn.heard for turn in journal.turns] == ["Meyer"] and journal.turns[0].reply_delay < 0.7


def test_a_caller_may_speak_over_the_greeting_and_the_television(engine, line, said, television):
    caller = line(mixed(said(1.7, "Meyer", 12.0), television))
    engine().converse(caller)
    assert caller.dialled == ["2001"] and 1.7 < caller.stops[0] < 2.3


def test_the_room_alone_reaches_no_listing_and_hardly_the_network(engine, line, television, recognized):
    caller = line(television)
    journal = engine().converse(caller)
    assert caller.dialled == ["100"] and not caller.stops
    assert sum(recognized) < journal.seconds / 4


@pytest.fixture(scope="module")
def recorded(shared):
    settings = Settings.model_validate({"routes": {"operator": "100", "emergency": "5555"}})
    listings = read_directory(shared / "calls/recorded/directory.csv")
    return Engine.for_listings(listings, settings, MuteAnnouncer())


@pytest.mark.parametrize("name", ["television_2036", "television-fire_2004", "quiet-yes_2024"])
def test_real_callers_arrive_in_spite_of_a_television_or_a_faint_voice(shared, recorded, line, name):
    caller = line(read_audio(shared / f"calls/recorded/{name}.wav"))
    recorded.converse(caller)
    assert caller.dialled == [name.rpartition("_")[2]]
    assert all(stop > 3 for stop in caller.stops)
