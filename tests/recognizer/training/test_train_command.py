import importlib.util
import logging
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from namedial.app.errors import InputError
from namedial.recognizer.acoustic.encoder import FILE_NAME, SPAN, Encoder
from namedial.recognizer.acoustic.model import SHIPPED, AcousticModel, Scorer
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.hearing import Entry
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.recognizer.training import synthetic
from namedial.recognizer.training.batches import Batches

NAMES = ["Fox", "Lee", "Sam"]
TINY = ("--width", 32, "--blocks", 1, "--leaves", 0, "--frame-steps", 36)


@pytest.fixture(scope="module")
def speech(manifest_of):
    texts = [*NAMES, *(", ".join(name.upper()) for name in NAMES)]
    return manifest_of([{"text": f"{text}{end}", "speaker": "espeak"} for text in texts for end in ".?!"])


@pytest.fixture(scope="module")
def trained(torch, run, speech, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    (folder / "names.txt").write_text("\n".join(NAMES))
    run("train", speech, "--output", folder / "model", "--names", folder / "names.txt", "--steps", 40, *TINY)
    return folder


def test_a_model_from_nothing_but_transcripts_knows_its_names(trained, speech):
    assert {path.name for path in (trained / "model").iterdir()} == {
        "tdnn.npz",
        "gaussian.npz",
        "trigrams.npz",
    }
    recognizer = Recognizer(Vocabulary.build(Contents(map(Entry, NAMES)), model=trained / "model"))
    heard = [recognizer.listen().evidence(row.samples()).names for row in read_manifest(speech)[9::3]]
    assert [max(names, key=lambda name: name.parse.score).surname for names in heard] == NAMES


def test_training_goes_on_from_its_checkpoint(trained, run, speech, tmp_path, caplog):
    work = shutil.copytree(trained / "model-work", tmp_path / "work")
    with caplog.at_level(logging.INFO):
        run("train", speech, "--output", tmp_path / "more", "--work", work, "--steps", 41, *TINY)
    assert "Step 41 of 41" in caplog.text and "Gaussian pass" not in caplog.text
    before, after = (
        AcousticModel.load(path).weights.output for path in (trained / "model", tmp_path / "more")
    )
    assert 0 < np.abs(after - before).max() < 0.01


def test_a_new_network_for_the_shipped_states_fits_the_shipped_encoder(
    torch, run, speech, tmp_path, caplog, monkeypatch
):
    sizes, draw = [], Batches.draw
    monkeypatch.setattr(Batches, "draw", lambda self, size: sizes.append(size) or draw(self, size))
    options = ("--states", "en", "--width", 32, "--blocks", 1, "--steps", 2, "--batch", 3)
    with caplog.at_level(logging.INFO):
        run("train", speech, "--output", tmp_path / "model", *options)
    model = AcousticModel.load(tmp_path / "model")
    assert Encoder(SHIPPED / "en" / FILE_NAME).fits(model.states) and "Gaussian pass" not in caplog.text
    assert model.weights.taps.shape[2] == 32 and sizes[-2:] == [3 * SPAN] * 2


def test_a_work_folder_of_another_plan_or_with_a_damaged_checkpoint_is_refused(
    trained, run, speech, tmp_path
):
    work = shutil.copytree(trained / "model-work", tmp_path / "work")
    with pytest.raises(RecognizerError, match="other options"):
        run("train", speech, "--output", tmp_path / "other", "--work", work)
    (work / "checkpoint.pt").write_bytes(b"PK")
    with pytest.raises(RecognizerError, match="not a checkpoint"):
        run("train", speech, "--output", tmp_path / "other", "--work", work, *TINY)


def test_german_starts_from_english_and_a_model_with_modalities_streams(
    trained, run, speech, manifest_of, tmp_path
):
    german = manifest_of([{"text": "Müller", "region": "nord"}, {"text": "M, Ü, L", "region": "süd"}], "de")
    start = ("--language", "de", "--start-from", trained / "model", "--borrow", speech)
    modalities = [part for name in ("gender", "rate", "noise", "region") for part in ("--modality", name)]
    run("train", german, "--output", tmp_path / "de", "--steps", 1, *start, *modalities)
    model, samples = AcousticModel.load(tmp_path / "de"), read_manifest(german)[0].samples()
    assert model.states.language.code == "de" and model.lookup.outputs.shape == (36, model.states.size)
    stream = Scorer(model)
    chunks = [stream(chunk) for chunk in np.array_split(samples, 30)] + [stream(samples[:0], last=True)]
    np.testing.assert_allclose(np.concatenate(chunks), model.scores(samples), atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--language", "xx"), "no language"),
        (("--front-end", "mel,log,plp"), "do not fit"),
        (("--modality", "mood"), "no modality"),
        (("--borrow", "other.jsonl"), "needs --start-from"),
        (("--start-from", "nowhere"), "not a model"),
        (("--start-from", "en", "--width", 64), "Leave those options out"),
        (("--states", "de"), "same --language"),
        (("--states", "en", "--modality", "rate"), "no modalities"),
        (("--states", "en", "--leaves", 0), "sets the trees"),
        (("missing.jsonl",), "missing.jsonl"),
        (("--adapt",), "needs --names"),
    ],
)
def test_bad_input_is_one_message_and_writes_nothing(torch, run, speech, tmp_path, options, message):
    with pytest.raises((InputError, RecognizerError), match=message):
        run("train", speech, "--output", tmp_path / "model", *options)
    assert not list(tmp_path.iterdir())


def test_without_torch_the_message_names_the_extra(run, speech, tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[train\]"):
        run("train", speech, "--output", tmp_path / "model")


def test_synthetic_speech_comes_with_its_manifest(run, tmp_path):
    (tmp_path / "names.txt").write_text("Müller\n", encoding="utf-8")
    options = ("--names", tmp_path / "names.txt", "--output", tmp_path / "made.jsonl", "--count", 8)
    run("synthesize", "--voice", "espeak", "--language", "de", *options)
    rows = read_manifest(tmp_path / "made.jsonl")
    assert len(rows) == 8 and rows[0].text == "Müller." and " wie " in rows[7].text
    assert all(np.abs(row.samples()).max() > 0.05 for row in rows)
    with pytest.raises(RecognizerError, match="not a Piper voice"):
        run("synthesize", "--voice", tmp_path / "names.txt", *options)


def test_kokoro_is_given_no_word_whose_vowel_it_lacks(run, tmp_path, monkeypatch):
    network = SimpleNamespace(run=lambda *_: [np.ones(2400, np.float32)])
    monkeypatch.setattr(synthetic, "_kokoro", lambda: (network, {}))
    np.zeros(synthetic.KOKORO_STYLE, np.float32).tofile(tmp_path / "voice.bin")
    (tmp_path / "names.txt").write_text("Müller\nMöller\nMiller\n", encoding="utf-8")
    options = ("--names", tmp_path / "names.txt", "--output", tmp_path / "made.jsonl", "--count", 30)
    run("synthesize", "--voice", tmp_path / "voice.bin", "--language", "de", *options)
    texts = [row.text for row in read_manifest(tmp_path / "made.jsonl")]
    assert len(texts) == 30 and any("Miller" in text for text in texts)
    assert set("üö").isdisjoint("".join(texts).lower())
