import json

import numpy as np
import pytest

from namedial.recognizer.prosody.gaussian import Classifier, Examples, select


@pytest.fixture
def examples():
    """Only column 2 tells the classes apart, and "outer" lies on both sides of "inner"."""
    random = np.random.default_rng(0)
    labels = random.choice(["inner", "outer/low", "outer/high"], 900)
    rows = random.normal(size=(900, 4))
    rows[:, 2] += 6 * (labels == "outer/high") - 6 * (labels == "outer/low")
    return Examples(rows, labels, random.choice(list("abcdef"), 900))


def test_selection_finds_the_telling_feature(examples):
    classifier, held_out = select(examples, range(4), most=2)
    assert classifier.columns[0] == 2
    assert held_out.right > 0.98


def test_subclasses_add_up_to_their_class_however_extreme_the_feature(examples):
    classifier = Classifier.fit(examples, [2])
    chances = [classifier.posteriors(np.full(4, value))["outer"] for value in (-1e6, -6, 0, 6, 1e6)]
    assert chances == pytest.approx([1, 1, 0, 1, 1], abs=0.01)


def test_weights_are_stored_by_feature_name(examples):
    classifier = Classifier.fit(examples, [2, 0])
    loaded = Classifier.from_json(json.loads(json.dumps(classifier.to_json("abcd"))), "dcba")
    row = np.array([0.5, 9, 3, 9])
    assert loaded.posteriors(row[::-1]) == pytest.approx(classifier.posteriors(row), abs=1e-3)
