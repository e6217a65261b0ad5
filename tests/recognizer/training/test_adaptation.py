from dataclasses import replace

import numpy as np
import pytest
from scipy.special import log_softmax

from namedial.app.errors import InputError
from namedial.recognizer.acoustic.model import AcousticModel, shipped_model
from namedial.recognizer.acoustic.tdnn import Network
from namedial.recognizer.alignment.scores import PhoneScorer
from namedial.recognizer.hearing import Entry
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.recognizer.training.batches import Batches
from namedial.recognizer.training.site_calls import named_stretches
from namedial.recognizer.training.splicing import Splicer

NAMES = ["Miller", "Fox", "Sharp", "Kelly", "Stone", "Walsh", "Moss", "Shaw", "Cross"]


@pytest.fixture(scope="module")
def calls(manifest_of):
    manifest = manifest_of([{"text": f"{name}. {', '.join(name.upper())}.", "name": name} for name in NAMES])
    (manifest.parent / "names.txt").write_text("\n".join(NAMES))
    return manifest


@pytest.fixture
def adapt(torch, run, calls, tmp_path):
    options = ("--names", calls.parent / "names.txt", "--output", tmp_path / "site", "--steps", 2)
    return lambda manifest=calls, *more: run("train", "--adapt", manifest, *options, *more)


def deafened(model):
    return replace(model, weights=model.weights._replace(output=model.weights.output / 20))


def test_a_name_alone_gives_the_transcript_and_a_wrong_name_gives_none(calls):
    recognizer = Recognizer(Vocabulary.build(Contents(map(Entry, NAMES))))
    model, sharp = recognizer.vocabulary.model, read_manifest(calls)[2]
    scorer = PhoneScorer(model.acoustic, model.folder)
    stretches = named_stretches(sharp, recognizer, scorer)
    assert [[word.text for word in stretch.words] for stretch in stretches] == [["sharp"], [*"sharp"]]
    assert not list(named_stretches(sharp.model_copy(update={"name": "Miller"}), recognizer, scorer))


def test_adapting_moves_the_hidden_layers_towards_the_sites_speech(torch, calls):
    from namedial.recognizer.training.adaptation import adapt_network

    recognizer = Recognizer(Vocabulary.build(Contents(map(Entry, NAMES))))
    model = recognizer.vocabulary.model
    scorer = PhoneScorer(model.acoustic, model.folder)
    speech = list(named_stretches(read_manifest(calls)[2], recognizer, scorer))
    adapted, chance = adapt_network(model.acoustic, speech, 6), np.random.default_rng(1)
    batch = Batches(Splicer(speech, adapted.states, chance), [], adapted.recipe, chance).draw()
    priors = np.log(np.bincount(batch.columns, minlength=adapted.states.size) + 3)

    def cross_entropy(acoustic):
        """On new examples of that speech."""
        posteriors = log_softmax(2 * Network(acoustic.weights)(batch.features, last=True) + priors, axis=1)
        return -posteriors[np.arange(len(posteriors)), batch.columns][batch.real].mean()

    assert cross_entropy(adapted) < 0.9 * cross_entropy(model.acoustic)
    assert np.array_equal(adapted.weights.output, model.acoustic.weights.output)


def test_a_worse_model_is_not_kept(adapt, tmp_path, monkeypatch):
    monkeypatch.setattr("namedial.app.evaluation.adaptation.adapt_network", lambda model, *_: deafened(model))
    assert "No better" in adapt()
    assert not (tmp_path / "site").exists()


def test_a_better_model_is_kept(adapt, calls, tmp_path, monkeypatch):
    good = shipped_model("en")
    deafened(good).save(tmp_path / "dull")
    Tuning(tdnn_weight=1, encoder_weight=0).save(tmp_path / "dull")  # the encoder would make up for it
    monkeypatch.setattr("namedial.app.evaluation.adaptation.adapt_network", lambda *_: good)
    assert "Better" in adapt(calls, "--start-from", tmp_path / "dull")
    assert np.array_equal(AcousticModel.load(tmp_path / "site").weights.output, good.weights.output)


def test_too_few_calls_are_refused(adapt, calls):
    few = calls.with_name("few.jsonl")
    few.write_text("\n".join(calls.read_text().splitlines()[:4]))
    with pytest.raises(InputError, match="at least 9 calls"):
        adapt(few)


def test_no_caller_is_both_learned_from_and_set_aside(torch, calls):
    from namedial.app.evaluation.adaptation import split_by_caller

    rows = [row.model_copy(update={"speaker": row.name}) for row in read_manifest(calls)] * 2
    learning, aside = ({row.speaker for row in part} for part in split_by_caller(rows))
    assert len(aside) == 3 and learning == set(NAMES) - aside
