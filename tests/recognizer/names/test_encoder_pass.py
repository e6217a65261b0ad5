import shutil
from pathlib import Path

import numpy as np
import pytest

from namedial.recognizer.acoustic.encoder import Encoder
from namedial.recognizer.acoustic.model import SHIPPED
from namedial.recognizer.acoustic.states import SILENCE
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.hearing import Entry, Guess, Hearing, Mode
from namedial.recognizer.names.frames import SearchFrames
from namedial.recognizer.names.language_pack import load_model
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.scoring.encoder_pass import wants_the_encoder
from namedial.recognizer.names.tuning import Tuning


def test_the_encoder_is_asked_only_where_the_turn_is_unsure(recognizer, speak):
    unsure = recognizer.listen().evidence(speak("meyer"))
    assert unsure.mixed and not unsure.earlier.mixed
    assert not recognizer.listen().evidence(speak("kowalski, K O W A L S K I")).mixed


@pytest.mark.parametrize(
    ("best", "rival", "unsure"),
    [(0.9, 0.05, False), (0.55, 0.0, False), (0.6, 0.35, True), (0.4, 0.02, True)],
)
def test_a_spelling_is_unsure_where_a_rival_is_near_or_nobody_is_likelier(best, rival, unsure):
    guesses = (Guess("Hensel", probability=best), Guess("Hansel", probability=rival))
    hearing = Hearing(guesses, unlisted=1 - best - rival, mode=Mode.SPELLED)
    assert wants_the_encoder(hearing, Tuning()) is unsure


@pytest.mark.parametrize(
    ("given", "chance", "unsure"), [("", 0.92, False), ("Jon", 0.92, True), ("Jon", 0.98, False)]
)
def test_a_given_name_that_is_said_beside_a_spelling_must_be_as_sure_as_a_spoken_name(given, chance, unsure):
    hearing = Hearing((Guess("Maier", given, probability=chance),), unlisted=1 - chance, mode=Mode.BOTH)
    assert wants_the_encoder(hearing, Tuning()) is unsure


def test_the_encoder_can_outvote_the_first_pass(recognizer, speak, monkeypatch):
    perfect, other = Encoder.scores, speak("lee")[::80]
    monkeypatch.setattr(Encoder, "scores", lambda self, mels: 5 * perfect(self, heard_as(mels, other)))
    always = Recognizer(recognizer.vocabulary, tuning=recognizer.tuning.model_copy(update={"sure_spoken": 2}))
    assert always.listen().finish(speak("leeds"), rescore=False).surnames()[0][0] == "Leeds"
    assert always.recognize(speak("leeds"), focus=[Entry("Lee")]).surnames()[0][0] == "Lee"


@pytest.mark.parametrize(("others", "best"), [(-8.0, 1), (-1.0, 2)])
def test_the_encoder_counts_for_more_where_the_first_pass_is_lost(others, best):
    states = load_model("en").acoustic.states
    frames = SearchFrames(states, Tuning())
    first, second = np.full((2, 10, states.size), [[[others]], [[-8.0]]], np.float32)
    first[:, 1:3], second[:, 1:3] = (0, -2), (-1, 0)
    frames.add(first)
    frames.mix(second)
    assert set(frames.whole()[:, : states.size].argmax(axis=1)) == {best}


def heard_as(frames, other):
    """With the sounds of `other` stretched over those of `frames`."""
    frames, sounds = frames.copy(), other[other != SILENCE]
    speech = frames != SILENCE
    frames[speech] = sounds[np.arange(speech.sum()) * len(sounds) // speech.sum()]
    return frames


def test_the_encoder_can_be_switched_off_for_all_turns_or_for_one(recognizer, speak):
    without = Recognizer(recognizer.vocabulary, encoder=False).recognize(speak("meyer"))
    assert without == recognizer.listen().finish(speak("meyer"), rescore=False)
    assert without != recognizer.recognize(speak("meyer"))


def test_a_model_folder_of_format_1_keeps_its_weights_and_gains_the_shipped_encoder(tmp_path):
    shutil.copy(SHIPPED / "en/tdnn.npz", tmp_path)
    shutil.copy(Path(__file__).parent / "release-1/tuning.json", tmp_path)
    old, shipped = load_model("en", tmp_path), load_model("en")
    assert (old.tuning.spelled_weight, old.tuning.listed["letters_agree"]) == (0.61, 2.664)
    assert old.tuning.ranking == shipped.tuning.ranking != {}
    assert old.encoder


def test_an_encoder_for_other_states_is_not_used_and_a_damaged_one_is_refused(tmp_path):
    shutil.copy(SHIPPED / "de/tdnn.npz", tmp_path)
    shutil.copy(SHIPPED / "en/encoder.onnx", tmp_path)
    assert load_model("de", tmp_path).encoder is None
    damaged = shutil.copytree(SHIPPED / "de", tmp_path / "damaged")
    (damaged / "encoder.onnx").write_bytes(b"cut off")
    with pytest.raises(RecognizerError, match=r"encoder\.onnx: not a network"):
        _ = load_model("de", damaged).encoder


def test_a_turn_that_was_finished_without_the_rescorers_can_still_be_given_to_them(recognizer, speak):
    turn, samples = recognizer.listen(), speak("meyer")
    first = turn.finish(samples, rescore=False)
    assert turn.finish() == recognizer.listen().finish(samples) != first
