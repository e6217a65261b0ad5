"""The thesis's methods one at a time, as `benchmarks/names.py` compares them."""

from importlib import import_module
from pathlib import Path

import pytest

from namedial.recognizer.hearing import Entry, Mode


@pytest.fixture
def using(recognizer, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    return lambda **switches: import_module("methods").Methods(**switches).applied_to(recognizer)


@pytest.mark.parametrize(("text", "loop"), [("K O W A L S K I", "letter_loop"), ("kowalski", "phone_loop")])
def test_a_loop_finds_candidates_without_the_trees(using, speak, text, loop):
    assert using(trees=False, spotting=False).recognize(speak(text)).guesses[0].surname == "Kowalski"
    assert not using(trees=False, spotting=False, **{loop: False}).recognize(speak(text)).guesses


def test_candidates_of_earlier_turns_are_always_scored(using, speak):
    blind = using(trees=False, spotting=False, letter_loop=False, phone_loop=False)
    best = blind.recognize(speak("ruth kowalski"), focus=[Entry("Kowalski", "Ruth")]).guesses[0]
    assert (best.given, best.surname) == ("Ruth", "Kowalski")


def test_without_pronunciations_the_spelling_decides(using, speak):
    hearing = using(pronunciations=False).recognize(speak("miller, M A I E R"))
    assert (hearing.guesses[0].surname, hearing.mode) == ("Maier", Mode.BOTH)
