import numpy as np
import pytest

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.deltas import Deltas
from namedial.recognizer.frontend.lda import fit_lda
from namedial.recognizer.frontend.normalization import MeanSubtraction, SpectralSubtraction
from namedial.recognizer.frontend.pipeline import FrontEnd
from namedial.recognizer.frontend.rasta import J, JRasta

AUDIO = (np.random.default_rng(0).normal(0, 0.1, 6000) * np.sin(np.arange(6000) / 400)).astype(np.float32)


@pytest.mark.parametrize(
    "recipe",
    ["bark,log,plp,mean,deltas", "mel,log,mean,deltas2", "bark,jrasta,plp", "mel,subtract,log+bark,log"],
)
def test_audio_in_chunks_gives_the_same_features(recipe):
    stream = FrontEnd(recipe)
    chunks = [stream(chunk) for chunk in np.split(AUDIO, [0, 7, 150, 151, 400, 3000])]
    np.testing.assert_allclose(np.concatenate(chunks), FrontEnd(recipe)(AUDIO), atol=2e-3)


def test_mean_subtraction_removes_a_fixed_channel():
    bands = np.random.default_rng(0).normal(size=(500, 4)).astype(np.float32)
    coloured = bands + np.float32([3, -2, 0, 7])
    np.testing.assert_allclose(MeanSubtraction()(coloured), MeanSubtraction()(bands), atol=1e-4)
    assert abs(MeanSubtraction()(coloured)[100:].mean()) < 0.1


def test_spectral_subtraction_lowers_noise_and_keeps_speech():
    powers = np.random.default_rng(0).gamma(4, 0.25, (200, 3)).astype(np.float32)
    powers[150:170] += 100
    cleaned = SpectralSubtraction()(powers)
    assert cleaned[50:150].mean() < 0.3 and cleaned[150:170].mean() > 95 and cleaned.min() > 0


def test_j_rasta_removes_a_gain_from_loud_bands_and_an_offset_from_quiet_ones():
    course = np.random.default_rng(0).uniform(1, 3, (100, 2)).astype(np.float32)
    np.testing.assert_allclose(JRasta()(course * 10), JRasta()(course), atol=2e-3)
    quiet = course * np.float32(0.001 / J)
    np.testing.assert_allclose(JRasta()(quiet + 5 * quiet.max()), JRasta()(quiet), atol=3e-5)


def test_deltas_are_the_slope_and_the_curvature():
    time = np.arange(20, dtype=np.float32)
    value, slope, curvature = Deltas(2)(time[:, None] ** 2)[10:].T
    np.testing.assert_allclose([value, slope, curvature], [time[10:] ** 2, 2 * (time[10:] - 2), [2] * 10])


def test_lda_prefers_the_direction_that_parts_the_states_to_the_loudest():
    chance = np.random.default_rng(0)
    states = chance.integers(2, size=2000)
    features = chance.normal(size=(2000, 3)) * [10, 1, 1] + states[:, None] * [0, 4, 0]
    best = fit_lda(features, states)[:, 0]
    np.testing.assert_allclose(np.abs(best), [0, 1, 0], atol=0.08)


@pytest.mark.parametrize("recipe", ["", "mel,lda,log", "mel,log,plp", "mel,log,log", "bark,mel", "mel+"])
def test_a_recipe_that_cannot_work_is_refused(recipe):
    with pytest.raises(RecognizerError, match="front end"):
        FrontEnd(recipe).check()
