import json

import numpy as np
import pytest

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")

import soxr  # noqa: E402

from namedial.recognizer.acoustic.encoder import FILE_NAME, SPAN, Encoder, log_mels  # noqa: E402
from namedial.recognizer.acoustic.model import AcousticModel, shipped_model  # noqa: E402
from namedial.recognizer.errors import RecognizerError  # noqa: E402
from namedial.recognizer.frontend.spectrum import PowerSpectrum  # noqa: E402
from namedial.recognizer.manifest import read_manifest  # noqa: E402
from namedial.recognizer.training import encoder_training  # noqa: E402
from namedial.recognizer.training.corpus import load_corpus  # noqa: E402
from namedial.recognizer.training.feed import DeviceBatch  # noqa: E402
from namedial.recognizer.training.transcripts import label_utterances  # noqa: E402


@pytest.fixture(scope="module")
def whisper(tmp_path_factory):
    """A small Whisper with random weights, and its folder."""
    torch.manual_seed(0)
    sizes = {"d_model": 128, "encoder_layers": 1, "encoder_attention_heads": 2, "encoder_ffn_dim": 512}
    config = transformers.WhisperConfig(**sizes, decoder_layers=0, decoder_attention_heads=2, init_std=0.1)
    model, folder = transformers.WhisperForConditionalGeneration(config).eval(), tmp_path_factory.mktemp("w")
    model.save_pretrained(folder)
    return model, folder


@pytest.fixture(scope="module")
def network(whisper):
    weights = encoder_training.pretrained_encoder(str(whisper[1]))
    network = encoder_training.EncoderNetwork(weights, shipped_model("en").states).eval()
    torch.nn.init.normal_(network.rows, std=0.1)
    return network.requires_grad_(False)


@pytest.fixture(scope="module")
def speech(manifest_of):
    return manifest_of([{"text": text, "speaker": "espeak"} for text in ("Sam Fox", "Lee", "L, E, E")])


def test_the_network_computes_what_whisper_does(whisper, network):
    mels, theirs = torch.randn(3000, 80), whisper[0].model.encoder
    hidden = (network.embed(mels) + theirs.embed_positions.weight)[None]
    expected = theirs(mels.T[None]).last_hidden_state @ network.output().T
    torch.testing.assert_close(network.score(hidden, None, network.output()), expected, atol=1e-3, rtol=1e-3)


def test_the_mel_bands_are_whispers_in_the_telephone_band(speech):
    samples = read_manifest(speech)[0].samples()
    ours = log_mels(PowerSpectrum()(samples))
    theirs = transformers.WhisperFeatureExtractor()(soxr.resample(samples, 8000, 16000), sampling_rate=16000)
    theirs = theirs.input_features[0].T[: len(ours)]
    assert np.corrcoef(ours[:, :58].ravel(), theirs[:, :58].ravel())[0, 1] > 0.9
    np.testing.assert_allclose(log_mels(PowerSpectrum()(samples / 2)).max(), ours.max())


def test_a_turn_alone_and_as_int8_is_scored_as_it_was_among_others_in_training(network, tmp_path):
    mels, real = torch.randn(2 * SPAN, 80), torch.ones(SPAN, dtype=bool)
    real[100:103] = real[200:203] = False
    mels[~real.repeat_interleave(2)] = 0
    expected = network(DeviceBatch(None, mels, None, real, None))[103:200].numpy()
    encoder_training.save_encoder(network, shipped_model("en").states, tmp_path)
    encoder = Encoder(tmp_path / FILE_NAME)
    assert np.abs(encoder.scores(mels[206:400].numpy()) - expected).mean() < 0.05 * expected.std()
    assert encoder.scores(np.zeros((2 * SPAN + 50, 80), "f")).shape == (SPAN + 25, expected.shape[1])
    assert encoder.fits(shipped_model("en").states) and not encoder.fits(shipped_model("de").states)

    weights = encoder_training.tuned_encoder(tmp_path / FILE_NAME, shipped_model("en").states)
    resumed = encoder_training.EncoderNetwork(weights, shipped_model("en").states).eval()
    again = resumed(DeviceBatch(None, mels, None, real, None))[103:200].detach().numpy()
    assert np.abs(again - expected).mean() < 0.05 * expected.std()
    with pytest.raises(RecognizerError, match="scores other states"):
        encoder_training.tuned_encoder(tmp_path / FILE_NAME, shipped_model("de").states)


def test_train_adds_an_encoder_to_a_model_and_leaves_its_tdnn_alone(run, whisper, speech, tmp_path):
    options = ("--start-from", "en", "--steps", 0, "--encoder", whisper[1], "--encoder-steps", 2)
    run("train", speech, "--output", tmp_path / "model", *options)
    written, shipped = AcousticModel.load(tmp_path / "model"), shipped_model("en")
    np.testing.assert_array_equal(written.weights.output, shipped.weights.output)
    encoder = Encoder(tmp_path / "model" / FILE_NAME)
    assert encoder.fits(shipped.states) and encoder.scores(np.ones((20, 80), "f")).std() > 0
    with pytest.raises(RecognizerError, match="cannot be loaded as a Whisper model"):
        run("train", speech, "--output", tmp_path / "other", "--encoder", tmp_path)


def test_only_sure_texts_without_digits_become_labels(speech, tmp_path):
    texts = [("Sam Fox.", -0.1), ("Leave.", -2.0), ("Room 3.", -0.1)]
    assert label_utterances(load_corpus([speech]), lambda clips: texts, tmp_path / "labelled.jsonl") == 1
    assert json.loads((tmp_path / "labelled.jsonl").read_text())["text"] == "Sam Fox."
    assert len(read_manifest(tmp_path / "labelled.jsonl")[0].samples())
