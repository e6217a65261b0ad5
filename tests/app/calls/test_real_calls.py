"""Whole calls with the shipped model and real speech."""

import json
import shutil

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from namedial.app.calls.scoring import score_recorded_calls, score_simulated_calls
from namedial.app.cli import cli
from namedial.app.errors import InputError
from namedial.app.settings import Settings
from namedial.db.listing import Listing
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import read_manifest
from namedial.telephony.dtmf import tones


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
    assert ending == {"outcome": "transfer", "number": "2001"}
    assert turns[0]["candidates"][0]["name"] == "Anna Meyer"
    assert replay(tmp_path / "silence.wav", "--demo") == ["hangup"]


def test_a_folder_of_calls_is_scored_by_its_file_names(dev, listings, tmp_path):
    rows = read_manifest(dev / "spelled.jsonl")[:6]
    for index, row in enumerate(rows):
        shutil.copy(row.audio_filepath, tmp_path / f"{row.name}_{index}.wav")
    shutil.copy(rows[0].audio_filepath, tmp_path / "nobody_mislabelled.wav")
    scores = score_recorded_calls(tmp_path, listings, Settings())
    assert scores.count("right") >= 5 and scores.count("wrong") == 1
    assert scores.as_json()["median_turns"] == 1
    assert f"wanted no one, reached {rows[0].name}" in str(scores)


@pytest.mark.parametrize("opening", [Mode.SPOKEN, Mode.BOTH])
def test_simulated_callers_reach_their_listing(dev, listings, opening):
    scores = score_simulated_calls(dev / "both.jsonl", listings, Settings(), opening, callers=10)
    assert scores.count("right") >= 9 and not scores.count("wrong")


def test_noise_and_chatter_reach_no_listing(dev, listings, tmp_path):
    for name in ("noise", "sentences"):
        for index, row in enumerate(read_manifest(dev / f"{name}.jsonl")[::16]):
            shutil.copy(row.audio_filepath, tmp_path / f"nobody_{name}{index}.opus")
    assert not score_recorded_calls(tmp_path, listings, Settings()).count("wrong")


def test_calls_that_cannot_be_scored_are_refused(dev, listings, tmp_path):
    with pytest.raises(InputError, match="no manifest"):
        score_recorded_calls(tmp_path, listings, Settings())
    with pytest.raises(InputError, match="spoken_end"):
        score_simulated_calls(dev / "spelled.jsonl", listings, Settings())
