import threading

import numpy as np
import pytest

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.scoring import second_opinion
from namedial.recognizer.names.scoring.second_opinion import Opinion, SecondOpinion

EN = load_language("en")


@pytest.fixture
def advised(vocabulary, monkeypatch):
    """A recognizer whose second opinion always says the same."""

    def make(transcribe, deadline=60.0):
        monkeypatch.setattr(second_opinion, "whisper_text", lambda *_: transcribe())
        recognizer = Recognizer(vocabulary)
        recognizer.second_opinion = SecondOpinion(None, deadline)
        return recognizer

    return make


@pytest.mark.parametrize("name", ["Maier", "Mayer"])
def test_the_opinion_tips_an_unsure_turn(advised, speak, name):
    hearing = advised(lambda: f" {name}.").recognize(speak("mayer"))
    assert hearing.asked_second_opinion
    assert hearing.guesses[0].surname == name


def test_the_opinion_raises_a_name_that_fits_the_sound_less_well(advised, recognizer, speak):
    alone, helped = (
        dict(each.recognize(speak("meyer")).surnames()) for each in (recognizer, advised(lambda: " Maier."))
    )
    assert helped["Maier"] / helped["Meyer"] > 3 * alone["Maier"] / alone["Meyer"]


@pytest.mark.parametrize("text", ["kowalski, K O W A L S K I", ", ,"])
def test_a_sure_turn_does_not_ask(advised, speak, text):
    assert not advised(lambda: "Maier").recognize(speak(text)).asked_second_opinion


def test_a_late_opinion_is_done_without_and_holds_up_no_other_turn(advised, speak):
    release = threading.Event()
    recognizer = advised(lambda: release.wait(60) and "Maier", deadline=0.01)
    late, busy = (recognizer.recognize(speak("meyer")) for _ in range(2))
    release.set()
    assert late == busy
    assert (late.asked_second_opinion, late.guesses[0].surname) == (False, "Meyer")


@pytest.mark.parametrize(
    ("text", "surname", "given"),
    [
        ("K-O-W-A-L-S-K-I.", "Kowalski", ""),
        ("A-N-N-A M-E-Y-E-R", "Meyer", "Anna"),
        ("N-O-V-A-K. N-O-V-A-K. N-O-", "Novak", ""),
        ("T-I-N-T-I-N", "Tintin", ""),
        ("It's O'Brien!", "O'Brien", ""),
    ],
)
def test_a_transcript_is_no_edit_away_from_its_name(text, surname, given):
    assert Opinion(text, EN).edits(surname, given) == 0
    assert Opinion(text, EN).edits("Zimmer", "") > 2


def test_a_missing_model_is_named():
    with pytest.raises(RecognizerError, match=r"\./nowhere|whisper"):
        SecondOpinion.load("./nowhere")


def test_whisper_reads_a_real_spelling(shared, whisper_tiny):
    from namedial.recognizer.manifest import read_manifest

    recording = next(r for r in read_manifest(shared / "speech/dev/spelled.jsonl") if r.name == "Christopher")
    adviser = SecondOpinion.load(str(whisper_tiny))
    adviser.deadline = 120
    assert Opinion(adviser.transcribe(recording.samples(), EN), EN).edits("Christopher", "") <= 2
    assert adviser.transcribe(np.zeros(31 * 8000, np.float32), EN) is None
