"""An urgent caller is never kept talking, and no one else is sent to the emergency route unasked."""

import pytest

from namedial.dialog.conversation import MAX_TURNS
from namedial.dialog.state import Cause, Outcome, Route, Step
from namedial.recognizer.hearing import Command, Intent

YES, NO, EMERGENCY = Command.YES, Command.NO, Command.EMERGENCY
OPENINGS = [None, {}, {"Smith, John": 0.99}, {"Ward": 0.8}, {"Ward, Linda": 0.999}]
QUESTION = "Is this an emergency?"
AFTER_HOURS = {"operator": None, "closed": True}


def at_any_step(hospital, opening):
    call = hospital()
    if opening is not None:
        call.says(opening)
    return call


def cries(call, urgent):
    call.tells("There is a man with a gun in Oncology", services={"Oncology": 0.9}, urgent=urgent)


@pytest.mark.parametrize("opening", OPENINGS)
@pytest.mark.parametrize("says", [lambda call: call.says(EMERGENCY), lambda call: cries(call, 0.996)])
def test_an_emergency_takes_its_route_at_every_step(hospital, opening, says):
    call = at_any_step(hospital, opening)
    says(call)
    result = call.state.result
    assert call.dialled == ["5555"] and call.actions[-1].emergency
    assert (result.outcome, result.route, result.cause) == (Outcome.OPERATOR, Route.EMERGENCY, Cause.URGENT)


@pytest.mark.parametrize("opening", OPENINGS)
def test_where_it_is_unsure_one_question_decides_and_the_search_goes_on_after_a_no(hospital, opening):
    urgent, calm = at_any_step(hospital, opening), at_any_step(hospital, opening)
    step = Step.CONFIRM if calm.state.step is Step.CONNECTING else calm.state.step
    for call, answer in ((urgent, YES), (calm, NO)):
        call.says(EMERGENCY, chance=0.55)
        assert call.transcript[-1] == QUESTION
        call.says(answer)
    assert urgent.dialled == ["5555"]
    assert calm.state.step is step and not calm.dialled and not calm.state.failures


@pytest.mark.parametrize("urgent", [0.25, 0.6, 0.9])
def test_a_sentence_that_may_be_urgent_is_asked_about_before_its_department_is_offered(hospital, urgent):
    call = hospital()
    cries(call, urgent)
    assert call.transcript[-1] == QUESTION
    call.says(NO)
    assert call.hears("I found Oncology.")


@pytest.mark.parametrize(
    ("name", "chance", "is_asked"),
    [
        ("Ward, Linda", 0.93, False),
        ("Ward, Linda", 0.8, False),
        ("Ward, Linda", 0.4, True),
        ("Ward", 0.93, True),
    ],
)
def test_a_full_name_whose_transcript_reads_as_a_cry_is_no_cry(hospital, name, chance, is_asked):
    call = hospital()
    call.tells("Limb the sword", Intent.REMARK, names={name: chance}, urgent=0.6, stray_words=0.0)
    assert (call.transcript[-1] == QUESTION) == is_asked


def test_a_cry_with_a_full_name_in_it_is_one(hospital):
    call = hospital()
    call.tells("Linda Ward has stopped breathing", names={"Ward, Linda": 0.95}, urgent=0.996)
    assert call.dialled == ["5555"]


@pytest.mark.parametrize(
    "text",
    [
        "I need Linda Ward, this is an emergency.",
        "Linda Ward, it's an emergency!",
        "We have an emergency, Linda Ward",
    ],
)
def test_an_emergency_that_is_declared_beside_a_name_is_asked_about_first(hospital, text):
    urgent, calm = hospital(), hospital()
    for call, answer in ((urgent, YES), (calm, NO)):
        call.tells(text, Intent.PERSON, names={"Ward, Linda": 0.99}, urgent=0.01)
        assert call.transcript[-1] == QUESTION
        call.says(answer)
    assert urgent.dialled == ["5555"] and calm.hears("Linda Ward")


def test_an_emergency_that_is_denied_beside_a_name_is_not_asked_about(hospital):
    call = hospital()
    call.tells("Linda Ward, it's not an emergency", Intent.PERSON, names={"Ward, Linda": 0.99})
    assert call.hears("Linda Ward")


def test_a_sentence_that_only_sounds_urgent_is_served(hospital):
    call = hospital()
    call.tells(
        "I had a heart attack last year",
        services={"Cardiology": 0.9},
        urgent=0.02,
        commands={EMERGENCY: 0.99},
    )
    assert call.hears("I found Cardiology.")


@pytest.mark.parametrize(
    "answers",
    [
        lambda call: call.tells("Yes, please, come quickly", Intent.REMARK),
        lambda call: cries(call, 0.6),
        lambda call: call.tells(
            "No, he is not breathing", Intent.REMARK, urgent=0.999, commands={EMERGENCY: 0.99}
        ),
        lambda call: call.presses("1#"),
    ],
)
def test_the_question_may_be_answered_in_any_way(hospital, answers):
    call = hospital()
    cries(call, 0.5)
    answers(call)
    assert call.dialled == ["5555"]


@pytest.mark.parametrize("answers", [lambda call: call.waits(), lambda call: call.says({})])
@pytest.mark.parametrize(("settings", "number"), [({}, "100"), (AFTER_HOURS, "5555")])
def test_a_caller_who_cannot_answer_it_gets_a_person(hospital, answers, settings, number):
    call = hospital(**settings)
    cries(call, 0.5)
    answers(call)
    assert (call.dialled, call.state.result.cause) == ([number], Cause.URGENT)


def test_if_that_person_does_not_answer_the_emergency_route_is_tried(hospital):
    call = hospital()
    cries(call, 0.5)
    call.waits()
    call.finds_the_line()
    assert call.dialled == ["100", "5555"]


def test_after_hours_long_speech_that_may_be_urgent_gets_no_goodbye(hospital):
    call = hospital(**AFTER_HOURS)
    call.says(EMERGENCY, chance=0.7, seconds=25)
    assert call.transcript[-1] == QUESTION


def test_nor_does_the_last_turn_of_a_long_call(hospital):
    call = hospital(**AFTER_HOURS)
    call.presses("#" * (MAX_TURNS - 1))
    cries(call, 0.5)
    assert call.transcript[-1] == QUESTION


@pytest.mark.parametrize(
    ("settings", "reply"), [(AFTER_HOURS, QUESTION), ({}, "Connecting you to the operator.")]
)
def test_a_caller_in_distress_who_asks_for_the_operator_is_never_told_that_there_is_none(
    hospital, settings, reply
):
    call = hospital(**settings)
    call.tells("Get me the operator, she fell", Intent.OPERATOR, urgent=0.6)
    assert call.transcript[-1] == reply


@pytest.mark.parametrize(
    ("chance", "reply"), [(0.75, QUESTION), (0.95, "Connecting you to the emergency line.")]
)
def test_a_spoken_emergency_number_is_no_missing_extension(hospital, chance, reply):
    call = hospital()
    call.says(numbers={"911": chance})
    assert call.transcript[-1] == reply


def test_a_sites_own_phrase_counts_inside_any_sentence(hospital):
    call = hospital(urgent_phrases=("code blue",))
    call.tells("We have a Code Blue on the fourth floor", Intent.REMARK)
    assert call.dialled == ["5555"]


@pytest.mark.parametrize("doubt", [0.2, 0.6])
def test_urgent_words_that_may_come_from_the_room_are_asked_about(hospital, doubt):
    call = hospital()
    call.says(EMERGENCY, doubt=doubt)
    assert call.transcript[-1] == QUESTION
    call.says(EMERGENCY, doubt=doubt)
    assert "5555" not in call.dialled


def test_a_yes_from_the_room_does_not_dial_the_emergency_route(hospital):
    call = hospital(**AFTER_HOURS)
    call.says(EMERGENCY, doubt=0.6)
    call.says(YES, doubt=0.6)
    assert call.hears("press 1")
    call.waits()
    assert not call.dialled


def test_with_no_route_at_all_an_urgent_caller_is_told_where_to_turn_until_the_call_ends(hospital):
    call = hospital(emergency=None, **AFTER_HOURS)
    for _ in range(3):
        call.says(EMERGENCY)
        assert call.hears("Hang up and dial your emergency number.")
    assert call.hung_up


def test_words_from_the_room_do_not_reach_that_route_by_way_of_a_busy_operator(hospital):
    call = hospital()
    call.says(EMERGENCY, doubt=0.6)
    call.waits()
    call.finds_the_line()
    assert call.dialled == ["100"]


@pytest.mark.parametrize("heard", [{}, {"intent": None}])
def test_an_urgent_word_among_others_that_may_deny_it_is_asked_about(hospital, heard):
    call = hospital()
    call.tells("Not an emergency", commands={EMERGENCY: 0.99}, **{"intent": Intent.NO} | heard)
    assert call.transcript[-1] == QUESTION
    call.tells("Yeah, no, I only need my chart", services={"Medical Records": 0.9}, commands={YES: 0.9})
    assert call.hears("I found Medical Records.")


def test_keys_that_were_begun_do_not_outlive_a_handover(hospital):
    call = hospital()
    cries(call, 0.5)
    call.presses("4")
    call.says({})
    call.finds_the_line()
    assert call.dialled == ["100", "5555"]
