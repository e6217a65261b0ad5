"""Turn Parakeet's published weights into arrays of 8 bits, once, for every process to map."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import onnx.parser
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open

from namedial.recognizer.cache import Arrays
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.hub import model_folder
from namedial.recognizer.transcript import DEFAULT
from namedial.recognizer.transcript.store import (
    CONFIG,
    FILES,
    TOKENIZER,
    TRANSCRIBERS,
    WEIGHTS,
    is_prepared,
    prepared_key,
)

# Processors without VNNI add two products in 16 bits, which larger weights could overflow.
LARGEST_WEIGHT = 64
ROWS = 16  # that are turned at a time, within the processor's cache
LAYER = "encoder.layers."

# Each frame has a scale of its own, and so has each column of the weights.
PRODUCT = """
<ir_version: 8, opset_import: ["" : 17]>
product (float[T, K] frames, int8[K, N] weights, float[N] scales) => (float[T, N] result)
<float levels = {127.0}, float least = {1e-12}, float one = {1.0}, uint8 zero = {128}> {
    sizes = Abs(frames)
    largest = ReduceMax<axes = [1]>(sizes)
    nonzero = Max(largest, least)
    steps = Div(nonzero, levels)
    scaled = Div(frames, steps)
    bytes = QuantizeLinear(scaled, one, zero)
    sums = MatMulInteger(bytes, weights, zero)
    floats = Cast<to = 1>(sums)
    by_column = Mul(floats, scales)
    result = Mul(by_column, steps)
}
"""

log = logging.getLogger(__name__)


def prepare(model: str) -> bool:
    """Fetches the model if it must. Whether it is ready; a folder that holds no such model is a mistake."""
    if is_prepared(model):
        return True
    if (folder := model_folder(model, FILES)) is None:
        return False
    log.info("Preparing the transcriber. This is done once.")
    try:
        arrays = prepared_arrays(folder)
    except (OSError, ValueError, KeyError, TypeError, SafetensorError) as error:
        raise RecognizerError(f"{folder}: not a whole model of the kind of {DEFAULT}: {error}.") from error
    try:
        TRANSCRIBERS.store_arrays(prepared_key(model), arrays)
    except OSError as error:
        advice = "Set NAMEDIAL_CACHE to another folder."
        raise RecognizerError(f"Cannot write to {TRANSCRIBERS.root}: {error.strerror}. {advice}") from None
    return True


def prepared_arrays(folder: Path) -> Arrays:
    """By the publisher's names. The encoder's layers are stacked, as each mapped array holds a descriptor."""
    config = json.loads((folder / CONFIG).read_bytes())
    if config["model_type"] != "parakeet_tdt" or config["encoder_config"]["attention_bias"]:
        raise ValueError(f"{CONFIG} describes another network")
    pieces = json.loads((folder / TOKENIZER).read_bytes())["model"]["vocab"]
    arrays = {
        "pieces": np.array(sorted(pieces, key=pieces.get)),
        "durations": np.array(config["durations"]),
        "product": np.frombuffer(onnx.parser.parse_model(PRODUCT).SerializeToString(), np.uint8),
    }
    layers: dict[str, dict[int, NDArray]] = defaultdict(dict)
    for name, array in _quantized(folder / WEIGHTS):
        if name.startswith(LAYER):
            number, _, part = name.removeprefix(LAYER).partition(".")
            layers[part][int(number)] = array
        else:
            arrays[name] = array
    while layers:
        part, each = layers.popitem()
        arrays[LAYER + part] = np.stack([each[number] for number in range(len(each))])
    return arrays


def _quantized(path: Path) -> Iterator[tuple[str, NDArray]]:
    """A matrix becomes (inputs, outputs) bytes, with its scales beside it."""
    with safe_open(path, "np") as file:
        for name in file.keys():  # noqa: SIM118 (it is no mapping)
            array = file.get_tensor(name).astype(np.float32, copy=False).squeeze()
            if array.ndim != 2 or any(word in name for word in ("depthwise", "embedding", "bias")):
                yield name, array
                continue
            scales = np.maximum(array.max(axis=1), -array.min(axis=1)).clip(min=1e-12) / LARGEST_WEIGHT
            turned = np.empty(array.shape[::-1], np.int8)
            for first in range(0, len(array), ROWS):
                rows = slice(first, first + ROWS)
                turned[:, rows] = np.rint(array[rows] / scales[rows, None]).astype(np.int8).T
            yield name, turned
            yield f"{name}.scales", scales
