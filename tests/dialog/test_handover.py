"""Callers who need a person, or another language."""

import pytest

from namedial.db.listings.listing import Listing
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import SwitchLanguage
from namedial.dialog.language import load_language
from namedial.dialog.state import Cause, OtherLanguage, Route
from namedial.recognizer.hearing import Command, Intent, Mode, Untranscribed

NO = Command.NO
OPENINGS = [None, {}, {"Smith, John": 0.99}, {"Ward": 0.8}, {"Ward, Linda": 0.999}]


def at_any_step(hospital, opening, **policy):
    call = hospital(**policy)
    if opening is not None:
        call.says(opening)
    return call


@pytest.mark.parametrize("opening", OPENINGS[:-1])
def test_with_no_transcript_a_sentence_goes_to_a_person_at_once(hospital, opening):
    call = at_any_step(hospital, opening)
    call.says_a_sentence()
    assert (call.dialled, call.state.result.cause) == (["100"], Cause.NO_NAME)


def test_a_faint_name_in_such_a_sentence_is_not_offered(hospital):
    call = hospital()
    call.says({"Ward": 0.3}, sentence=0.65)
    assert call.dialled == ["100"]


def test_with_no_operator_a_sentence_is_not_answered_with_a_request_to_spell(hospital):
    call = hospital(operator=None)
    call.says_a_sentence()
    assert call.hears("I didn't hear a name or a department. Which person or department would you like?")
    call.says(places={"HR": 0.99})
    assert call.hears("I found HR.")


def test_a_doubtful_name_among_unknown_words_is_taken_for_a_sentence(hospital):
    call = hospital()
    call.says({"Ward": 0.05, "Jones": 0.05}, stray_words=0.6)
    assert call.hears("the operator")


def test_a_caller_who_is_asked_for_letters_and_gives_none_gets_the_operator(hospital):
    call = hospital()
    call.says({})
    assert call.hears("Please spell the last name. For a department, just say its name.")
    call.says({})
    assert call.dialled == ["100"]


@pytest.mark.parametrize(("chance", "reply"), [(0.99, "Connecting you to the"), (0.55, "Would you like the")])
def test_the_operator_can_be_asked_for_while_we_name_the_listing(hospital, chance, reply):
    call = at_any_step(hospital, {"Ward, Linda": 0.999})
    call.says(Command.OPERATOR, chance=chance)
    assert call.hears(f"{reply} operator") and "4006" not in call.dialled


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
        call.says({}, seconds=seconds, letters="xyzw", mode=Mode.SPELLED)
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


@pytest.mark.parametrize(
    ("text", "intent"),
    [
        ("Spanish, please.", Intent.LANGUAGE),
        ("Español.", Intent.REMARK),
        ("Do you have someone who speaks Spanish?", Intent.LANGUAGE),
        ("Hola, necesito una cita con el doctor.", Intent.NEED),
    ],
)
@pytest.mark.parametrize(("routes", "number"), [({"es": "2200"}, "2200"), ({"fr": "2300"}, "100")])
def test_a_language_that_is_asked_for_or_spoken_takes_its_route(hospital, text, intent, routes, number):
    call = hospital(language_routes=routes)
    call.tells(text, intent)
    assert (call.dialled, call.state.result.cause) == ([number], Cause.LANGUAGE)


def test_a_transcript_that_is_guesswork_shows_no_language(hospital):
    call = hospital(other_language=OtherLanguage("9", ("german",), "de"))
    call.tells("Ich bitte mit der.", Intent.REMARK, sureness=0.4)
    assert call.actions != [SwitchLanguage()] and call.state.result.cause is not Cause.LANGUAGE


def test_the_second_language_may_be_asked_for_in_a_sentence(hospital):
    call = hospital(other_language=OtherLanguage("9", ("german",), "de"))
    call.tells("Guten Tag, ich möchte bitte mit der Apotheke sprechen.")
    assert call.actions == [SwitchLanguage()]


@pytest.mark.parametrize(
    ("said", "number"), [("Spanish", "2200"), ("Spanish Department", "1"), ("English", "2")]
)
def test_a_languages_name_alone_does_not_ring_the_department_that_teaches_it(dial, said, number):
    listings = [
        Listing("Spanish and Portuguese", number="1", service=True),
        Listing("English", number="2", service=True),
    ]
    call = dial(directory=Directory.of(listings, load_language("en")), language_routes={"es": "2200"})
    assert said in call.directory.spoken_places()
    call.says(places={said: 0.999})
    assert call.is_put_through_to(number)


def test_a_key_leads_to_its_number_and_else_to_the_operator(hospital):
    call, extension = hospital(key_routes={"2": "2200"}), hospital(key_routes={"2": "2200"})
    call.presses("2")
    call.waits()
    assert (call.dialled, call.state.result.route) == (["2200"], Route.KEY)
    call.finds_the_line()
    assert call.hears("That line is busy.") and call.dialled == ["2200", "100"]
    extension.presses("2028#")
    assert extension.is_put_through_to("2028")


@pytest.mark.parametrize(("seconds", "reply"), [(1.0, "Please spell the last name."), (4.0, "the operator")])
def test_speech_too_long_for_a_name_goes_to_a_person_if_its_transcript_is_late(hospital, seconds, reply):
    call = hospital()
    call.says({}, seconds=seconds, untranscribed=Untranscribed.LATE)
    assert call.hears(reply)
