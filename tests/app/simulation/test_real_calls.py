"""Whole calls with the shipped model and real speech."""

import json
import shutil

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from namedial.app.cli import cli
from namedial.app.engine.announcer import MuteAnnouncer
from namedial.app.engine.engine import Engine
from namedial.app.errors import InputError
from namedial.app.settings.site import Settings
from namedial.app.simulation.kinds import Callers
from namedial.app.simulation.offline import RecordedLine
from namedial.app.simulation.responsive import in_one_turn
from namedial.app.simulation.scoring import score_recorded_calls, score_simulated_calls
from namedial.db.listings.listing import Listing
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import read_manifest
from namedial.telephony.dtmf import tones
from namedial.telephony.voice.speaker import Voice

PLAIN = Settings(transcriber="off")
WITH_OPERATOR = Settings(transcriber="off", routes={"operator": "100"})


@pytest.fixture(scope="module")
def dev(shared):
    return shared / "speech/dev"


@pytest.fixture(scope="module")
def listings(dev):
    names = {row.name for name in ("spelled", "both") for row in read_manifest(dev / f"{name}.jsonl")}
    return [Listing(name) for name in sorted(names)]


def replay(*arguments):
    result = CliRunner().invoke(cli, ["replay", *map(str, arguments)], catch_exceptions=False)
    return result.stdout.splitlines()


def test_replay_ends_with_the_outcome(tmp_path):
    soundfile.write(tmp_path / "keys.wav", tones("266263937#"), 8000)
    soundfile.write(tmp_path / "silence.wav", np.zeros(8000), 8000)
    *turns, ending = map(json.loads, replay(tmp_path / "keys.wav", "--demo", "--json"))
    assert ending == {"outcome": "transfer", "number": "2001", "route": ""}
    assert turns[0]["candidates"][0]["name"] == "Anna Meyer"
    assert replay(tmp_path / "silence.wav", "--demo") == ["hangup"]


def test_a_folder_of_calls_is_scored_by_its_file_names(dev, listings, tmp_path):
    rows = read_manifest(dev / "spelled.jsonl")[:6]
    for index, row in enumerate(rows):
        shutil.copy(row.audio_filepath, tmp_path / f"{row.name}_{index}.wav")
    shutil.copy(rows[0].audio_filepath, tmp_path / "nobody_mislabelled.wav")
    scores = score_recorded_calls(tmp_path, listings, PLAIN)
    assert scores.count("right") >= 4 and scores.count("wrong") == 1
    for call in scores.calls:
        if call.verdict == "missed":  # only because a recording cannot answer a confirmation
            turn = call.record.turns[0]
            assert turn.decision == "confirm" and turn.candidates[0].name == call.wanted
    assert scores.as_json()["median_turns"] == 1
    assert f"wanted no one, reached {rows[0].name}" in str(scores)


@pytest.mark.parametrize("opening", [Mode.SPOKEN, Mode.BOTH])
def test_simulated_callers_reach_their_listing(dev, listings, opening):
    scores = score_simulated_calls(dev / "both.jsonl", listings, PLAIN, opening, callers=10)
    assert scores.count("right") >= 9 and not scores.count("wrong")


@pytest.mark.parametrize("kind", [Callers.UNLISTED, Callers.OTHER_GIVEN, Callers.CORRECTING])
def test_callers_who_do_not_cooperate_reach_no_wrong_listing(dev, listings, kind):
    settings = WITH_OPERATOR
    scores = score_simulated_calls(dev / "both.jsonl", listings, settings, callers=3, kind=kind)
    assert scores.count("right") == 3, str(scores)


def test_a_label_may_be_an_extension(dev, tmp_path):
    row = read_manifest(dev / "spelled.jsonl")[0]
    for label in ("4312", "4313"):
        shutil.copy(row.audio_filepath, tmp_path / f"{label}_1.wav")
    scores = score_recorded_calls(tmp_path, [Listing(row.name, number="4312")], PLAIN)
    assert [call.verdict for call in scores.calls] == ["right", "unasked"]


def test_noise_and_chatter_reach_no_listing(dev, listings, tmp_path):
    for name in ("noise", "sentences"):
        for index, row in enumerate(read_manifest(dev / f"{name}.jsonl")[::16]):
            shutil.copy(row.audio_filepath, tmp_path / f"nobody_{name}{index}.opus")
    assert not score_recorded_calls(tmp_path, listings, PLAIN).count("wrong")


def test_speech_that_never_stops_is_handed_over_within_45_seconds(dev, listings):
    talk = in_one_turn(*(row.samples() for row in read_manifest(dev / "sentences.jsonl")[:30]))
    assert len(talk) > 60 * 8000
    engine = Engine.for_listings(listings, WITH_OPERATOR, MuteAnnouncer())
    record = engine.converse(RecordedLine(talk)).record()
    assert (record.route, record.seconds <= 45) == ("operator", True)


def test_calls_that_cannot_be_scored_are_refused(dev, listings, tmp_path):
    with pytest.raises(InputError, match="no manifest"):
        score_recorded_calls(tmp_path, listings, PLAIN)
    with pytest.raises(InputError, match="needs name"):
        score_simulated_calls(dev / "sentences.jsonl", listings, PLAIN)


def first_turn(listings, samples):
    engine = Engine.for_listings(listings, PLAIN, MuteAnnouncer())
    return engine.converse(RecordedLine(samples.astype(np.float32))).turns[0]


@pytest.mark.parametrize("name", ["Lee", "Leeds"])
def test_two_seconds_between_letters_are_fine_and_lee_does_not_cut_off_leeds(shared, name):
    rows = read_manifest(shared / "speech/train/letters-en.jsonl")
    letters = {row.text: row for row in rows if row.speaker == rows[0].speaker}
    spaced = []
    for samples in (letters[letter].samples() for letter in name.lower()):
        loud = np.flatnonzero(np.abs(samples) > 0.01 * np.abs(samples).max())
        spaced.append(np.pad(samples[loud[0] : loud[-1]], (800, 15_200)))
    turn = first_turn(
        [Listing(other, number="1") for other in ("Lee", "Leeds", "Ward")], np.concatenate(spaced)
    )
    assert turn.candidates[0].name == name


def test_a_yes_of_200_ms_is_heard(dev):
    heard = 0
    for row in [row for row in read_manifest(dev / "yes-no.jsonl") if row.text == "yes"][::12]:
        samples = row.samples()
        start = np.convolve(samples**2, np.ones(1600), "valid").argmax()
        short = np.pad(samples[start : start + 1600], 8000) + np.random.default_rng(0).normal(
            0, 0.001, 17_600
        )
        heard += bool(first_turn([Listing("Ward", number="1")], short).heard)
    assert heard >= 4


def test_a_pronunciation_changes_what_is_recognized():
    said = np.pad(Voice.load("en", "espeak").say("Fanshaw"), 800)
    rival = Listing("Fenton", number="2")
    turns = [
        first_turn([Listing("Cholmondeley", number="1", surname_pronunciation=text), rival], said)
        for text in ("", "FAN-shaw")
    ]
    plain, respelled = (sum(c.probability for c in turn.candidates if c.name != rival.name) for turn in turns)
    assert plain < 0.1 < 0.5 < respelled
