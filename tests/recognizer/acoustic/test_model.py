import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from namedial.recognizer.acoustic.model import SHIPPED, AcousticModel, Scorer, shipped_model
from namedial.recognizer.errors import RecognizerError

NOISE = np.random.default_rng(0).normal(0, 0.05, 6000).astype(np.float32)


@settings(max_examples=20)
@given(st.lists(st.integers(0, 6000), max_size=10))
def test_audio_in_chunks_gives_the_same_scores_as_audio_whole(cuts):
    model = shipped_model("en")
    scorer = Scorer(model)
    chunks = [scorer(chunk) for chunk in np.split(NOISE, sorted(cuts))] + [scorer(NOISE[:0], last=True)]
    assert np.concatenate(chunks).shape == (37, model.states.size)
    np.testing.assert_allclose(np.concatenate(chunks), model.scores(NOISE), atol=2e-3)


def test_a_saved_model_scores_as_before(tmp_path):
    shipped_model("en").save(tmp_path)
    np.testing.assert_array_equal(
        AcousticModel.load(tmp_path).scores(NOISE), shipped_model("en").scores(NOISE)
    )


def test_a_model_from_a_newer_release_is_refused(tmp_path):
    np.savez(tmp_path / "tdnn.npz", format=2)
    with pytest.raises(RecognizerError, match="newer"):
        AcousticModel.load(tmp_path)


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 cut", b"\x80\x04a pickle"])
def test_a_file_that_is_no_model_is_refused(tmp_path, content):
    (tmp_path / "tdnn.npz").write_bytes(content)
    with pytest.raises(RecognizerError, match="not a model"):
        AcousticModel.load(tmp_path)


def test_each_language_ships_in_8_mb_and_its_encoder_in_24():
    sizes = [sum(file.stat().st_size for file in folder.glob("*.npz")) for folder in SHIPPED.iterdir()]
    assert 0 < max(sizes) <= 8_000_000
    assert (SHIPPED / "en/encoder.onnx").stat().st_size <= 24_000_000
