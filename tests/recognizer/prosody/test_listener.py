import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from namedial.recognizer.audio import RATE, read_audio
from namedial.recognizer.prosody.listener import Listener
from namedial.recognizer.prosody.resynthesis import Tune, retune


@pytest.mark.parametrize("gain", [1, 0.03])
@pytest.mark.parametrize(("ending", "mode"), [((150, 120, 95), "statement"), ((120, 150, 230), "question")])
def test_a_fall_is_a_statement_and_a_rise_a_question(voice, ending, mode, gain):
    assert Listener.of(gain * voice.phrase(*ending)).mode() == mode


def test_a_fall_and_slight_rise_is_likelier_to_be_continued_than_a_fall(voice):
    fall, fall_rise = (Listener.of(voice.phrase(*end)) for end in ((170, 120, 95), (170, 120, 140)))
    assert fall_rise.modes()["continuation"] > 2 * fall.modes()["continuation"]


def test_the_long_high_loud_syllable_has_the_accent(voice):
    weak = voice.vowel(120, seconds=0.13, loudness=0.5)
    listener = Listener.of(np.concatenate([weak, weak, voice.vowel(130, 170, 150), weak, weak]))
    assert listener.accents() == pytest.approx([0.385], abs=0.08)


def test_a_pause_between_phrases_is_a_boundary_and_raises_the_odds_for_the_search(voice):
    weak = voice.vowel(130, seconds=0.15)
    phrase = np.concatenate([weak, weak, weak, voice.vowel(130, 100, seconds=0.35)])
    listener = Listener.of(np.concatenate([phrase, voice.pause(0.3), phrase]))
    assert listener.boundaries() == pytest.approx([0.8, 1.9], abs=0.1)
    odds = listener.boundary_odds()
    assert len(odds) == 95
    assert odds[round(0.95 / 0.02)] > 1 and odds[round(0.15 / 0.02)] < -1


def test_syllables_come_within_the_stated_delay_whatever_the_chunks(voice):
    samples = np.concatenate([voice.phrase(150, 95), voice.pause(0.88), voice.phrase(120, 220)])
    whole, live = Listener.of(samples).syllables(), Listener()
    for chunk in np.array_split(samples[: int(1.73 * RATE)], 41):
        live.feed(chunk)
        live.syllables()
    assert np.array(live.syllables()) == pytest.approx(np.array(whole[:3]))


def test_silence_and_whispering_are_statements_with_no_findings(voice):
    for samples in (voice.pause(0), voice.pause(2), np.tile(voice.whisper(), 4), np.ones(RATE, np.float32)):
        listener = Listener.of(samples)
        assert (listener.mode(), listener.accents(), listener.boundaries()) == ("statement", [], [])
        assert not listener.boundary_odds().any()


@given(
    st.lists(st.tuples(st.integers(40, 900), st.floats(0.002, 0.3), st.floats(0, 3)), min_size=1, max_size=4)
)
def test_any_sound_gives_probabilities_and_times_within_it(voice, pieces):
    samples = np.concatenate([voice.vowel(hertz, seconds=s, loudness=gain) for hertz, s, gain in pieces])
    listener = Listener.of(samples)
    assert sum(listener.modes().values()) == pytest.approx(1)
    assert all(0 <= time <= len(samples) / RATE for time in listener.accents() + listener.boundaries())


def test_resynthesis_turns_a_fall_into_a_question_and_back(voice):
    random = np.random.default_rng(0)
    rise = retune(voice.phrase(150, 95), Tune.RISE, random)
    assert Listener.of(rise).mode() == "question"
    assert Listener.of(retune(rise, Tune.LOW_FALL, random)).mode() == "statement"


def test_real_questions_are_told_from_real_statements(shared):
    folder = shared / "speech/dev"
    right = {"question": [], "statement": []}
    for row in map(json.loads, (folder / "contours.jsonl").read_text().splitlines()):
        if row["contour"] == "Yes/No Rise" or "Fall" in row["contour"]:
            truth = "statement" if "Fall" in row["contour"] else "question"
            right[truth].append(Listener.of(read_audio(folder / row["audio_filepath"])).mode() == truth)
    assert np.mean([np.mean(each) for each in right.values()]) > 0.87
