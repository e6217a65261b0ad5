"""Filter kernels for short chunks, on which the overhead of scipy's functions would be most of the cost."""

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.compiled import njit

Floats = NDArray[np.float64]

# Keeps a filter's memory out of the denormal range in digital silence, where arithmetic is slow.
_BIAS = 1e-15
_ORDER = 8  # of the inverse filter
_DAMPING = 0.95  # widens its notches, so that it does not take a high voice's harmonics for formants


@njit(cache=True, nogil=True)
def run_sections(sections: Floats, memory: Floats, signal: Floats) -> Floats:
    """`sections`: (n, 6) as scipy designs them. `memory`: (n, 2), carried from one chunk to the next."""
    output = np.empty(len(signal))
    for index in range(len(signal)):
        value = signal[index]
        for row in range(len(sections)):
            value += _BIAS
            result = sections[row, 0] * value + memory[row, 0]
            memory[row, 0] = sections[row, 1] * value - sections[row, 4] * result + memory[row, 1]
            memory[row, 1] = sections[row, 2] * value - sections[row, 5] * result
            value = result
        output[index] = value
    return output


@njit(cache=True, nogil=True, fastmath=True)
def remove_formants(signal: Floats, window: Floats) -> Floats:
    """The linear prediction residual, at the signal's own level.

    The window is three hops long, and the result lacks the signal's first and last hop.
    """
    hop = len(window) // 3
    residual = np.zeros(len(signal) - 2 * hop)
    for start in range(0, len(residual), hop):
        inverse = _inverse_filter(signal[start : start + len(window)] * window)
        block = residual[start : start + hop]
        for tap in range(_ORDER + 1):
            past = signal[start + hop - tap :]
            for index in range(hop):
                block[index] += inverse[tap] * past[index]
    return residual


@njit(cache=True, nogil=True, fastmath=True)
def _inverse_filter(frame: Floats) -> Floats:
    """Levinson's recursion, then a gain that keeps the frame's energy."""
    correlation = np.zeros(_ORDER + 1)
    for lag in range(_ORDER + 1):
        later, total = frame[lag:], 0.0
        for index in range(len(later)):
            total += frame[index] * later[index]
        correlation[lag] = total
    error = correlation[0] = correlation[0] * 1.001 + 1e-12
    taps = np.zeros(_ORDER + 1)
    taps[0] = 1.0
    for order in range(1, _ORDER + 1):
        reflection = 0.0
        for tap in range(order):
            reflection -= taps[tap] * correlation[order - tap] / error
        earlier = taps.copy()
        for tap in range(1, order + 1):
            taps[tap] += reflection * earlier[order - tap]
        error *= 1 - reflection * reflection
    energy = 0.0
    for tap in range(_ORDER + 1):
        taps[tap] *= _DAMPING**tap
        for other in range(tap + 1):
            energy += (1 + (other < tap)) * taps[tap] * taps[other] * correlation[tap - other]
    return taps * np.sqrt(correlation[0] / energy)
