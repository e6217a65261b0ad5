"""Parakeet's encoder, a Fast Conformer, on weights that stay where they are mapped.

An onnxruntime session would copy its weights into every process. So it is given them as inputs, and does only
the products of 8 bits, which are nearly all of the work.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from namedial.recognizer.acoustic.encoder import open_network
from namedial.recognizer.cache import Arrays

FRAME_SECONDS = 0.08
EPSILON = 1e-5

Vectors = NDArray[np.float32]  # (frames, width), unless noted


class Tensors:
    """The prepared arrays whose names begin alike; of stacked ones, those of one layer."""

    def __init__(self, arrays: Arrays, run: Callable, prefix: str = "", layer: int | None = None) -> None:
        self._arrays, self._run, self._prefix, self._layer = arrays, run, prefix, layer

    @classmethod
    def of(cls, arrays: Arrays) -> Self:
        return cls(arrays, open_network(arrays["product"].tobytes()).run)

    def __getitem__(self, name: str) -> NDArray:
        array = self._arrays[self._prefix + name]
        return array if self._layer is None else array[self._layer]

    def under(self, name: str, layer: int | None = None) -> "Tensors":
        layer = self._layer if layer is None else layer
        return Tensors(self._arrays, self._run, f"{self._prefix}{name}.", layer)

    def product(self, name: str, frames: Vectors) -> Vectors:
        return self._run(None, {"frames": frames, "weights": self[name], "scales": self[f"{name}.scales"]})[0]

    def linear(self, name: str, frames: Vectors) -> Vectors:
        return self.product(f"{name}.weight", frames) + self[f"{name}.bias"]

    def columns(self, name: str, kept: NDArray) -> Callable[[Vectors], Vectors]:
        """A linear layer with only some of its outputs."""
        parts = ("weight", "weight.scales", "bias")
        fewer = {f"{name}.{part}": self[f"{name}.{part}"].take(kept, axis=-1) for part in parts}
        return partial(Tensors(fewer, self._run).linear, name)

    def norm(self, name: str, frames: Vectors) -> Vectors:
        centred = frames - frames.mean(axis=1, keepdims=True)
        centred /= np.sqrt(np.square(centred).mean(axis=1, keepdims=True) + EPSILON)
        return centred * self[f"{name}.weight"] + self[f"{name}.bias"]


def encode(tensors: Tensors, mels: Vectors, deadline: float = math.inf) -> Vectors:
    """A vector for each 80 ms. Raises TimeoutError once the monotonic clock has passed `deadline`."""
    frames = _subsampled(tensors.under("encoder.subsampling"), mels)
    positions = _relative_positions(*frames.shape)
    for number in range(len(tensors["encoder.layers.norm_out.bias"])):
        if time.monotonic() > deadline:
            raise TimeoutError
        layer = tensors.under("encoder.layers", number)
        frames += _feed_forward(layer.under("feed_forward1"), layer.norm("norm_feed_forward1", frames)) / 2
        frames += _attention(layer.under("self_attn"), layer.norm("norm_self_att", frames), positions)
        frames += _convolution(layer.under("conv"), layer.norm("norm_conv", frames))
        frames += _feed_forward(layer.under("feed_forward2"), layer.norm("norm_feed_forward2", frames)) / 2
        frames = layer.norm("norm_out", frames)
    return tensors.linear("encoder_projector", frames)


def sigmoid(values: Vectors) -> Vectors:
    return (np.tanh(values / 2) + 1) / 2


def _swish(values: Vectors) -> Vectors:
    values /= 2
    return values + values * np.tanh(values)


def _subsampled(tensors: Tensors, mels: Vectors) -> Vectors:
    """Three convolutions, each of which halves time and frequency. Images are (time, frequency, channels)."""
    first = tensors["layers.0.weight"].reshape(-1, 9).T
    patches = sliding_window_view(np.pad(mels, 1), (3, 3))[::2, ::2]
    image = (patches.reshape(-1, 9) @ first).reshape(*patches.shape[:2], -1) + tensors["layers.0.bias"]
    for depthwise, pointwise in (("layers.2", "layers.3"), ("layers.5", "layers.6")):
        padded = np.pad(np.maximum(image, 0), ((1, 1), (1, 1), (0, 0)))
        patches = sliding_window_view(padded, (3, 3), axis=(0, 1))[::2, ::2]
        kernel = np.ascontiguousarray(tensors[f"{depthwise}.weight"].transpose(1, 2, 0))
        image = sum(patches[..., a, b] * kernel[a, b] for a, b in np.ndindex(3, 3))
        image += tensors[f"{depthwise}.bias"]
        image = tensors.linear(pointwise, image.reshape(-1, image.shape[2])).reshape(image.shape)
    return tensors.linear("linear", np.maximum(image, 0).transpose(0, 2, 1).reshape(len(image), -1))


def _relative_positions(count: int, width: int) -> Vectors:
    """For the distances from `count - 1` down to `1 - count`."""
    angles = np.arange(count - 1, -count, -1)[:, None] * 10_000.0 ** -(np.arange(0, width, 2) / width)
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(-1, width).astype(np.float32)


def _feed_forward(tensors: Tensors, frames: Vectors) -> Vectors:
    return tensors.product("linear2.weight", _swish(tensors.product("linear1.weight", frames)))


def _attention(tensors: Tensors, frames: Vectors, positions: Vectors) -> Vectors:
    heads, width = tensors["bias_u"].shape
    queries, keys, values, distances = (
        tensors.product(f"{name}_proj.weight", source).reshape(-1, heads, width).transpose(1, 0, 2)
        for name, source in (("q", frames), ("k", frames), ("v", frames), ("relative_k", positions))
    )
    by_distance = (queries + tensors["bias_v"][:, None]) @ distances.transpose(0, 2, 1)
    rows, columns = np.ogrid[: len(frames), : len(frames)]
    scores = (queries + tensors["bias_u"][:, None]) @ keys.transpose(0, 2, 1)
    scores += by_distance[:, rows, len(frames) - 1 - rows + columns]
    shares = np.exp((scores - scores.max(axis=2, keepdims=True)) / math.sqrt(width))
    mixed = shares @ values / shares.sum(axis=2, keepdims=True)
    return tensors.product("o_proj.weight", mixed.transpose(1, 0, 2).reshape(frames.shape))


def _convolution(tensors: Tensors, frames: Vectors) -> Vectors:
    values, gates = np.hsplit(tensors.product("pointwise_conv1.weight", frames), 2)
    kernel = np.ascontiguousarray(tensors["depthwise_conv.weight"].T)
    padded = np.pad(values * sigmoid(gates), ((len(kernel) // 2,) * 2, (0, 0)))
    mixed = sum(padded[tap : tap + len(frames)] * weights for tap, weights in enumerate(kernel))
    scales = tensors["norm.weight"] / np.sqrt(tensors["norm.running_var"] + EPSILON)
    normal = (mixed - tensors["norm.running_mean"]) * scales + tensors["norm.bias"]
    return tensors.product("pointwise_conv2.weight", _swish(normal))
