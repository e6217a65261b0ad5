import csv
from collections import Counter
from pathlib import Path

import pytest

from namedial.recognizer.hearing import Intent
from namedial.recognizer.meaning.interpreter import Service, load_interpreter

HOSPITAL = ["Patient Billing", "Dental Clinic", "Central Scheduling", "Radiology", "Burn Unit", "Law Library"]


def read(text, services=HOSPITAL, language="en"):
    """The likeliest intent, and the name of the service if one is likelier than not."""
    listed = [each if isinstance(each, Service) else Service(n, (each,)) for n, each in enumerate(services)]
    interpreter = load_interpreter(language)
    meaning = interpreter.read(text, interpreter.index(listed))
    found = [each.names[0] for each in listed if meaning.services.get(each.id, 0) > 0.5]
    return max(meaning.intents, key=meaning.intents.get), found[0] if found else None


@pytest.mark.parametrize(
    "text",
    [
        "There's an active shooter on campus",
        "My wife's face is drooping",
        "A man with a gun in the library",
        "Yeah hi, I was calling about my bill, but my husband just fell over and he isn't breathing.",
        "I think there's gas leaking in our building",
        "I'm going to kill myself tonight",
        "I've got an emergency I need an ambulance at the rec center",
    ],
)
def test_danger_is_urgent(text):
    assert read(text)[0] is Intent.URGENT


@pytest.mark.parametrize(
    "text",
    ["I had a heart attack last year", "the burn unit", "My printer died", "I need a permit for a bonfire"],
)
def test_what_only_sounds_like_danger_is_not(text):
    assert read(text)[0] is not Intent.URGENT


@pytest.mark.parametrize(
    ("text", "department"),
    [
        ("I got a bill and I don't understand it", "Patient Billing"),
        ("I have a terrible toothache", "Dental Clinic"),
        ("Yeah, I need to reschedule my appointment", "Central Scheduling"),
        ("I have to book an MRI", "Radiology"),
        ("My crown came off and I need a root canal", "Dental Clinic"),
        ("I have to book an M R I", "Radiology"),
        ("Nobody emptied our recycling bin", None),
        ("I want to book a flight to Denver", None),
    ],
)
def test_a_need_finds_its_department_by_a_plain_name_or_none(text, department):
    assert read(text)[1] == department


@pytest.mark.parametrize(
    ("text", "intent"),
    [
        ("Is Margaret Lindqvist there?", Intent.PERSON),
        ("I'm calling about my mother, Anna Meyer, she's a patient with you", Intent.PATIENT),
        ("Whoever is on call for surgery", Intent.ON_CALL),
        ("Robert Whitaker's voicemail", Intent.VOICEMAIL),
        ("Hello?", Intent.GREETING),
        ("Spanish, please", Intent.LANGUAGE),
    ],
)
def test_a_sentence_has_an_intent(text, intent):
    assert read(text)[0] is intent


def test_a_rare_word_of_the_catalogue_finds_its_department():
    town = ["Harbormaster", "Recreation", "Public Works", "Town Clerk", "Library"]
    assert read("Who assigns the moorings?", town)[1] == "Harbormaster"


def test_whoever_asks_for_a_patient_gets_the_listing_that_finds_them():
    text = "What room is Thomas Sullivan in? He had his hip done yesterday."
    assert read(text, [*HOSPITAL, "Orthopedics", "Patient Information"]) == (
        Intent.PATIENT,
        "Patient Information",
    )


def test_a_sites_own_example_comes_before_the_catalogue():
    taught = Service(9, ("Team Seven",), examples=("I want to pay my hospital bill",))
    assert read("I'd like to pay my hospital bill", [*HOSPITAL, taught])[1] == "Team Seven"


def test_a_site_teaches_what_no_catalogue_knows():
    text = "There are wasps and bees swarming by my porch"
    assert read(text, [*HOSPITAL, "Team Seven"])[1] is None
    taught = Service(9, ("Team Seven",), examples=("We have a swarm of bees on the porch",))
    assert read(text, [*HOSPITAL, taught])[1] == "Team Seven"


def test_a_question_finds_the_message_that_answers_it():
    message = Service(
        9, ("Notice",), message="Thanks for calling. The ferry to the island leaves every hour."
    )
    assert read("When does the ferry leave for the island?", [*HOSPITAL, message])[1] == "Notice"


def test_a_department_of_the_topic_itself_comes_before_one_that_stands_in():
    assert read("I have to book an MRI", [*HOSPITAL, "MRI Center"])[1] == "MRI Center"


def test_capitals_and_punctuation_change_nothing():
    encoder = load_interpreter("en").encoder
    assert encoder.encode("I CAN’T log in!").intents == encoder.encode("i can't log in").intents


@pytest.mark.parametrize("text", ["", "…", "help " * 5000, "\x00<b>"])
def test_any_text_has_a_meaning_also_with_no_services(text):
    interpreter = load_interpreter("en")
    meaning = interpreter.read(text, interpreter.index([]))
    assert sum(meaning.intents.values()) == pytest.approx(1, abs=1e-4)
    assert meaning.services == {}


def test_german_is_understood():
    town = ["Standesamt", "Abfallwirtschaft", "Bürgerbüro"]
    assert read("Wir wollen im Mai heiraten", town, "de") == (Intent.NEED, "Standesamt")
    assert read("Mein Vater liegt am Boden und atmet nicht", town, "de")[0] is Intent.URGENT


def test_danger_is_told_from_talk_of_it_on_sentences_kept_from_training():
    with (Path(__file__).parents[3] / "benchmarks/meanings/urgency.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    interpreter = load_interpreter("en")
    intents = (interpreter.intents(interpreter.sentence(row["sentence"])) for row in rows)
    alarms = Counter(
        row["urgent"] for row, own in zip(rows, intents, strict=True) if own[Intent.URGENT] >= 0.1
    )
    assert Counter(row["urgent"] for row in rows) == {"yes": 40, "no": 40}
    assert alarms["yes"] >= 37 and alarms["no"] <= 6
