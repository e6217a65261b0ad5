"""A caller with perfect diction: scores made from text, to test the grammar apart from the networks."""

import numpy as np
import pytest

from namedial.recognizer.acoustic.encoder import Encoder
from namedial.recognizer.acoustic.states import SILENCE
from namedial.recognizer.hearing import Entry
from namedial.recognizer.lexicon.pronunciation import pronounce
from namedial.recognizer.names import recognizer as door
from namedial.recognizer.names.scoring import encoder_pass
from namedial.recognizer.names.vocabulary import Contents, Vocabulary

PEOPLE = [
    *("Anna Meyer", "Jon Maier", "Lena Mayer", "Thomas Meyer", "Paul Miller", "Eva Müller", "Sean O'Brien"),
    *("Ida Lee", "Tom Leeds", "Ruth Kowalski", "Max Lloyd-Jones", "Siobhan Fitzgerald", "Zoe Zimmer"),
    *("Morgan Taylor", "Taylor Morgan", "Kim van der Berg", "Alan Featherstonehaugh"),
]
HOP = 160  # samples for each frame of scores


@pytest.fixture(scope="session")
def vocabulary():
    entries = [Entry(*reversed(person.split(" ", 1))) for person in PEOPLE]
    return Vocabulary.build(
        Contents([*entries, Entry("Pharmacy")], ["Radiology", "Denver"], {"Siobhan": ["shiv-AWN"]})
    )


@pytest.fixture(scope="session")
def recognizer(vocabulary):
    return door.Recognizer(vocabulary)


@pytest.fixture
def speak(vocabulary, monkeypatch):
    """Text to "samples" that hold a column each. A capital is a letter, and a comma is half a second."""
    states = vocabulary.model.acoustic.states

    def scorer(samples, last):
        columns = samples[::HOP].astype(int)
        scores = np.full((len(columns), states.size), -8, np.float32)
        scores[np.arange(len(columns)), columns] = 0
        return scores

    def columns_of(word):
        if word == ",":
            return [SILENCE] * 25
        if word.isupper():
            letter, way = word[0].lower(), -1 if word == "ZED" else 0
            return np.repeat(states.letter_columns[letter, states.language.letters[letter][way]], 4)
        return np.repeat(states.word_columns(pronounce(word, states.language)[0]), 2)

    def samples(text):
        words = f", {text} ,".replace(",", " ,").split()
        return np.repeat(np.concatenate([columns_of(word) for word in words]), HOP).astype(np.float32)

    monkeypatch.setattr(door, "Scorer", lambda model: scorer)
    monkeypatch.setattr(encoder_pass, "PowerSpectrum", lambda: lambda samples: samples[:: HOP // 2])
    monkeypatch.setattr(encoder_pass, "log_mels", lambda power: power)
    monkeypatch.setattr(Encoder, "scores", lambda _, mels: scorer(np.repeat(mels, HOP // 2), True))
    return samples
