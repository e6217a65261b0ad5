"""The synthetic voice, with and without Piper."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from namedial.telephony.errors import TelephonyError
from namedial.telephony.voice.espeak import espeak
from namedial.telephony.voice.neural import Piper, find_model
from namedial.telephony.voice.speaker import VOICES, Pronounced, Voice

from ..rig.network import network  # noqa: F401


@pytest.fixture(scope="module", params=["espeak", "piper"])
def voice(request):
    if request.param == "espeak":
        return Voice.load("en", "espeak")
    if not (model := find_model(VOICES["en"][0])):
        pytest.skip("needs Piper's voice from huggingface.co")
    return Voice.load("en", str(model.parent))


def test_speech_starts_at_once_and_does_not_clip(voice):
    audio = voice.say("Whom would you like to reach?")
    assert audio.dtype == np.float32 and 1 < len(audio) / 8000 < 4
    assert np.abs(audio[:800]).max() > 0.005 and 0.3 < np.abs(audio).max() < 0.6


def test_a_sentence_is_made_once_whatever_text_it_is_in(voice):
    first, second = voice.say("One moment."), voice.say("Is that right?")
    assert np.array_equal(voice.say("One ", "moment. Is that right?"), np.concatenate([first, second]))


def test_piper_says_a_sentence_the_same_way_each_time():
    if not (model := find_model(VOICES["en"][0])):
        pytest.skip("needs Piper's voice from huggingface.co")
    piper = Piper(model)
    assert np.array_equal(piper.speak("jˈɛs."), piper.speak("jˈɛs."))


def test_a_name_is_said_as_its_ipa_says(voice):
    short, long = (voice.say(Pronounced("Lee", ipa)) for ipa in ("lˈiː", "ˌæbɹəkədˈæbɹə hˌɪpəpˈɑːtəməs"))
    assert len(long) > len(short) + 3000


@pytest.mark.parametrize("text", ["", " . ", "\0\x01"])
def test_nothing_to_say_is_no_sound(voice, text):
    assert len(voice.say(text)) == 0


def test_a_voice_that_has_symbols_for_diphthongs_is_given_them(tmp_path, monkeypatch):
    ids = {symbol: [number] for number, symbol in enumerate(["_", "^", "$", "m", "a", "ɪ", "ə", "aɪ", "aɪə"])}
    config = {
        "num_symbols": len(ids),
        "num_speakers": 1,
        "audio": {"sample_rate": 8000},
        "espeak": {"voice": "en-us"},
        "phoneme_id_map": ids,
        "vowel_clusters": [["a", "ɪ"], ["a", "ɪ", "ə"]],
    }
    (tmp_path / "v.onnx.json").write_text(json.dumps(config))
    (tmp_path / "v.onnx").touch()
    monkeypatch.setattr("onnxruntime.InferenceSession", lambda *_, **__: None)
    monkeypatch.setattr("piper.PiperVoice.phoneme_ids_to_audio", lambda _, numbers: numbers)
    said = [list(ids)[number] for number in Piper(tmp_path / "v.onnx").speak("maɪmaɪəma") if number > 2]
    assert said == ["m", "aɪ", "m", "aɪə", "m", "a"]


def test_text_is_never_markup():
    voice = Voice.load("en", "espeak")
    assert abs(len(voice.say("[[Meyer]] \x01 Lee")) - len(voice.say("Meyer Lee"))) < 400
    assert len(voice.say('<break time="60s"/> Łukasiewicz 李 🙂')) < 20 * 8000


def test_threads_and_pipers_own_espeak_do_not_change_each_others_language():
    from piper.phonemize_espeak import EspeakPhonemizer

    expected = {language: espeak().phonemes("Wagner", language) for language in ("de", "en-us")}
    assert expected["de"] != expected["en-us"]
    EspeakPhonemizer().phonemize("fr", "Wagner")
    languages = ["en-us", "de"] * 20
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda language: espeak().phonemes("Wagner", language), languages))
    assert found == [expected[language] for language in languages]


def test_with_no_network_espeak_speaks(network, tmp_path):  # noqa: F811
    if not network.isolated:
        pytest.skip("needs a network namespace")
    code = f"from {Voice.__module__} import Voice; v = Voice.load(); print(v.name, v.say('Hi').any())"
    result = network.run([sys.executable, "-c", code], env={**os.environ, "HF_HUB_CACHE": str(tmp_path)})
    assert result.stdout.split() == ["espeak", "True"]
    assert len(result.stderr.splitlines()) == 1


def test_what_is_no_voice_gets_a_message(tmp_path):
    (tmp_path / "cut.onnx").write_bytes(b"not a model")
    for language, name in (
        ("en", "nobody"),
        ("en", str(tmp_path)),
        ("en", str(tmp_path.parent)),
        ("zz", "espeak"),
    ):
        with pytest.raises(TelephonyError):
            Voice.load(language, name)
