import numpy as np
import pytest

from namedial.recognizer.acoustic.model import AcousticModel, shipped_model
from namedial.recognizer.acoustic.states import SILENCE
from namedial.recognizer.alignment.learning import propose
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import phones_of_ipa, pronounce
from namedial.recognizer.lexicon.respelling import to_ipa

FANSHAW = ("F", "AE", "N", "SH", "AO")


@pytest.fixture
def speak(monkeypatch):
    """A caller with perfect diction: words or phones to "samples" that hold the state of each frame."""
    states = shipped_model("en").states

    def samples(*words):
        ways = [pronounce(word, states.language)[0] if isinstance(word, str) else word for word in words]
        said = np.repeat(np.concatenate([states.word_columns(way) for way in ways]), 2)
        return np.pad(said, 15, constant_values=SILENCE)

    monkeypatch.setattr(AcousticModel, "scores", lambda _, said: 8 * np.eye(states.size, dtype="f")[said] - 8)
    return samples


@pytest.fixture
def calls(speak):
    return [speak(FANSHAW), speak("doctor", FANSHAW), speak(FANSHAW, "please"), speak(FANSHAW)]


def test_callers_teach_a_name_that_is_not_said_as_written(calls):
    proposal = propose("Featherstonehaugh", calls)
    assert phones_of_ipa(to_ipa(proposal.ipa), load_language("en")) == FANSHAW
    assert proposal.support == 4
    assert propose("Featherstonehaugh", calls, known=proposal.ipa) is None


def test_two_calls_are_too_few(calls):
    assert propose("Featherstonehaugh", calls[:2]) is None


def test_one_odd_caller_changes_nothing(speak, calls):
    assert propose("Miller", [speak("miller"), speak("miller"), speak("miller", "please"), calls[0]]) is None


def test_silence_teaches_nothing():
    hiss = np.random.default_rng(0).normal(0, 3e-4, 2400).astype(np.float32)
    assert propose("Miller", [hiss[:2000], hiss[:0], hiss, hiss[:1000]]) is None
