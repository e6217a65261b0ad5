import pytest

from namedial.dialog.events import Obstacle
from namedial.dialog.state import Outcome
from namedial.recognizer.hearing import Command


def test_a_number_is_read_in_groups_and_again_on_request(call):
    call.spells({"Schmidt": 0.99}, Command.NUMBER)
    read = "The number for Eva Schmidt is plus, one, three zero three, five five five, zero one three two."
    assert call.hears(read)
    call.says(Command.REPEAT)
    assert call.hears(read)
    call.says({}, question=0.9)
    assert call.transcript[-1].startswith(read)
    call.waits()
    assert call.hung_up
    assert (call.state.result.outcome, call.state.result.number) == (Outcome.NUMBER, "+13035550132")


def test_a_line_that_reads_numbers_also_connects(dial):
    call = dial(read_numbers=True)
    call.spells({"Meyer": 0.99})
    assert call.hears("two zero zero one")
    call.says(Command.YES)
    assert call.is_put_through_to("2001")


def test_a_private_number_is_dialled_but_never_said(call):
    call.spells({"Vance": 0.99}, Command.NUMBER)
    assert call.hears("I can't give out the number for Ada Vance. Shall I connect you?")
    call.says(Command.YES)
    assert call.is_put_through_to("4001")
    call.finds_the_line()
    assert call.hears("That line is busy. Would you like the operator?")
    call.says(Command.NUMBER)
    assert not any("four" in words for words in call.transcript)


def test_with_no_operator_the_number_is_offered_after_a_failed_transfer(dial):
    call = dial(operator=None)
    call.spells({"Meyer": 0.99})
    call.waits()
    call.finds_the_line(Obstacle.OTHER)
    assert call.hears("I couldn't put you through. Would you like the number?")
    assert call.state.result.outcome is Outcome.HANGUP
    call.says(Command.YES)
    assert call.hears("two zero zero one")


def test_a_listing_with_no_number_leads_to_the_operator(call):
    call.spells({"Faxon": 0.99})
    assert call.hears("I have no number for Ida Faxon. Would you like the operator?")
    call.says(Command.YES)
    assert call.dialled == ["100"]


def test_three_failures_lead_to_the_operator(call):
    call.waits()
    call.says(Command.YES)
    assert not call.dialled
    call.waits()
    assert call.dialled == ["100"] and call.state.result.outcome is Outcome.OPERATOR


@pytest.mark.parametrize(("closed", "told"), [(False, "no operator on this line"), (True, "is closed")])
def test_with_no_operator_the_caller_is_told_so_and_may_go_on(dial, closed, told):
    call = dial(operator=None, closed=closed)
    call.says(Command.OPERATOR)
    assert call.hears(told) and call.hears("Who would you like?")
    for _ in range(3):
        call.waits()
    assert call.hears(told) and call.hung_up and not call.dialled


def test_after_hours_the_caller_is_told_where_the_call_goes(dial):
    call = dial(operator="199", closed=True)
    call.says(Command.OPERATOR)
    assert call.hears("after-hours line") and call.dialled == ["199"]


def test_an_operator_who_cannot_be_reached_is_not_tried_again(call):
    call.says(Command.OPERATOR)
    call.finds_the_line()
    assert call.hears("The operator can't be reached.")
    call.says(Command.OPERATOR)
    assert call.dialled == ["100"]


def test_emergency_words_and_keys_go_to_the_route_of_the_settings(dial):
    spoken, keyed = dial(emergency="555"), dial(emergency="555")
    spoken.says(Command.EMERGENCY)
    keyed.presses("911")
    keyed.waits()
    assert spoken.dialled == keyed.dialled == ["555"]
    spoken.finds_the_line()
    assert spoken.dialled == ["555", "100"]


def test_with_no_emergency_route_the_caller_is_told_what_to_do(call):
    call.says(Command.EMERGENCY)
    assert call.hears("Hang up and dial your emergency number.") and call.dialled == ["100"]
