import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from namedial.recognizer.frontend.pipeline import FrontEnd
from namedial.recognizer.frontend.plp import ORDER, _cepstra, levinson
from namedial.recognizer.frontend.rasta import Rasta


@pytest.fixture(scope="module")
def babble():
    """Noise whose colour and level change eight times a second, as speech's do."""
    chance = np.random.default_rng(1)
    pieces = [
        scipy.signal.lfilter(
            [chance.uniform(0.01, 0.1)], [1, chance.uniform(-0.8, 0.8)], chance.normal(size=1000)
        )
        for _ in range(40)
    ]
    return np.concatenate(pieces).astype(np.float32)


def autocorrelation(samples):
    return np.array([samples[: len(samples) - lag] @ samples[lag:] for lag in range(ORDER + 1)], float)


@given(cuts=st.lists(st.integers(0, 4000), max_size=12))
def test_audio_in_chunks_gives_the_same_features_as_audio_whole(babble, cuts):
    front_end = FrontEnd()
    chunked = np.concatenate([front_end(chunk) for chunk in np.split(babble[:4000], sorted(cuts))])
    assert len(chunked) == 49
    np.testing.assert_allclose(chunked, FrontEnd()(babble[:4000]), atol=1e-4)


def test_the_rasta_filter_passes_the_rates_of_speech_and_stops_slower_and_faster_ones():
    impulse = np.zeros((2001, 1), np.float32)
    impulse[1] = 1
    response = Rasta()(impulse)[1:, 0]
    expected = scipy.signal.lfilter([0.2, 0.1, 0, -0.1, -0.2], [1, -0.98], impulse[1:, 0])
    np.testing.assert_allclose(response, expected, atol=1e-6)
    still, syllables, flutter = np.abs(scipy.signal.freqz(response, worN=[0, 4, 29], fs=100)[1])
    assert still < 1e-4
    assert syllables == pytest.approx(1, abs=0.05)
    assert flutter < 0.01


def test_linear_prediction_solves_the_same_equations_as_scipy(babble):
    lags, predictor = autocorrelation(babble[:1000]), np.empty(ORDER)
    error = levinson(lags, predictor)
    expected = scipy.linalg.solve_toeplitz(lags[:-1], lags[1:])
    np.testing.assert_allclose(predictor, expected, atol=1e-9)
    assert error == pytest.approx(lags[0] - expected @ lags[1:])


def test_the_cepstrum_is_that_of_the_all_pole_spectrum(babble):
    lags, predictor = autocorrelation(babble[:1000]), np.empty(ORDER)
    error = levinson(lags, predictor)
    spectrum = error / np.abs(np.fft.rfft([1, *-predictor], 1024)) ** 2
    np.testing.assert_allclose(
        _cepstra(lags[None])[0], np.fft.irfft(np.log(spectrum))[: ORDER + 1], atol=1e-5
    )


def test_rasta_removes_a_fixed_channel_that_plain_plp_shows(babble):
    coloured = scipy.signal.lfilter([3, -2], [1], babble).astype(np.float32)
    rasta, plain = (
        np.abs(FrontEnd(recipe)(coloured) - FrontEnd(recipe)(babble)).mean()
        for recipe in ("bark,log,rasta,plp", "bark,log,plp")
    )
    assert rasta < plain / 10


def test_digital_silence_gives_finite_features():
    assert np.isfinite(FrontEnd()(np.zeros(800, np.float32))).all()
