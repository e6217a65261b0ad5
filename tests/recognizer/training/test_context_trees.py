from pathlib import Path

import numpy as np
from scipy.signal import lfilter, sawtooth

from namedial.recognizer.acoustic.modalities import Modalities
from namedial.recognizer.alignment.forced import AlignedWord
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.manifest import Recording
from namedial.recognizer.training.borrowing import borrow_words
from namedial.recognizer.training.context_trees import cluster_states
from namedial.recognizer.training.corpus import Utterance
from namedial.recognizer.training.regions import cluster_regions

ENGLISH = load_language("en")
ROOTS = 2 * len(ENGLISH.phones)
NO_REGIONS = np.zeros(0, np.float32)


def utterance(samples, words=(), region=""):
    return Utterance(Recording(audio_filepath=Path(), region=region), "", np.float32(samples), list(words))


def clustered(leaves, modalities=()):
    """AA sounds different after a nasal, and S in a high voice."""
    corpus, features, chance = [], [], np.random.default_rng(0)
    for left in ("M", "N", "T", "K") * 3:
        for pitch in (110, 220):
            word = AlignedWord("", False, (left, "AA", "S"), tuple(range(40, 311, 30)))
            corpus.append(utterance(0.1 * sawtooth(2 * np.pi * pitch * np.arange(26_000) / 8000), [word]))
            features.append(chance.normal(size=(320, 2)))
            features[-1][130:220] += 5 * (left in "MN")
            features[-1][220:310] += 5 * (pitch > 200)
    return cluster_states(corpus, features, ENGLISH, leaves, Modalities(modalities, NO_REGIONS))


def test_without_leaves_to_spare_a_phone_has_no_context():
    states, outputs = clustered(0)
    assert states.word_columns(("M", "AA"))[2:] == states.word_columns(("T", "AA"))[2:]
    assert outputs.tolist() == [list(range(states.size))]


def test_the_trees_find_the_class_that_matters_and_place_unseen_contexts():
    states, _ = clustered(ROOTS + 2)
    after = {left: states.word_columns((left, "AA", "S"))[2:4] for left in ("M", "N", "NG", "T", "K")}
    assert after["M"] == after["N"] == after["NG"] != after["T"] == after["K"]
    assert states.first_letter_column == 1 + ROOTS + 2


def test_a_modality_wins_only_where_it_matters_and_ends_in_the_table():
    states, outputs = clustered(ROOTS + 4, ("gender",))
    low, high = outputs[:, states.word_columns(("M", "AA", "S"))]
    assert (low != high).tolist() == [False] * 4 + [True] * 2
    assert states.first_letter_column == 1 + ROOTS + 2
    assert np.unique(outputs).tolist() == list(range(states.size + 2))


def test_regions_that_sound_alike_are_merged():
    chance, time = np.random.default_rng(0), np.arange(16_000)

    def speech(rate):
        return lfilter([1], [1, -0.5], chance.normal(0, 0.05, len(time))) * (1.01 + np.sin(time * rate)) ** 2

    rates = {"north": 0.003, "south": 0, "coast": 0.0031, "hills": 0}
    groups = cluster_regions([utterance(speech(rate), region=name) for name, rate in rates.items()], 2)
    assert set(groups) == {("coast", "north"), ("hills", "south")}


def test_german_borrows_only_words_of_sounds_that_it_has():
    said = {"day": "D EY", "think": "TH IH NG K", "f": "EH F", "chat": "CH AE T"}
    words = [AlignedWord(text, len(text) == 1, tuple(way.split()), ()) for text, way in said.items()]
    (borrowed,) = borrow_words([utterance([], words)], ENGLISH, load_language("de"))
    assert [(word.phones, word.is_letter) for word in borrowed.words] == [
        (("D", "E:"), False),
        (("E", "F"), False),
    ]
    assert not borrowed.whole
