"""Whisper's encoder, tuned to score the TDNN's states. It hears a whole turn at once, by onnxruntime."""

import hashlib
import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from namedial.recognizer.acoustic.states import StateTable
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.spectrum import FREQUENCIES, Frames

FILE_NAME = "encoder.onnx"
BANDS = 80
SPAN = 512  # frames of 20 ms that attend to each other; a longer turn is heard in equal parts
LOG_RANGE = 8.0  # powers of ten below the loudest band that are told apart, as in Whisper


class Encoder:
    """One serves any number of threads."""

    def __init__(self, path: Path) -> None:
        self._network = open_network(path)
        self._states = self._network.get_modelmeta().custom_metadata_map.get("states")

    def fits(self, states: StateTable) -> bool:
        return self._states == fingerprint(states)

    def scores(self, mels: Frames) -> Frames:
        """(2 * frames, BANDS) to (frames, columns) log likelihoods."""
        parts = np.array_split(mels.reshape(-1, 2, BANDS), -(-len(mels) // (2 * SPAN)))
        return np.concatenate(
            [self._network.run(None, {"mels": part.reshape(-1, BANDS)})[0] for part in parts]
        )


def fingerprint(states: StateTable) -> str:
    return hashlib.sha256(states.language.code.encode() + states.leaves.astype("<i2").tobytes()).hexdigest()


def log_mels(power: Frames) -> Frames:
    """Whisper's input for a whole recording, at any level. The bands above 4 kHz stay at the floor."""
    logs = np.log10(power @ _bank() + np.float32(1e-30))
    return np.maximum(logs - logs.max(initial=-30), -LOG_RANGE) / 4 + np.float32(1.25)


@cache
def _bank() -> Frames:
    """(bins, BANDS): triangles of equal area up to 8 kHz, linear below 1 kHz and logarithmic above."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(8) / step, BANDS + 2)
    edges = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp(step * (mels - 15)))
    bands = [np.interp(FREQUENCIES, edges[band : band + 3], [0, 1, 0]) for band in range(BANDS)]
    return (np.column_stack(bands) * 2 / (edges[2:] - edges[:-2])).astype(np.float32)


def open_network(path: Path | bytes) -> Any:
    """On the caller's thread alone, as calls are spread over the cores already."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_cpu_mem_arena = False  # it would keep the memory of the longest turn
    try:
        return onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors share no narrower class
        raise RecognizerError(
            f"{path!s:.200}: not a network that can be run. Copy or train it again."
        ) from error
