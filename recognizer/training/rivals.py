"""Train on whole names and sentences against their rivals: lattice-free maximum mutual information.

The right states may lie a little off their alignment. The rivals are all sequences of states that a
bigram over the states allows. The gradient is the difference between the two sets' state occupancies.
"""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from namedial.recognizer.compiled import njit
from namedial.recognizer.search.graph import Floats

TOLERANCE = 2  # frames that a state may move from its alignment
LEAK = 1e-3  # the chance of a jump to any state, which also keeps the sums away from zero
MIN_COUNT = 2


class Bigram(NamedTuple):
    """A state stays with a chance of one half, as it does in the decoder."""

    chances: Tensor  # (from, to), without the leak; 99 in 100 are zero
    priors: Tensor  # each state's share of the frames


def estimate_bigram(labels: Iterable[NDArray[np.int64]], states: int) -> Bigram:
    counts = np.zeros((states, states))
    for columns in labels:
        np.add.at(counts, (columns[:-1], columns[1:]), 1)
    priors = (counts.sum(axis=1) + 1) / (counts.sum() + states)
    np.fill_diagonal(counts, 0)
    counts[counts < MIN_COUNT] = 0
    chances = (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1) + np.eye(states)) / 2
    return Bigram(torch.from_numpy(chances).float(), torch.from_numpy(priors).float())


def right_occupancy(likelihoods: Tensor, columns: Tensor) -> Tensor:
    """(frames, states): the chance of each state, over the paths near the alignment `columns`."""
    states, segments = torch.unique_consecutive(columns, return_inverse=True)
    frames = torch.arange(len(columns), device=columns.device)
    low = segments[(frames - TOLERANCE).clamp(min=0)]
    high = segments[(frames + TOLERANCE).clamp(max=len(columns) - 1)]
    band = low[:, None] + torch.arange(2 * TOLERANCE + 1, device=columns.device)
    near = states[band.clamp(max=len(states) - 1)]
    shares = _band_occupancy(*(tensor.cpu().numpy() for tensor in (likelihoods.gather(1, near), low, high)))
    return torch.zeros_like(likelihoods).scatter_add_(1, near, torch.from_numpy(shares).to(likelihoods))


@njit(cache=True, nogil=True)
def _band_occupancy(likelihoods: Floats, low: NDArray[np.int64], high: NDArray[np.int64]) -> NDArray:
    """Column `i` of a frame is its segment `low + i`, up to `high`. A path stays, or goes on to the next."""
    frames = len(likelihoods)
    forward, backward = np.zeros(likelihoods.shape), np.zeros(likelihoods.shape)
    forward[0, 0] = backward[-1] = 1
    for frame in range(1, frames):
        for now in range(low[frame], high[frame] + 1):
            for before in range(max(now - 1, low[frame - 1]), min(now, high[frame - 1]) + 1):
                heard = likelihoods[frame, now - low[frame]]
                forward[frame, now - low[frame]] += forward[frame - 1, before - low[frame - 1]] * heard
        forward[frame] /= forward[frame].sum()
    for frame in range(frames - 1, 0, -1):
        for now in range(low[frame], high[frame] + 1):
            onward = backward[frame, now - low[frame]] * likelihoods[frame, now - low[frame]]
            for before in range(max(now - 1, low[frame - 1]), min(now, high[frame - 1]) + 1):
                backward[frame - 1, before - low[frame - 1]] += onward
        backward[frame - 1] /= backward[frame - 1].sum()
    both = forward * backward
    return both / both.sum(axis=1).reshape(-1, 1)


def rival_occupancy(stretches: Tensor, bigram: Bigram) -> Tensor:
    """(stretches, frames, states): the chance of each state over all paths, for likelihoods of that shape."""
    with warnings.catch_warnings(action="ignore"):  # that sparse tensors are in beta
        onward, back = bigram.chances.T.to_sparse_csr(), bigram.chances.to_sparse_csr()
    heard = stretches.permute(1, 2, 0).contiguous()
    forward, totals, expected = [], [], bigram.priors[:, None]
    leak = LEAK * expected
    for frame in heard:
        now = expected * frame
        totals.append(now.sum(dim=0, keepdim=True))
        forward.append(now.div_(totals[-1]))
        expected = (onward @ now).add_(leak)
    backward = [torch.ones_like(heard[0])]
    for frame in heard.div(torch.stack(totals)).unbind()[:0:-1]:
        ahead = backward[-1] * frame
        backward.append((back @ ahead).add_(leak.T @ ahead))
    return torch.stack(forward).mul_(torch.stack(backward[::-1])).permute(2, 0, 1).contiguous()
