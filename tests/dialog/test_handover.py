"""Callers who need a person, or another language."""

import pytest

from namedial.dialog.events import SwitchLanguage
from namedial.dialog.state import Cause, OtherLanguage, Outcome, Route
from namedial.recognizer.hearing import Command

YES, NO = Command.YES, Command.NO
OPENINGS = [None, {}, {"Smith, John": 0.99}, {"Ward": 0.8}, {"Ward, Linda": 0.999}]


def at_any_step(hospital, opening, **policy):
    call = hospital(**policy)
    if opening is not None:
        call.says(opening)
    return call


@pytest.mark.parametrize("opening", OPENINGS)
def test_an_emergency_takes_its_route_at_every_step(hospital, opening):
    call = at_any_step(hospital, opening)
    call.says(Command.EMERGENCY)
    result = call.state.result
    assert call.dialled == ["5555"]
    assert (result.outcome, result.route, result.cause) == (Outcome.OPERATOR, Route.EMERGENCY, Cause.URGENT)


@pytest.mark.parametrize("opening", OPENINGS)
@pytest.mark.parametrize(("command", "chance"), [(Command.EMERGENCY, 0.55), (Command.DISTRESS, 0.99)])
def test_where_it_is_unsure_one_question_decides(hospital, opening, command, chance):
    urgent, calm = at_any_step(hospital, opening), at_any_step(hospital, opening)
    step = calm.state.step
    for call, answer in ((urgent, YES), (calm, NO)):
        call.says(command, chance=chance)
        assert call.transcript[-1] == "Is this an emergency?"
        call.says(answer)
    assert urgent.dialled == ["5555"]
    assert calm.state.step is step and not calm.dialled


def test_the_name_is_not_lost_over_that_question(hospital):
    call = hospital()
    call.says({"Ward": 0.9}, Command.DISTRESS)
    call.says(NO)
    assert call.hears("I found Linda Ward.")


@pytest.mark.parametrize("answers", [lambda call: call.waits(), lambda call: call.says({})])
def test_a_caller_who_cannot_answer_it_gets_a_person(hospital, answers):
    call = hospital()
    call.says(Command.DISTRESS)
    answers(call)
    assert (call.dialled, call.state.result.cause) == (["100"], Cause.URGENT)


@pytest.mark.parametrize("opening", OPENINGS[:-1])
def test_a_sentence_is_offered_the_operator_and_a_second_is_handed_over(hospital, opening):
    call = at_any_step(hospital, opening)
    call.says_a_sentence()
    assert call.transcript[-1] == "I didn't hear a name or a department. Would you like the operator?"
    call.says_a_sentence()
    assert (call.dialled, call.state.result.cause) == (["100"], Cause.NO_NAME)


@pytest.mark.parametrize("operator", ["100", None])
def test_a_sentence_is_never_answered_with_a_request_to_spell(hospital, operator):
    call = hospital(operator=operator)
    call.says_a_sentence()
    if operator:
        call.says(NO)
    assert call.hears("Which person or department would you like?")
    call.says(places={"HR": 0.99})
    assert call.hears("I found HR.")


def test_a_doubtful_name_among_unknown_words_is_taken_for_a_sentence(hospital):
    call = hospital()
    call.says({"Ward": 0.3, "Jones": 0.3}, stray_words=0.6)
    assert call.hears("Would you like the operator?")


def test_a_caller_who_is_asked_for_letters_and_gives_none_is_offered_the_operator(hospital):
    call = hospital()
    call.says({})
    assert call.hears("Please spell the last name. For a department, just say its name.")
    call.says({})
    assert call.hears("Would you like the operator?")


def test_a_wish_for_the_operator_that_is_unclear_is_asked_about(hospital):
    call = hospital()
    call.says({"Ward": 0.9}, Command.OPERATOR, chance=0.6)
    assert call.transcript[-1] == "Would you like the operator?"
    call.says(NO)
    assert call.hears("I found Linda Ward.")


def test_a_second_call_for_help_gets_a_person(hospital):
    call = hospital()
    call.says(Command.HELP)
    call.says(Command.HELP)
    assert call.dialled == ["100"]


@pytest.mark.parametrize("turns", [[25], [20, 10], [9, 9, 12]])
def test_speech_that_never_stops_is_handed_over(hospital, turns):
    call = hospital(max_failures=10)
    for seconds in turns:
        assert seconds <= call.actions[-1].longest
        call.says({}, seconds=seconds)
    assert (call.dialled, call.state.result.cause) == (["100"], Cause.ENDLESS_SPEECH)


def test_a_long_spelling_that_fits_is_not_handed_over(hospital):
    call = hospital()
    call.spells({"Whitfield": 0.99}, seconds=25)
    assert call.is_put_through_to("4018")


def test_outside_the_hours_the_route_says_so(hospital):
    call = hospital(closed=True)
    call.says(Command.OPERATOR)
    assert (call.state.result.route, call.state.result.cause) == (Route.AFTER_HOURS, Cause.ASKED)


def test_a_sites_own_phrases_are_listened_for_even_while_connecting(hospital):
    call = hospital(urgent_phrases=("code blue",), operator_phrases=("front desk",))
    own = ((Command.EMERGENCY, "code blue"), (Command.OPERATOR, "front desk"))
    assert call.actions[-1].phrases == own
    call.spells({"Whitfield": 0.99})
    assert call.actions[-1].phrases == own


def test_the_other_language_is_chosen_by_its_key_or_its_word(hospital):
    keyed, said, name = (hospital(other_language=OtherLanguage("9", ("german",))) for _ in range(3))
    keyed.presses("9")
    keyed.waits()
    said.says(Command.LANGUAGE)
    assert keyed.actions == said.actions == [SwitchLanguage()]
    name.presses("944834353#")
    assert name.is_put_through_to("4018")
