"""From kept calls to an accepted pronunciation."""

import io
from dataclasses import replace
from pkgutil import resolve_name

import numpy as np
import pytest
import soundfile
from fastapi.testclient import TestClient

from namedial.app.console.site import Site
from namedial.app.console.web import build_app
from namedial.app.runtime import jobs
from namedial.db.calls.record import Candidate, TurnLabel, TurnRecord
from namedial.db.listings.listing import Listing
from namedial.telephony.voice.speaker import Voice

from ...rig.network import eventually

REACHED = {"listing_id": 2, "listing_name": "Jon Warburton"}
SPELLED = TurnRecord(heard="Warburton", mode="spelled", decision="connecting")
CHUMLEY = ("Chumley.", "Chumley, please.", "Chumley!")


@pytest.fixture(scope="module")
def say():
    voice = Voice.load("en", "espeak")

    def say(words):
        soundfile.write(wav := io.BytesIO(), np.pad(voice.say(words), 2400), 8000, format="WAV")
        return wav.getvalue()

    return say


@pytest.fixture
def listen(api, site, monkeypatch):
    monkeypatch.setattr(jobs, "run_job", lambda name, *arguments, stop: resolve_name(name)(*arguments))
    site.store.edit(2, surname="Warburton", surname_pronunciation="WOR-ber-ton")

    def listen():
        api.post("/api/pronunciations")
        eventually(lambda: not site.learning.state.running, patience=300)
        return api.get("/api/pronunciations").json()

    return listen


def test_turns_taken_for_a_spelling_or_a_command_teach_a_further_way(admin, site, add_call, say, listen):
    mistaken = (
        TurnRecord(
            heard="(no listed name)", mode="spelled", details={"letters": "vnk"}, decision="ask_spelling"
        ),
        TurnRecord(heard="repeat", details={"no_name": 0.9}, decision="ask_name"),
        TurnRecord(heard="Lee", mode="spoken", candidates=(Candidate("Al Lee", 0.6, 9),), decision="confirm"),
    )
    for turn, words in zip(mistaken, CHUMLEY, strict=True):
        add_call({0: say(words)}, turns=(turn, SPELLED), **REACHED)
    add_call({}, turns=(SPELLED,), **REACHED)
    lesson = listen()
    (learned,) = lesson["proposals"]
    assert (lesson["calls"], lesson["usable"], learned["calls"], learned["recordings"]) == (4, 3, 4, 3)
    assert "m" in learned["ipa"] and learned["known"] == ["WOR-ber-ton"]
    page = admin.get("/names").text
    assert "WOR-ber-ton" in page and "3 of 4 calls could be used" in page
    admin.submit("/listings/2/pronunciation", ipa=learned["ipa"])
    listing = site.store.get(2)
    assert listing.surname_pronunciation == "WOR-ber-ton"
    assert listing.other_surname_pronunciations == (learned["ipa"],)
    assert ">Accept<" in page and ">Accept<" not in admin.get("/names").text


def test_a_name_whose_syllables_sound_like_letters_is_learned(site, add_call, say, listen):
    site.store.edit(2, surname="Vigil", surname_pronunciation="")
    first = TurnRecord(heard="(no listed name)", mode="spelled", decision="ask_spelling")
    turns = (first, replace(SPELLED, heard="Vigil"))
    for words in ("Vee heel", "Vee-heel.", "Vee heel, please"):
        add_call({0: say(words), 1: say("V I G I L")}, turns=turns, **REACHED)
    (learned,) = listen()["proposals"]
    assert "iː" in learned["ipa"] and "ʒ" not in learned["ipa"] and learned["sample"][1] == 0


def test_a_correction_teaches_and_its_proposal_lasts_until_it_is_dismissed(
    api, settings, desk, add_call, say, listen
):
    first = TurnRecord(heard="Smith", mode="spoken", decision="confirm")
    correction = replace(first, heard="no, (no listed name)", decision="ask_spelling")
    for other, words in zip(("Smith.", "Radiology.", "Miller."), CHUMLEY, strict=True):
        add_call({0: say(other), 1: say(words)}, turns=(first, correction, SPELLED), **REACHED)
    (learned,) = listen()["proposals"]
    assert learned["sample"][1] == 1
    with Site(settings, desk) as restarted:
        after = TestClient(build_app(restarted), headers=api.headers).get("/api/pronunciations")
        assert after.json()["proposals"] == [learned]
    assert api.post("/api/pronunciations/2/dismiss", json={"ipa": learned["ipa"]}).status_code == 204
    add_call({0: say("Chumly?")}, turns=(first, SPELLED), **REACHED)
    lesson = listen()
    assert (lesson["calls"], lesson["proposals"]) == (1, [])


def test_checked_labels_say_which_turns_teach(site, add_call, say, listen):
    site.store.edit(2, aliases=["Okafor"])
    alias = TurnRecord(heard="Okafor", mode="spoken", decision="confirm")
    sentence = TurnRecord(heard="Warburton", mode="spoken", words="Could I talk to Mister Warburton?")
    calls = [add_call({0: say("Hello.")}, turns=(turn,), **REACHED) for turn in (alias, sentence, SPELLED)]
    assert listen()["usable"] == 1
    site.calls.mark(calls[2], 2, labels=[TurnLabel()], checked=True)
    assert listen()["usable"] == 0
    site.calls.mark(calls[0], 2, labels=[TurnLabel("spoken", "Warburton")], checked=True)
    assert listen()["usable"] == 1


def test_calls_for_a_former_surname_teach_nothing_of_the_new_one(site, add_call, wav, listen):
    add_call({0: wav()}, turns=(replace(SPELLED, mode="spoken"),), **REACHED)
    assert listen()["usable"] == 1
    site.store.edit(2, surname="Novak")
    assert listen()["usable"] == 0


@pytest.mark.parametrize(
    ("words", "heard", "following"),
    [
        ("O'Brien.", "O'Brien", SPELLED),
        ("Rasmussen.", "(no listed name)", replace(SPELLED, mode="spoken")),
        ("Operator.", "operator", SPELLED),
    ],
)
def test_a_turn_that_asked_for_someone_else_teaches_nothing(add_call, say, listen, words, heard, following):
    first = TurnRecord(heard=heard, mode="spoken", decision="confirm")
    for _ in range(3):
        add_call({0: say(words)}, turns=(first, following), **REACHED)
    lesson = listen()
    assert (lesson["usable"], lesson["proposals"], lesson["failure"]) == (3, [], "")


def test_another_listed_name_teaches_nothing_though_the_line_misheard_it(site, add_call, say, listen):
    first = TurnRecord(heard="Lee", mode="spoken", decision="confirm")
    for words in CHUMLEY:
        add_call({0: say(words)}, turns=(first, SPELLED), **REACHED)
    (learned,) = listen()["proposals"]
    site.store.add(Listing("Cholmondeley", "Ann", "2999", surname_pronunciation=learned["ipa"]))
    assert listen()["proposals"] == []


def test_spelling_alone_teaches_nothing(add_call, say, listen):
    for ending in ".?!":
        add_call({0: say("W, A, R, B, U, R, T, O, N" + ending)}, turns=(SPELLED,), **REACHED)
    assert listen()["proposals"] == []


@pytest.mark.parametrize(("question", "heard"), [("ask_name", "Lee"), ("ask_spelling", "(no listed name)")])
def test_a_short_spelling_is_not_taken_for_syllables(add_call, say, listen, question, heard):
    turns = (TurnRecord(decision=question), replace(SPELLED, heard=heard), SPELLED)
    for ending in ".?!":
        add_call({1: say("L, E, E" + ending)}, turns=turns, **REACHED)
    lesson = listen()
    assert (lesson["usable"], lesson["proposals"]) == (3, [])


def test_a_namesakes_given_name_teaches_nothing(add_call, say, listen):
    turn = TurnRecord(heard="(another given name) Warburton", mode="spoken", decision="confirm")
    for _ in range(3):
        add_call({0: say("Chumley Warburton.")}, turns=(turn,), **REACHED)
    lesson = listen()
    assert (lesson["usable"], lesson["proposals"]) == (0, [])
