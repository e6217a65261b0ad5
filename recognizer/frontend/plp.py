"""Perceptual linear prediction: from log auditory bands to the cepstrum of an all-pole model."""

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.compiled import njit
from namedial.recognizer.frontend.spectrum import BARK_BANDS, Frames, bark_centres

ORDER = 12
LOUDNESS_POWER = 0.33


def _autocorrelation_matrix() -> NDArray[np.float64]:
    """(bands, lags): equal-loudness weights, then the inverse Fourier transform of an even spectrum."""
    squared = bark_centres() ** 2
    loudness = (squared / (squared + 1.6e5)) ** 2 * (squared + 1.44e6) / (squared + 9.61e6)
    weighted = np.diag(loudness**LOUDNESS_POWER)
    # The outermost bands reach past the spectrum, so they take their neighbours' values.
    weighted[:, 0], weighted[:, -1] = weighted[:, 1], weighted[:, -2]
    return np.fft.irfft(weighted, 2 * (BARK_BANDS - 1))[:, : ORDER + 1].copy()


_AUTOCORRELATION = _autocorrelation_matrix()


def plp(log_bands: Frames) -> Frames:
    """(frames, bands) to (frames, ORDER + 1); the first coefficient is the log gain."""
    return _cepstra(np.exp(log_bands * np.float32(LOUDNESS_POWER)) @ _AUTOCORRELATION)


@njit(cache=True, nogil=True)
def levinson(autocorrelation: NDArray[np.float64], predictor: NDArray[np.float64]) -> float:
    """Fills `predictor` so that x[n] is about the sum of predictor[k] * x[n - 1 - k]. Returns the error."""
    error = autocorrelation[0]
    for order in range(len(predictor)):
        residual = autocorrelation[order + 1]
        for k in range(order):
            residual -= predictor[k] * autocorrelation[order - k]
        reflection = residual / error
        for k in range((order + 1) // 2):
            low, high = predictor[k], predictor[order - 1 - k]
            predictor[k] = low - reflection * high
            predictor[order - 1 - k] = high - reflection * low
        predictor[order] = reflection
        error *= 1 - reflection * reflection
    return error


@njit(cache=True, nogil=True, fastmath=True)
def _cepstra(autocorrelations: NDArray[np.float64]) -> Frames:
    cepstra = np.empty(autocorrelations.shape, np.float32)
    predictor = np.empty(autocorrelations.shape[1] - 1)
    for frame in range(len(cepstra)):
        cepstra[frame, 0] = np.log(levinson(autocorrelations[frame], predictor))
        for n in range(1, len(predictor) + 1):
            total = 0.0
            for k in range(1, n):
                total += k * cepstra[frame, k] * predictor[n - 1 - k]
            cepstra[frame, n] = predictor[n - 1] + total / n
    return cepstra
