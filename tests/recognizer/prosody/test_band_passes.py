import numpy as np
from scipy.signal import butter

from namedial.recognizer.audio import RATE
from namedial.recognizer.prosody.band_passes import BAND_PASSES, LOW_PASSES


def test_the_filters_are_those_that_scipy_designs():
    for (order, band), sections in BAND_PASSES.items():
        assert np.allclose(sections, butter(order, band, "bandpass", fs=RATE, output="sos"), atol=1e-12)


def test_the_low_passes_are_butterworths():
    for cutoff, sections in LOW_PASSES.items():
        assert np.allclose(sections, butter(2, cutoff, fs=100, output="sos"), rtol=1e-10, atol=0)
