"""What a caller can do while a target rings."""

import pytest

from namedial.dialog.events import KeyMayBeLost, Listen, StopRinging
from namedial.dialog.state import Cause, Outcome, Step
from namedial.recognizer.hearing import Command, Intent


@pytest.fixture
def ringing(hospital):
    def start(**settings):
        call = hospital(**settings)
        call.spells({"Whitfield": 0.999})
        assert call.is_put_through_to("4018") and call.actions[-1].meanwhile
        return call

    return start


@pytest.mark.parametrize(
    "asks",
    [
        lambda call: call.presses("0"),
        lambda call: call.presses("100#"),
        lambda call: call.says(Command.OPERATOR),
    ],
    ids=["0", "0 after a stray key", "operator"],
)
def test_the_operator_is_told_whom_the_caller_gave_up_on(ringing, asks):
    asks(call := ringing())
    stop, _, dial = call.actions
    assert (stop, dial.number) == (StopRinging(), "100")
    assert (dial.cause, dial.request) == (Cause.ASKED, "Elizabeth Whitfield")


def test_an_emergency_stops_the_ringing_by_word_or_by_keys(ringing):
    spoken, keyed = ringing(), ringing()
    spoken.says(Command.EMERGENCY)
    keyed.presses("911")
    keyed.waits()
    for call in (spoken, keyed):
        assert call.actions[0] == StopRinging() and call.dialled == ["4018", "5555"]
        assert not call.actions[-1].meanwhile


def test_an_unsure_emergency_is_asked_about_and_a_no_leads_back_to_the_listing(ringing):
    call = ringing()
    call.says(Command.EMERGENCY, chance=0.65)
    assert call.actions[0] == StopRinging() and call.hears("Is this an emergency?")
    assert call.state.result.outcome is Outcome.HANGUP
    call.says(Command.NO)
    call.says(Command.YES)
    assert call.is_put_through_to("4018") and call.dialled == ["4018", "4018"]


def test_emergency_keys_of_which_one_may_be_lost_are_asked_about(ringing):
    call = ringing()
    call.happens(KeyMayBeLost())
    call.presses("911#")
    assert call.state.step is Step.URGENT


def test_keys_count_though_the_line_is_busy_before_their_pause(ringing):
    urgent, stray = ringing(), ringing()
    for call, keys in ((urgent, "911"), (stray, "1")):
        call.presses(keys)
        call.finds_the_line()
    assert urgent.dialled[-1] == "5555" and StopRinging() not in urgent.actions
    assert stray.hears("That line is busy.") and not stray.state.keys


def test_nothing_else_disturbs_it_or_counts_as_a_turn(ringing):
    call = ringing()
    before = call.state
    for act in (
        lambda: call.tells("Thank you very much", Intent.GOODBYE),
        lambda: call.tells("I am on hold with the hospital", Intent.REMARK, urgent=0.2),
        lambda: call.says(Command.OPERATOR, Command.GOODBYE),
        lambda: call.says(Command.OPERATOR, chance=0.6),
        lambda: call.says(Command.OPERATOR, doubt=0.6),
        lambda: call.says(Command.EMERGENCY, doubt=0.6),
        lambda: call.says(Command.NO),
        lambda: call.says(Command.START_OVER),
        lambda: call.spells({"Hargrove": 0.999}),
        lambda: call.presses("4100#*"),
        lambda: (call.presses("9112"), call.waits()),
    ):
        act()
        assert call.state == before and all(isinstance(each, Listen) for each in call.actions)


def test_no_transfer_is_lost_for_an_operator_who_is_not_there(ringing):
    call = ringing(operator=None)
    call.presses("0")
    call.says(Command.OPERATOR)
    assert call.state.step is Step.DIAL_LISTING


def test_a_ringing_operator_gives_way_only_to_an_emergency_route_that_has_not_failed(hospital):
    call = hospital()
    call.presses("00")
    call.says(Command.OPERATOR)
    call.says(Command.EMERGENCY, chance=0.65)
    assert call.dialled == ["100"]
    call.says(Command.EMERGENCY)
    call.finds_the_line()
    call.says(Command.EMERGENCY)
    assert call.dialled == ["100", "5555", "100"]
