"""Tones are found as ITU-T Q.24 asks, and never in speech."""

import json

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from namedial.telephony.caller.media import decode, encode
from namedial.telephony.dtmf import KEYS, ToneDetector, tones


def pair(low, high, seconds=0.1, levels=(0.2, 0.2)):
    time = np.arange(round(seconds * 8000)) / 8000
    sound = levels[0] * np.sin(2 * np.pi * low * time) + levels[1] * np.sin(2 * np.pi * high * time)
    return np.pad(sound, 400).astype(np.float32)


@given(st.text(KEYS, max_size=12), st.integers(1, 2000), st.integers(0, 200))
def test_the_shortest_presses_count_once_in_chunks_of_any_size(keys, size, delay):
    audio, detector = decode(encode(np.pad(tones(keys, 0.04, 0.04), (delay, 160)))), ToneDetector()
    assert "".join(detector.feed(audio[at : at + size]) for at in range(0, len(audio), size)) == keys


@pytest.mark.parametrize(
    ("audio", "keys"),
    [
        (pair(697 * 1.015, 1477 * 0.985), "3"),
        (pair(941 * 0.985, 1477 * 1.015), "#"),
        (pair(770, 1336, levels=(0.2, 0.08)), "5"),
        (pair(770, 1336, levels=(0.01, 0.01)), "5"),
        (pair(770, 1336, seconds=3), "5"),
        (pair(770, 1336) + np.random.default_rng(1).normal(0, 0.035, 1600).astype(np.float32), "5"),
        (pair(770, 1336 * 1.035), ""),
        (pair(770, 1336, seconds=0.02), ""),
        (pair(770, 1336, levels=(0.2, 0.0)), ""),
        (pair(350, 440, seconds=1), ""),
    ],
)
def test_tolerances(audio, keys):
    assert ToneDetector().feed(audio) == keys


def test_a_lost_packet_does_not_split_a_press():
    audio = tones("7", 0.2)
    audio[800:960] = 0
    assert ToneDetector().feed(audio) == "7"


@pytest.mark.parametrize("name", ["an4", "accented", "sentences", "noise"])
def test_real_speech_and_noise_press_no_key(shared, name):
    manifest = shared / "speech" / "dev" / f"{name}.jsonl"
    files = {json.loads(line)["audio_filepath"] for line in manifest.read_text().splitlines()}
    found = {
        file: ToneDetector().feed(soundfile.read(manifest.parent / file, dtype="float32")[0])
        for file in files
    }
    assert found and not {file: keys for file, keys in found.items() if keys}
