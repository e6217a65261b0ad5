"""Callers who speak in their own words. The meanings are made up here: the encoder has its own tests."""

import pytest

from namedial.dialog.state import Cause
from namedial.recognizer.hearing import Command, Intent

YES, NO = Command.YES, Command.NO


@pytest.fixture
def call(hospital):
    return hospital(connect_labels=frozenset({"mobile", "pager"}), voicemail="*{number}")


def test_a_department_that_is_found_by_meaning_is_always_confirmed(call):
    call.tells("I got a letter that I don't understand", services={"Patient Billing": 1.0})
    assert call.transcript[-1] == "I found Patient Billing. Is that right?"
    call.says(YES)
    assert call.is_put_through_to("2041")


def test_a_caller_who_declines_it_is_not_asked_to_spell(call):
    call.tells("I got a letter that I don't understand", services={"Patient Billing": 0.9, "HR": 0.05})
    call.says(NO)
    assert call.dialled == ["100"]


@pytest.mark.parametrize("services", [{}, {"HR": 0.3}, {"HR": 0.2, "Oncology": 0.15, "Cardiology": 0.1}])
def test_where_nothing_fits_the_caller_gets_the_operator_and_no_guess(call, services):
    call.tells("I would like to rent your roof", services=services)
    assert call.transcript[1:] == ["Connecting you to the operator."]
    assert call.state.result.cause is Cause.NO_DEPARTMENT


def test_two_departments_that_fit_alike_are_both_named(call):
    call.tells("I need my pills", services={"Outpatient Pharmacy": 0.5, "Inpatient Pharmacy": 0.48})
    assert call.hears("I have Outpatient Pharmacy. Or Inpatient Pharmacy.")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("So where do I go to pay my bill today?", "Patient Billing"),
        ("Could you find me someone in radiation oncology maybe?", "Radiation Oncology"),
        ("I left my coat in the E.R. last night", "Emergency Department"),
        ("I left my coat in the e r last night", "Emergency Department"),
        ("My manager told me to ask human resources", "HR"),
        ("Is there anyone in IT today?", "IT"),
    ],
)
@pytest.mark.parametrize("intent", [Intent.NEED, Intent.REMARK, None])
def test_a_department_or_its_alias_is_found_inside_any_sentence(call, text, name, intent):
    call.tells(text, intent)
    assert call.hears(f"I found {name}. Is that right?")


def test_a_common_word_is_no_acronym(call):
    call.tells("I don't know what to do about it")
    assert call.dialled == ["100"]


def test_a_sites_alias_comes_before_the_meaning(call):
    call.tells("I can't pay my bill from the cancer clinic", services={"Oncology": 0.9})
    assert call.hears("I found Patient Billing.")


def test_a_name_that_is_only_a_word_of_the_need_is_passed_over(call):
    call.tells(
        "I was on the ward and lost my records", services={"Medical Records": 0.9}, names={"Ward": 0.6}
    )
    assert call.hears("I found Medical Records.")


@pytest.mark.parametrize("intent", [Intent.PERSON, Intent.NEED, Intent.REMARK])
def test_a_name_inside_a_sentence_comes_before_its_matter(call, intent):
    text = "Can I talk to Elizabeth Whitfield about my paycheck?"
    call.tells(text, intent, services={"HR": 0.9}, names={"Whitfield, Elizabeth": 0.99})
    assert call.hears("I found Elizabeth Whitfield.")


def test_a_caller_who_asks_for_someone_we_did_not_catch_is_asked_to_spell(call):
    call.tells("Is Zbigniew Brzezinski there today?", Intent.PERSON)
    assert call.hears("Please spell the last name.")


@pytest.mark.parametrize("intent", [Intent.NEED, Intent.REMARK, Intent.PERSON])
def test_the_transcript_of_a_bare_name_means_nothing(call, intent):
    call.tells("Wit field", intent, services={"HR": 0.6}, names={"Whitfield": 0.7})
    assert call.hears("I found Elizabeth Whitfield.")


@pytest.mark.parametrize(
    ("text", "services", "number"),
    [
        ("Doctor Patel, the cardiologist.", {}, "4100"),
        ("Doctor Patel, I think he's a nurse.", {}, "4102"),
        ("The oncologist, Doctor Patel, please.", {}, "4101"),
        ("Doctor Patel, she's a cancer doctor.", {"Oncology": 0.9}, "4101"),
    ],
)
def test_a_job_tells_namesakes_apart(call, text, services, number):
    call.tells(text, Intent.PERSON, services, {"Patel": 0.99})
    call.says(YES)
    assert call.is_put_through_to(number)


@pytest.mark.parametrize(
    ("services", "reply"),
    [
        ({"Patient Information": 0.9}, "I found Patient Information. Is that right?"),
        ({"Cardiology": 0.9}, "Connecting you to the operator."),
        ({"Ward 12": 0.9}, "Connecting you to the operator."),
    ],
)
def test_a_patient_is_never_a_member_of_the_staff_or_a_clinic(call, services, reply):
    text = "My dad is a patient in cardiology, William Hargrove"
    call.tells(text, Intent.PATIENT, services, {"Hargrove, William": 0.999})
    assert call.transcript[-1] == reply


@pytest.mark.parametrize(("words", "ward"), [("in ward 12", "Ward 12"), ("on four west", "4 West")])
def test_a_ward_that_is_named_serves_its_patients(call, words, ward):
    call.tells(f"I want to speak to my mother {words}", Intent.PATIENT)
    assert call.hears(f"I found {ward}.")


def test_a_caller_may_say_that_it_is_a_patient_while_we_connect(call):
    call.says({"Hargrove, William": 0.999})
    call.tells("He is a patient there", Intent.PATIENT)
    assert (call.dialled, call.state.result.cause) == (["100"], Cause.PATIENT)


@pytest.mark.parametrize("intent", [Intent.ON_CALL, Intent.NEED])
def test_whoever_is_on_call_is_never_the_clinic(call, intent):
    call.tells("Who is on call for oncology tonight?", intent, {"Oncology": 0.95})
    assert (call.dialled, call.state.result.cause) == (["100"], Cause.ON_CALL)


def test_whoever_is_on_call_is_a_role_where_there_is_one(call):
    services = {"Cardiology": 0.7, "Cardiologist on call": 0.25}
    call.tells("Who is covering cardiology tonight?", Intent.ON_CALL, services)
    assert call.hears("I found Cardiologist on call.")


def test_a_question_that_a_message_answers_gets_the_answer(call):
    call.tells("When can I come to see my mother?", services={"Visiting Hours": 0.8})
    assert call.transcript[1].startswith("Please note: Visits are from ten to eight.")


@pytest.mark.parametrize(
    "greets",
    [
        lambda call: call.says(Command.GREETING),
        lambda call: call.tells("Hello?", Intent.GREETING, names={"Ward": 0.5}),
        lambda call: call.tells("Hang on, give me a second", Intent.GREETING),
    ],
)
def test_a_greeting_is_no_name_and_no_failure(call, greets):
    for _ in range(4):
        greets(call)
    assert call.transcript[-1] == "Which person or department would you like?"
    call.says({"Whitfield, Elizabeth": 0.99})
    assert call.hears("Connecting you to Elizabeth Whitfield.")


@pytest.mark.parametrize(
    ("intent", "number"),
    [(Intent.VOICEMAIL, "*4017"), (Intent.PAGER, "80017"), (Intent.MOBILE, "3035551017")],
)
@pytest.mark.parametrize("together", [True, False])
def test_a_mailbox_a_pager_and_a_mobile_are_asked_for_in_any_words(call, intent, number, together):
    names = {"Hargrove, William": 0.99}
    call.tells("Some words that mean just that", intent, names=names if together else None)
    if not together:
        assert call.hears("Which person or department")
        call.says(names)
    call.says(YES)
    assert call.is_put_through_to(number)


def test_a_sentence_that_begins_with_yeah_is_no_yes(call):
    call.says({"Ward": 0.8})
    call.tells("Yeah, I need to get my chart", services={"Medical Records": 0.9})
    assert call.hears("I found Medical Records.")


@pytest.mark.parametrize(
    ("text", "intent", "services"),
    [
        ("Yes, thank you, that would be lovely", Intent.REMARK, {}),
        ("That is exactly who I want", Intent.YES, {}),
        ("Yes, it is about my chart", Intent.NEED, {"Medical Records": 0.9}),
    ],
)
def test_a_yes_may_be_a_sentence(call, text, intent, services):
    call.tells("I need a copy of my chart", services={"Medical Records": 0.9})
    call.tells(text, intent, services)
    assert call.is_put_through_to("2043")


def test_a_no_may_bring_the_next_request(call):
    call.tells("I need a copy of my chart", services={"Medical Records": 0.9})
    call.tells("No, it is about what I owe", services={"Patient Billing": 0.9})
    assert call.hears("I found Patient Billing.")


@pytest.mark.parametrize(
    "thanks",
    [lambda call: call.says_a_sentence(), lambda call: call.tells("Thanks a lot, how kind", Intent.REMARK)],
)
def test_a_remark_does_not_stop_the_transfer(call, thanks):
    call.says({"Ward, Linda": 0.999})
    thanks(call)
    assert call.dialled == ["4006"]


def test_a_remark_is_offered_the_operator_and_a_second_is_handed_over(call):
    call.tells("Somebody rang me from this number", Intent.REMARK)
    assert call.hears("Would you like the operator?")
    call.tells("I do not know who it was", Intent.REMARK)
    assert call.dialled == ["100"]


def test_a_caller_may_say_in_a_sentence_that_a_detail_is_unknown(call):
    call.says({"Smith, John": 0.99})
    call.tells("Oh dear, I really could not tell you", Intent.REMARK)
    assert call.hears("At which location?")


def test_a_detail_may_be_given_in_a_sentence(call):
    call.says({"Smith, John": 0.99})
    call.tells("I believe that he works in cardiology", services={"Cardiology": 0.9})
    assert call.hears("John Smith. In Cardiology")


def test_a_few_words_that_plainly_mean_a_department_come_before_an_unsure_name(call):
    call.tells("The charts", services={"Medical Records": 0.95}, names={"Ward": 0.68})
    assert call.hears("I found Medical Records.")


def test_part_of_a_departments_name_does_not_replace_the_person_who_was_asked_for(call):
    call.tells("Is Zbigniew from the pharmacy there?", Intent.PERSON, {"Outpatient Pharmacy": 0.9})
    assert call.hears("Please spell the last name.")


@pytest.mark.parametrize(
    ("text", "number"),
    [("The inpatient one, please", "2020"), ("The first one", "2019"), ("The latter", "2020")],
)
def test_a_choice_is_answered_by_a_word_or_by_its_place(call, text, number):
    call.says(places={"Pharmacy": 0.99})
    assert call.hears("I have Outpatient Pharmacy. Or Inpatient Pharmacy.")
    call.tells(text, Intent.REMARK)
    assert call.is_put_through_to(number)


def test_a_sentence_may_hold_two_wishes(hospital):
    call = hospital(connect_labels=frozenset({"pager"}), read_labels=frozenset({"pager"}))
    call.tells("What's the pager number for Doctor Hargrove?", Intent.PERSON, names={"Hargrove": 0.99})
    call.says(YES)
    assert call.hears("The number for William Hargrove is eight zero zero, one seven.")


def test_a_mobile_that_is_only_the_matter_is_no_wish(call):
    call.tells("You have the wrong mobile in my chart", services={"Medical Records": 0.9})
    call.says(YES)
    assert call.is_put_through_to("2043")


def test_a_language_that_is_asked_for_comes_before_a_name_that_was_found_in_its_words(call):
    call.tells(
        "Do you have someone who speaks Spanish?", Intent.LANGUAGE, places={"Oncology": 0.9}, no_name=0.9
    )
    assert call.state.result.cause is Cause.LANGUAGE


@pytest.mark.parametrize(("sureness", "is_offered"), [(1.0, False), (0.5, True)])
def test_a_garbled_transcript_does_not_make_a_greeting_of_a_name(call, sureness, is_offered):
    call.tells("Hi there ward", Intent.GREETING, names={"Ward, Linda": 0.65}, sureness=sureness)
    assert call.hears("Linda Ward") == is_offered


def test_a_yes_with_a_no_beside_it_neither_connects_nor_declines(call):
    call.says({"Ward, Linda": 0.8})
    call.says(Command.YES, Command.NO)
    assert call.hears("Linda Ward. Is that right?") and not call.dialled
    call.says(Command.YES)
    assert call.hears("Connecting you to Linda Ward")


def test_a_department_that_the_caller_takes_back_is_not_offered(call):
    services = {"Oncology": 0.55, "Medical Records": 0.4}
    call.tells("Oncology, no, sorry, medical records", services=services, commands={Command.CORRECTION: 0.9})
    assert call.hears("I found Medical Records.")


@pytest.mark.parametrize(
    ("text", "intent"), [("probably a co study", Intent.NEED), ("El portuguese.", Intent.LANGUAGE)]
)
def test_a_name_that_is_written_as_other_words_does_not_end_the_search(call, text, intent):
    call.tells(text, intent, names={"Ward, Linda": 0.2}, sureness=0.5, sentence=0.1, stray_words=0.1)
    assert not call.dialled and call.hears("Please spell the last name.")


def test_a_caller_who_says_the_name_again_instead_of_spelling_it_has_still_given_a_name(call):
    call.tells("Emmanuel Silverto", Intent.PERSON)
    assert call.hears("Please spell the last name.")
    call.tells("Emmanuel Silverto", Intent.PERSON)
    assert call.hears("I couldn't find that name.")
