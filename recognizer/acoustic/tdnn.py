"""The multi-state TDNN as it runs in a call, with numpy and numba.

It reads two 10 ms frames at a time. Each residual block filters every channel over time, normalises,
and passes through one hidden layer.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.compiled import njit
from namedial.recognizer.frontend.spectrum import Frames

STACK = 2  # feature frames for each frame of scores
FRAME_SECONDS = 0.02
PAST, FUTURE = 3, 1  # frames that each block looks at
TAPS = PAST + 1 + FUTURE
INPUT_TAPS = 3
EPSILON = 1e-5
FEW_FRAMES = 12  # up to here, BLAS spends longer repacking the weights than multiplying


class Weights(NamedTuple):
    mean: Frames  # (features,)
    deviation: Frames
    input: Frames  # (INPUT_TAPS * STACK * features, width)
    input_bias: Frames
    taps: Frames  # (blocks, TAPS, width)
    up: Frames  # (blocks, width, hidden)
    up_bias: Frames
    down: Frames  # (blocks, hidden, width)
    output: Frames  # (width, columns)
    output_bias: Frames


class Network:
    """One stream: features in, log likelihoods out, one frame late for each block and for the input."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._features = np.zeros((STACK, len(weights.mean)), np.float32)
        blocks, _, width = weights.taps.shape
        self._histories = np.zeros((blocks, TAPS - 1, width), np.float32)
        self._lengths = np.full(blocks, PAST)

    def __call__(self, features: Frames, last: bool = False) -> Frames:
        """(frames, columns). `last` ends the stream and brings out the frames that were held back."""
        weights = self._weights
        hidden = self._input((features - weights.mean) / weights.deviation, last)
        layers = (weights.taps, weights.up, weights.up_bias, weights.down, weights.output)
        scores = _layers(hidden, self._histories, self._lengths, last, *layers)
        scores += weights.output_bias
        return scores

    def _input(self, features: Frames, last: bool) -> Frames:
        features = np.concatenate([self._features, features])
        width = STACK * features.shape[1]
        stacked = features[: len(features) // STACK * STACK].reshape(-1, width)
        if last:
            stacked = np.concatenate([stacked, np.zeros((1, width), np.float32)])
        count = max(len(stacked) - INPUT_TAPS + 1, 0)
        self._features = features[count * STACK :]
        context = np.hstack([stacked[tap : tap + count] for tap in range(INPUT_TAPS)])
        return context @ self._weights.input + self._weights.input_bias


@njit(cache=True, nogil=True)
def _layers(
    hidden: Frames,
    histories: Frames,
    lengths: NDArray[np.int64],
    last: bool,
    taps: Frames,
    up: Frames,
    up_bias: Frames,
    down: Frames,
    output: Frames,
) -> Frames:
    """One kernel, as each return to the interpreter waits for the other calls' threads.

    Each block keeps the first `lengths[block]` frames of its `histories` for the next chunk.
    """
    width = hidden.shape[1]
    for block in range(len(taps)):
        end = np.zeros((FUTURE * last, width), np.float32)
        window = np.concatenate((histories[block, : lengths[block]], hidden, end))
        filtered = _filter(window, taps[block])
        lengths[block] = len(window) - len(filtered)
        histories[block, : lengths[block]] = window[len(filtered) :]
        inner = _product(filtered, up[block])
        _rectify(inner, up_bias[block])
        hidden = _product(inner, down[block])
        hidden += window[PAST : PAST + len(hidden)]
    return _product(_filter(hidden, np.ones((1, width), np.float32)), output)


@njit(cache=True, nogil=True)
def _product(frames: Frames, matrix: Frames) -> Frames:
    few = len(frames) <= FEW_FRAMES and len(matrix) % 8 == 0
    return _thin_product(frames, matrix) if few else frames @ matrix


@njit(cache=True, nogil=True, fastmath=True)
def _thin_product(frames: Frames, matrix: Frames) -> Frames:
    """Reads the matrix once, eight rows at a time."""
    product = np.zeros((len(frames), matrix.shape[1]), np.float32)
    for first in range(0, len(matrix), 8):
        rows = matrix[first : first + 8]
        for frame in range(len(frames)):
            a, b, c, d, e, f, g, h = frames[frame, first : first + 8]
            for k in range(matrix.shape[1]):
                low = a * rows[0, k] + b * rows[1, k] + c * rows[2, k] + d * rows[3, k]
                product[frame, k] += low + e * rows[4, k] + f * rows[5, k] + g * rows[6, k] + h * rows[7, k]
    return product


@njit(cache=True, nogil=True, fastmath=True)
def _filter(window: Frames, taps: Frames) -> Frames:
    """Each channel through its own filter, then each frame scaled to a mean square of 1."""
    filtered = np.zeros((max(len(window) - len(taps) + 1, 0), window.shape[1]), np.float32)
    for frame in range(len(filtered)):
        for tap in range(len(taps)):
            for channel in range(window.shape[1]):
                filtered[frame, channel] += taps[tap, channel] * window[frame + tap, channel]
        energy = np.float32(0)
        for channel in range(window.shape[1]):
            energy += filtered[frame, channel] ** 2
        scale = np.float32(1 / np.sqrt(energy / window.shape[1] + EPSILON))
        for channel in range(window.shape[1]):
            filtered[frame, channel] *= scale
    return filtered


@njit(cache=True, nogil=True, fastmath=True)
def _rectify(values: Frames, bias: Frames) -> None:
    for frame in range(len(values)):
        for channel in range(len(bias)):
            values[frame, channel] = max(values[frame, channel] + bias[channel], np.float32(0))
