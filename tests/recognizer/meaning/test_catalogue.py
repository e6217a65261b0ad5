import csv
from pathlib import Path

import pytest

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.hearing import Intent
from namedial.recognizer.meaning import catalogue
from namedial.recognizer.meaning.catalogue import load_catalogue
from namedial.recognizer.meaning.interpreter import MODELS
from namedial.recognizer.meaning.sentence_encoder import plain
from namedial.recognizer.meaning.topics import Topics
from namedial.recognizer.training.meaning_examples import Sayings


@pytest.mark.parametrize("language", ["en", "de"])
def test_the_shipped_encoder_was_trained_on_the_shipped_catalogue(language):
    assert str(Topics.load(MODELS / language).catalogue) == load_catalogue(language).digest()


@pytest.mark.parametrize("language", ["en", "de"])
def test_training_shows_every_intent_and_topic_with_every_slot_filled(language):
    loaded = load_catalogue(language)
    sayings = Sayings(["Ada"], ["Okoro"], [], seed=0).round(loaded)
    assert {saying.intent for saying in sayings} == set(Intent)
    assert {saying.topic for saying in sayings} >= set(loaded.topics)
    assert [saying.text for saying in sayings if "{" in saying.text] == []


def test_no_sentence_of_the_benchmarks_is_in_a_catalogue():
    tables = list((Path(__file__).parents[3] / "benchmarks/sites").glob("*/*/calls.tsv"))
    rows = (csv.DictReader(table.read_text("utf-8").splitlines(), delimiter="\t") for table in tables)
    said = {plain(row["turns"]) for own in rows for row in own if len(row["turns"].split()) > 3}
    taught = {plain(sentence) for code in ("en", "de") for sentence in load_catalogue(code).sentences()}
    assert len(said) > 1500 and not said & taught


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[topics.a]\nexamples = 'Hi'", "the topic a needs the name of a department"),
        ("[topics.a]\nnames = ['A']\notherwise = ['b']", "a leads to b, which is no topic"),
        ("[topics.a]\nnmaes = ['A']", "one.toml: .*nmaes"),
        ("[intents]\nshouting = 'Hi'", "one.toml: 'shouting' is not a valid Intent"),
        ("[topics", "one.toml: Expected"),
    ],
)
def test_a_mistake_in_a_catalogue_is_named(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(catalogue, "FOLDER", tmp_path)
    (tmp_path / "xx").mkdir()
    (tmp_path / "xx/one.toml").write_text(text)
    with pytest.raises(RecognizerError, match=message):
        load_catalogue("xx")
