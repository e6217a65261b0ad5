"""Bring batches to the device that trains: the CPU, or a GPU that all the other cores feed."""

import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

from namedial.recognizer.acoustic.encoder import SPAN
from namedial.recognizer.training.batches import Batches

MASK_PERIOD, LONGEST_TIME_MASK = 150, 8  # frames of 10 ms


class DeviceBatch(NamedTuple):
    """A `Batch` on the device."""

    features: Tensor
    mels: Tensor
    columns: Tensor
    real: Tensor
    uncrowded: Tensor


def training_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def fast_precision(device: torch.device) -> torch.autocast:
    enabled = device.type == "cuda" or torch.cpu._is_avx512_bf16_supported()
    return torch.autocast(device.type, torch.bfloat16, enabled=enabled)


def feed(batches: Batches, size: int, device: torch.device) -> Iterator[DeviceBatch]:
    """Endless steps of `size` times SPAN frames."""
    workers = (os.cpu_count() or 1) - 1 if device.type == "cuda" else 0
    for step in DataLoader(_Steps(batches, size), None, num_workers=workers, pin_memory=bool(workers)):
        yield DeviceBatch(*(tensor.to(device, non_blocking=True) for tensor in step))


class _Steps(IterableDataset):
    def __init__(self, batches: Batches, size: int) -> None:
        self._batches, self._size = batches, size

    def __iter__(self) -> Iterator[list[np.ndarray]]:
        if worker := get_worker_info():
            self._batches.reseed(worker.seed)
        while True:
            yield list(self._batches.draw(self._size * SPAN))


def masked(features: Tensor) -> Tensor:
    """With a few neighbouring features blanked for a second or two, and short stretches of time."""
    frames, width = features.shape
    periods = -(-frames // MASK_PERIOD)

    def stretch(size: int, longest: int) -> Tensor:
        first, length = (torch.randint(n, (periods, 1), device=features.device) for n in (size, longest + 1))
        places = torch.arange(size, device=features.device)
        return (places >= first) & (places < first + length)

    bands = stretch(width, width // 6) | stretch(width, width // 6)
    blank = bands[:, None, :] | stretch(MASK_PERIOD, LONGEST_TIME_MASK)[:, :, None]
    return features.masked_fill(blank.flatten(0, 1)[:frames], 0)
