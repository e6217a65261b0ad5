"""Transfers that fail, voicemail, announced calls, roles, and numbers that are not to be said."""

from datetime import datetime

import pytest

from namedial.db.listings.opening_hours import Moment
from namedial.db.rotas.duty import DutyNumber
from namedial.dialog.events import Obstacle
from namedial.dialog.state import Cause
from namedial.recognizer.hearing import Command, Intent

YES, NO = Command.YES, Command.NO
ALL = frozenset({"mobile", "pager", "home"})
EVERYTHING = {
    "connect_labels": ALL,
    "voicemail": "*{number}",
    "announced_labels": frozenset({"mobile", "home"}),
}
ON_DUTY = (DutyNumber("3035559001", "mobile", name="Raj Patel"), DutyNumber("4101", name="Anita Patel"))


@pytest.mark.parametrize(
    ("obstacle", "told"),
    [
        (Obstacle.BUSY, "That line is busy."),
        (Obstacle.NO_ANSWER, "There is no answer."),
        (Obstacle.NO_SUCH_NUMBER, "That number is not in service."),
        (Obstacle.OTHER, "I couldn't put you through."),
    ],
)
def test_the_caller_is_told_why_and_the_operator_for_whom(hospital, obstacle, told):
    call = hospital()
    call.spells({"Whitfield": 0.999})
    call.finds_the_line(obstacle)
    assert call.transcript[-1] == f"{told} Would you like the operator?"
    call.waits()
    assert call.transcript[-1].count("operator") == 1
    call.says(YES)
    dial = call.actions[-1]
    assert (dial.number, dial.cause, dial.request) == ("100", Cause.TRANSFER_FAILED, "Elizabeth Whitfield")


@pytest.mark.parametrize("answer", [YES, NO])
def test_the_mobile_the_mailbox_and_the_operator_are_offered_in_turn(hospital, answer):
    call = hospital(**EVERYTHING)
    call.spells({"Hargrove": 0.999})
    call.finds_the_line()
    for offer in ("Shall I try the mobile?", "Would you like to leave a message?"):
        assert call.transcript[-1].endswith(offer)
        call.says(answer)
        if answer is YES:
            call.finds_the_line()
    assert call.hears("Would you like the operator?")
    assert call.dialled == (["4017", "3035551017", "*4017"] if answer is YES else ["4017"])


def test_the_caller_may_ask_for_the_mailbox_in_place_of_the_mobile(hospital):
    call = hospital(**EVERYTHING)
    call.spells({"Hargrove": 0.999})
    call.finds_the_line()
    call.tells("No, I would rather leave a message", Intent.VOICEMAIL)
    assert call.hears("the voicemail of William Hargrove") and call.is_put_through_to("*4017")


@pytest.mark.parametrize(
    ("name", "obstacle"), [("Whitfield", Obstacle.NO_SUCH_NUMBER), ("Lund", Obstacle.BUSY)]
)
def test_only_an_extension_that_exists_has_a_mailbox(hospital, name, obstacle):
    call = hospital(**EVERYTHING)
    call.spells({name: 0.999})
    call.finds_the_line(obstacle)
    assert call.hears("Would you like the operator?")


def test_the_mailbox_is_offered_outside_a_listings_hours(hospital):
    call = hospital(moment=Moment(datetime(2026, 3, 1, 12)), **EVERYTHING)
    call.says(places={"Gift Shop": 0.99})
    assert call.hears("At this hour, Gift Shop can't be reached. Would you like to leave a message?")
    call.says(YES)
    assert call.is_put_through_to("*2048")


def test_without_the_setting_there_is_no_mailbox(hospital):
    call = hospital()
    call.tells("The voicemail of Hargrove, please", Intent.VOICEMAIL, names={"Hargrove": 0.99})
    call.says(YES)
    assert call.hears("I can't reach William Hargrove that way. Shall I try the main number?")


@pytest.mark.parametrize(
    ("name", "wishes", "announced"),
    [
        ("Hargrove", [], False),
        ("Hargrove", [Command.MOBILE], True),
        ("Hargrove", [Command.PAGER], False),
        ("Lund", [], True),
        ("Lund", [Command.HOME], True),
        ("Kerr", [], True),
    ],
)
def test_a_call_to_a_private_telephone_must_be_accepted(hospital, name, wishes, announced):
    call = hospital(**EVERYTHING)
    call.spells({name: 0.999}, *wishes)
    call.waits()
    assert call.actions[-1].announced == (call.state.listing if announced else None)


@pytest.mark.parametrize(
    ("wishes", "read", "is_read"), [([], frozenset(), False), ([], ALL, True), ([Command.HOME], ALL, False)]
)
def test_a_home_number_is_never_read_out_nor_a_mobile_that_is_not_open(hospital, wishes, read, is_read):
    call = hospital(connect_labels=ALL, read_labels=read)
    call.spells({"Lund": 0.999}, Command.NUMBER, *wishes)
    assert call.hears("three zero three") == is_read
    call.says(YES)
    assert call.is_put_through_to("3035550002" if wishes else "3035550001")


def test_a_mobile_that_stands_in_for_a_desk_number_cannot_be_keyed(hospital):
    call = hospital()
    call.presses("3035550001#")
    assert not any("Lund" in words for words in call.transcript)


def test_a_role_rings_who_is_on_duty_then_the_second_in_line_then_the_operator(hospital):
    call = hospital(duties={"cardiologist": ON_DUTY}, announced_labels=frozenset({"mobile"}))
    call.says(places={"Cardiologist on call": 0.999})
    assert call.is_put_through_to("3035559001")
    assert call.actions[-1].announced.name == "Cardiologist on call"
    call.finds_the_line(Obstacle.NO_ANSWER)
    assert call.hears("next person on duty") and not call.actions[-1].announced
    call.finds_the_line()
    assert call.dialled == ["3035559001", "4101", "100"]
    assert call.state.result.request == "Cardiologist on call"
    assert not any("Patel" in words for words in call.transcript)


def test_the_number_of_whoever_is_on_duty_is_never_said(hospital):
    call = hospital(duties={"cardiologist": ON_DUTY[1:]}, read_labels=ALL)
    call.says(Command.NUMBER, places={"Cardiologist on call": 0.999})
    assert call.hears("I can't give out the number for Cardiologist on call. Shall I connect you?")


def test_a_role_that_nobody_holds_leads_to_the_operator(hospital):
    call = hospital(duties={"cardiologist": ()})
    call.says(places={"Cardiologist on call": 0.999})
    assert (call.dialled, call.state.result.cause) == (["100"], Cause.NOBODY_ON_DUTY)


def test_a_number_in_doubt_is_neither_dialled_nor_read_out(hospital):
    call = hospital()
    call.says({"Voss, Uta": 0.999}, Command.NUMBER)
    assert call.transcript[-1] == "I have no number for Uta Voss. Would you like the operator?"


@pytest.mark.parametrize(("read", "is_read"), [(frozenset(), False), (frozenset({"mobile"}), True)])
def test_a_number_that_a_release_stored_with_no_label_is_treated_as_a_mobile(hospital, read, is_read):
    call = hospital(read_labels=read)
    call.says({"Ito, Ken": 0.999}, Command.NUMBER)
    assert call.hears("The number for Ken Ito is") is is_read
    call.says(Command.YES)
    assert call.is_put_through_to("3035550003")
