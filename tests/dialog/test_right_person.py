"""Callers who want someone unlisted, or change their minds, are never put through to someone else unasked."""

import pytest

from namedial.dialog.events import KeyMayBeLost
from namedial.dialog.state import Cause, Route
from namedial.recognizer.hearing import Command

YES, NO = Command.YES, Command.NO


@pytest.fixture
def call(hospital):
    return hospital()


def test_another_given_name_is_said_to_be_unlisted_and_the_bearer_is_offered(call):
    call.spells({"Whitfield, ?": 0.99})
    assert call.hears("I have no one of that first name. I have Elizabeth Whitfield. Is that who you want?")
    call.says(NO)
    assert call.hears("I couldn't find that name. Would you like the operator?")
    call.says(YES)
    assert (call.state.result.route, call.state.result.cause) == (Route.OPERATOR, Cause.NOT_LISTED)


def test_the_operator_is_not_told_of_a_listing_that_was_only_the_least_unlikely(call):
    call.says({"Whitfield": 0.01})
    call.spells({"Whitfield": 1e-6})
    call.presses("7844453796784#")
    call.says(YES)
    assert (call.state.result.cause, call.state.result.request) == (Cause.NOT_LISTED, "")


def test_the_bearer_may_be_the_right_one_after_all(call):
    call.says({"Whitfield, ?": 0.9})
    call.says(YES)
    assert call.is_put_through_to("4018")


def test_another_given_name_stays_in_the_belief_when_the_surname_is_spelled(call):
    call.says({"Whitfield, ?": 0.35, "Hargrove, ?": 0.35, "Ward, ?": 0.25})
    assert call.hears("Please spell the last name.")
    call.spells({"Whitfield": 0.999})
    assert call.hears("I have no one of that first name.")


def test_a_surname_that_is_spelled_after_two_badly_heard_names_is_confirmed(call):
    call.says({"Hargrove, William": 0.2, "Ward, Linda": 0.2, "Whitfield": 0.08})
    assert call.hears("Please spell the last name.")
    call.spells({"Whitfield": 0.999})
    assert call.hears("Elizabeth Whitfield. Is that right?")


@pytest.mark.parametrize(("doubt", "reply"), [(0.0001, "Connecting you"), (0.005, "Is that right?")])
def test_a_given_name_that_may_be_another_is_confirmed(call, doubt, reply):
    call.spells({"Whitfield, Elizabeth": 0.99, "Whitfield, ?": doubt})
    assert call.hears(reply)


def test_of_many_bearers_none_is_offered_but_the_given_name_is_spelled(call):
    call.spells({"Jones, ?": 0.99})
    assert call.hears("I have no one of that first name. Please spell the first name.")
    call.spells({", Linda": 0.99})
    assert call.hears("Would you like the operator?")


def test_a_title_and_a_department_that_do_not_fit_mean_someone_unlisted(call):
    call.spells({"Whitfield": 0.99}, titles={"doctor": 0.99}, places={"Cardiology": 0.99})
    assert call.hears("I have no one who fits that. I have Elizabeth Whitfield. In Patient Billing.")


@pytest.mark.parametrize(
    "amiss",
    [
        {"titles": {"doctor": 0.99}},
        {"places": {"HR": 0.99}},
        {"slip": 0.9},
        {"stray_words": 0.9},
        {"missed_given": 0.9},
    ],
)
def test_a_sure_spelling_is_confirmed_if_anything_was_amiss(call, amiss):
    call.spells({"Whitfield": 0.999}, **amiss)
    assert call.hears("Elizabeth Whitfield") and not call.hears("Connecting")


@pytest.mark.parametrize(
    ("probability", "letters_differ", "reply"),
    [
        (0.94, False, "Connecting you"),
        (0.94, True, "Is that right?"),
        (0.99, True, "Is that right?"),
        (0.99, False, "Connecting you"),
    ],
)
def test_letters_that_may_be_a_near_names_are_confirmed(call, probability, letters_differ, reply):
    call.spells({"Whitfield": probability}, letters_differ=letters_differ)
    assert call.hears(reply)


@pytest.mark.parametrize(("letters_differ", "reply"), [(False, "Connecting you"), (True, "Is that right?")])
def test_letters_that_were_heard_one_for_one_pass_over_a_faint_rival(call, letters_differ, reply):
    call.spells({"Whitfield": 0.975, "Hargrove": 0.02}, letters_differ=letters_differ)
    assert call.hears(reply)


def test_a_spelled_surname_does_not_settle_a_given_name_that_was_badly_heard(call):
    call.says({"Whitfield, Elizabeth": 0.3})
    call.spells({"Whitfield": 0.999})
    assert call.hears("Is that right?")


def test_a_call_that_has_had_a_failed_turn_is_confirmed(call):
    call.waits()
    call.spells({"Whitfield": 0.999})
    assert call.hears("Is that right?")


def test_a_whole_name_needs_no_question_but_a_surname_that_was_only_said_does(hospital):
    whole, surname = hospital(), hospital()
    whole.says({"Whitfield, Elizabeth": 0.97})
    surname.says({"Whitfield": 0.999})
    assert whole.hears("Connecting you")
    assert surname.hears("Is that right?")


def test_a_title_tells_namesakes_apart_and_is_said_back(call):
    call.says({"Smith, John": 0.99}, titles={"doctor": 0.99})
    assert call.hears("I found Dr. John Smith. In Cardiology, Riverside. Is that right?")


def test_a_department_and_a_site_both_count(call):
    call.says({"Smith, John": 0.99}, places={"Facilities": 0.99, "Northgate": 0.99})
    assert call.is_put_through_to("4015")


def test_a_site_is_asked_for_as_a_location(call):
    call.says({"Smith, John": 0.99}, places={"Facilities": 0.99})
    assert call.hears("At which location?")


def test_a_given_name_in_a_department_is_a_person(call):
    call.says({", Linda": 0.5}, places={"Human Resources": 0.5})
    assert call.hears("I found Linda Nguyen. In HR. Is that right?")


@pytest.mark.parametrize("first", [{"Whitfield": 0.7, "Ward": 0.25}, {"Whitfield": 0.999}])
def test_no_and_another_name_in_the_same_mode_reaches_that_name(call, first):
    call.spells(first)
    call.spells({"Hargrove": 0.99}, NO)
    assert call.hears("I found Dr. William Hargrove. Is that right?")
    call.says(YES)
    assert call.is_put_through_to("4017")


def test_a_yes_among_unknown_words_is_no_yes(call):
    call.says({"Whitfield": 0.9})
    call.says(YES, stray_words=0.9)
    assert call.hears("Say yes or press 1.")


def test_a_faint_objection_stops_the_transfer_for_a_question(call):
    call.spells({"Whitfield": 0.999})
    call.says(NO, chance=0.5)
    assert call.hears("Is that right?") and not call.dialled


@pytest.mark.parametrize(
    "first", [{"Smith, John": 0.99}, {"Jones": 0.99}, {"Ward": 0.8}, {"Ward, Linda": 0.999}, {}]
)
def test_the_caller_may_want_a_department_instead_at_any_step(call, first):
    call.says(first)
    call.says(Command.CORRECTION, places={"Medical Records": 0.99})
    assert call.hears("I found Medical Records.")


def test_no_and_a_department_picks_the_namesake_there(call):
    call.says({"Smith, John": 0.99}, places={"Facilities": 0.99, "Northgate": 0.99})
    call.says(NO, places={"Cardiology": 0.99})
    assert call.state.listing.number == "4013"


def test_a_wish_to_hear_the_number_lasts(call):
    call.says({}, Command.NUMBER)
    call.spells({"Whitfield": 0.99})
    call.says(YES)
    assert call.hears("The number for Elizabeth Whitfield is four zero one eight.")


def test_a_spoken_extension_is_confirmed_and_an_unlisted_one_is_refused(call):
    call.says(numbers={"4999": 0.99})
    assert call.hears("I don't have that extension.")
    call.says(numbers={"4018": 0.99})
    assert call.hears("Extension four zero one eight. I found Elizabeth Whitfield. Is that right?")
    call.says(YES)
    assert call.is_put_through_to("4018")


@pytest.mark.parametrize("lost_after", [0, 2, 5])
def test_keys_are_confirmed_where_one_may_have_been_lost(call, lost_after):
    call.presses("4018#"[:lost_after])
    call.happens(KeyMayBeLost())
    call.presses("4018#"[lost_after:])
    assert call.hears("Extension four zero one eight. I found Elizabeth Whitfield. Is that right?")
    call.presses("4017#")
    assert call.is_put_through_to("4017")


@pytest.mark.parametrize("commands", [(NO, Command.CORRECTION), (Command.CORRECTION,), (NO,)])
def test_a_full_name_that_corrects_its_homophone_is_not_said_to_be_missing(dial, commands):
    call = dial()
    call.says({"Meyer, Anna": 0.99, "Maier, ?": 0.002, "Meyer, ?": 0.002})
    call.says({"Maier, Jon": 0.97}, *commands)
    assert call.hears("Jon Maier") and not call.hears("no one")
