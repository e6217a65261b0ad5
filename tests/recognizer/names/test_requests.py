"""What callers say besides a listed name, in perfect diction."""

import pytest

from namedial.recognizer.hearing import Command, Entry, Expect
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary

PLACES = ["Radiology", "Cardiology", "HR", "Emergency Department", "NICU", "Ward 7B", "Room 214", "Northgate"]


@pytest.fixture(scope="module")
def hospital():
    people = ["Elizabeth Whitfield", "Mary Johnson", "Linda Nguyen", "Robert Garden", "Alan Fitz"]
    return Recognizer(Vocabulary.build(Contents([Entry(*name.split()[::-1]) for name in people], PLACES)))


@pytest.fixture
def hear(hospital, speak):
    return lambda text, *arguments, **options: hospital.recognize(speak(text), *arguments, **options)


@pytest.mark.parametrize(
    "text",
    [
        "gregory whitfield",
        "robert whitfield",
        "whitfield, gregory",
        "robert whitfield, W H I T F I E L D",
        "G R E G O R Y, W H I T F I E L D",
        "W H I T F I E L D, R O B E R T",
    ],
)
def test_a_listed_surname_with_a_given_name_that_no_bearer_has_is_an_answer(hear, text):
    best = hear(text).guesses[0]
    assert (best.surname, best.given, best.other_given) == ("Whitfield", "", True)


@pytest.mark.parametrize("text", ["elizabeth whitfield", "whitfield", "W H I T F I E L D"])
def test_the_bearer_is_not_taken_for_someone_else(hear, text):
    assert sum(guess.probability for guess in hear(text).guesses if not guess.other_given) > 0.9


@pytest.mark.parametrize(
    ("text", "doubted"),
    [("whitfield elizabeth", True), ("whitfield, elizabeth", False), ("elizabeth whitfield", False)],
)
def test_a_surname_that_runs_into_the_given_name_may_have_been_a_given_name(hear, text, doubted):
    hearing = hear(text)
    assert (hearing.guesses[0].given, hearing.missed_given > 0.5) == ("Elizabeth", doubted)


def test_a_sentence_with_no_name_in_it_is_an_answer(hear):
    for text in ("i need to cancel my appointment", "what are your visiting hours"):
        hearing = hear(text)
        assert hearing.unlisted >= hearing.sentence > 0.9
        assert max(hearing.commands.values(), default=0) < 0.1
    assert hear("pemberton").sentence < 0.1


@pytest.mark.parametrize(
    "text",
    [
        "hi this is mary johnson, i'm calling for elizabeth whitfield",
        "mary johnson, no sorry, elizabeth whitfield",
        "J O H N S O N, no, W H I T F I E L D",
        "radiology, i mean, elizabeth whitfield",
        "i was told that elizabeth whitfield could help",
    ],
)
def test_only_the_name_that_is_wanted_counts(hear, text):
    hearing = hear(text)
    assert hearing.surnames()[0] == ("Whitfield", pytest.approx(1, abs=0.2))
    assert sum(hearing.places.values()) < 0.1


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("radiology, no, sorry, cardiology", "Cardiology"),
        ("the nick you", "NICU"),
        ("N I C U", "NICU"),
        ("ward seven B", "Ward 7B"),
        ("room two fourteen", "Room 214"),
        ("room two one four", "Room 214"),
        ("emergency department", "Emergency Department"),
    ],
)
def test_a_department_is_heard_as_people_say_it(hear, text, place):
    hearing = hear(text)
    assert hearing.places[place] > 0.9
    assert hearing.no_name > 0.9
    assert hearing.commands.get(Command.EMERGENCY, 0) < 0.1


def test_titles_places_and_labels_come_with_the_name(hear):
    hearing = hear("linda in H R at northgate")
    assert hearing.guesses[0].given == "Linda"
    assert min(hearing.guesses[0].probability, hearing.places["HR"], hearing.places["Northgate"]) > 0.8
    paged = hear("page doctor whitfield")
    assert min(paged.titles["doctor"], paged.commands[Command.PAGER]) > 0.9
    assert hear("linda nguyen on her mobile").commands[Command.MOBILE] > 0.9


@pytest.mark.parametrize("expect", [Expect.NAME, Expect.SPELLING, Expect.YES_NO])
def test_an_urgent_phrase_is_spotted_anywhere(hear, expect):
    for text in (
        "my neighbor is having a heart attack in the garage",
        "elizabeth whitfield, it's an emergency",
    ):
        assert hear(text, expect).commands[Command.EMERGENCY] > 0.9
    assert (
        hear("it's not an emergency, i just need radiology", expect).commands.get(Command.EMERGENCY, 0) < 0.1
    )


@pytest.mark.parametrize("text", ["it's not an emergency", "this is not an emergency"])
def test_a_denied_emergency_is_a_no_even_without_a_transcript(hear, text):
    commands = hear(text, Expect.YES_NO).commands
    assert commands[Command.NO] > 0.8 > 0.1 > commands.get(Command.EMERGENCY, 0)


def test_a_cry_before_an_urgent_phrase_does_not_hide_it(hear):
    assert hear("help, i can't breathe").commands[Command.EMERGENCY] > 0.9


@pytest.mark.parametrize("text", ["hello", "um", "good morning"])
def test_a_greeting_or_a_filler_alone_is_no_name(hear, text):
    hearing = hear(text)
    assert hearing.commands.get(Command.GREETING, 0) + hearing.no_speech > 0.8


def test_a_site_adds_its_own_phrases(hear):
    assert Command.EMERGENCY not in hear("code blue, ward seven B").commands
    phrases = ((Command.OPERATOR, "front desk"), (Command.EMERGENCY, "code blue"))
    assert hear("code blue, ward seven B", phrases=phrases).commands[Command.EMERGENCY] > 0.9
    assert hear("front desk please", phrases=phrases).commands[Command.OPERATOR] > 0.9


@pytest.mark.parametrize(
    ("text", "digits"),
    [
        ("extension four three one two", "4312"),
        ("forty three twelve", "4312"),
        ("oh double four one", "0441"),
    ],
)
def test_a_number_is_heard_digit_by_digit_or_in_pairs(hear, text, digits):
    assert hear(text).numbers[digits] > 0.9


def test_a_spelling_tells_whether_it_needed_a_slip(hear):
    assert hear("W H I T F I E L D").slip < 0.05
    assert hear("W H I T F X E L D").slip > 0.5


@pytest.mark.parametrize(
    ("text", "differ"), [("G A R D E N", False), ("garden", False), ("garden, G A R D E N S", True)]
)
def test_a_spelling_tells_whether_its_letters_were_the_best_names(hear, text, differ):
    hearing = hear(text)
    assert (hearing.guesses[0].surname, hearing.letters_differ) == ("Garden", differ)


def test_a_short_word_before_a_surname_may_have_been_a_given_name(hear):
    assert hear("call whitfield, W H I T F I E L D").missed_given > 0.9
    for text in ("doctor whitfield", "call elizabeth whitfield", "i would like to speak to whitfield"):
        assert hear(text).missed_given < 0.1


def test_no_takes_back_a_yes(hear):
    for text in ("no, garden", "yes, no", "okay no, robert garden"):
        commands = hear(text, Expect.YES_NO).commands
        assert commands[Command.NO] > 0.9
        assert commands.get(Command.YES, 0) < 0.05
