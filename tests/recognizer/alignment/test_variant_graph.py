import numpy as np
import pytest

from namedial.recognizer.alignment.forced import phone_states, transcript
from namedial.recognizer.alignment.refinement import refine
from namedial.recognizer.alignment.variant_graph import VariantGraph
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.variants import Rules

ENGLISH = load_language("en")
RULES = Rules({"T > 0 / S _ # T": -1, "0 > T / N _ S": -1, "AE > AA / _ S": -1}, ENGLISH)
SILENCE = 3 * len(ENGLISH.phones)


def align(text, said):
    """Each sound that was `said` lasts nine frames; "_" is a pause."""
    states = [[SILENCE] * 3 if phone == "_" else phone_states((phone,), ENGLISH) for phone in said.split()]
    scores = np.float32(-8) * (np.repeat(states, 3)[:, None] != np.arange(SILENCE + 1))
    return VariantGraph(transcript(text, ENGLISH), RULES, ENGLISH).align(scores)


@pytest.mark.parametrize(
    "said", ["L AE S T _ T EH N S", "_ L AA S T EH N S _", "L AE S T EH N T S", "L AA S T _ T EH N T S _"]
)
def test_the_path_is_what_was_really_said(said):
    segments = align("last tense", said)
    assert [segment.phone or "_" for segment in segments] == said.split()
    assert [segment.end for segment in segments] == list(range(9, 9 * len(segments) + 1, 9))


def test_audio_that_is_too_short_has_no_path():
    assert align("last tense", "L") is None


@pytest.mark.parametrize("guess", [1360, 1600, 1840])
def test_a_boundary_moves_to_where_a_hiss_becomes_a_vowel(guess):
    hiss = np.diff(np.random.default_rng(0).normal(0, 0.02, 1601))
    vowel = sum(np.sin(np.arange(1600) * 2 * np.pi * k / 64) / k for k in range(1, 8)) / 5
    samples = np.concatenate([hiss, vowel]).astype(np.float32)
    boundary, end = refine([guess, 3200], ["S", "AA"], samples, ENGLISH)
    assert abs(boundary - 1600) <= 64 and end == 3200


def test_a_plosive_after_a_pause_starts_at_its_burst():
    samples = np.random.default_rng(0).normal(0, 1e-4, 3000).astype(np.float32)
    samples[2000:] *= 500
    assert abs(refine([1600, 3000], ["", "T"], samples, ENGLISH)[0] - 2000) <= 48


def test_a_boundary_between_vowels_lies_on_a_rising_zero_crossing():
    time = np.arange(3200) + 5.5
    samples = np.sin(2 * np.pi * time / np.where(time < 1600, 30, 12)).astype(np.float32)
    boundary = refine([1500, 3200], ["AA", "IY"], samples, ENGLISH)[0]
    assert abs(boundary - 1600) <= 64 and samples[boundary - 1] < 0 <= samples[boundary]
