"""Train on whole names and sentences against their rivals: lattice-free maximum mutual information.

The right states may lie a little off their alignment. The rivals are all sequences of states that a
bigram over the states allows. The gradient is the difference between the two sets' state occupancies.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from namedial.recognizer.search.graph import Floats, Ints, offsets

TOLERANCE = 2  # frames that a state may move from its alignment
LANES = 32  # stretches of a batch that are searched side by side, in the CPU's vector registers
LEAK = 1e-3  # the chance of a jump to any state, which also keeps the sums away from zero
MIN_COUNT = 2


class Bigram(NamedTuple):
    """Transitions by source state. A state stays with a chance of one half, as it does in the decoder."""

    starts: Ints
    targets: Ints
    chances: Floats
    priors: Floats  # each state's share of the frames


def estimate_bigram(labels: Iterable[NDArray[np.int64]], states: int) -> Bigram:
    counts = np.zeros((states, states))
    for columns in labels:
        np.add.at(counts, (columns[:-1], columns[1:]), 1)
    priors = (counts.sum(axis=1) + 1) / (counts.sum() + states)
    np.fill_diagonal(counts, 0)
    counts[counts < MIN_COUNT] = 0
    chances = (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1) + np.eye(states)) / 2
    sources, targets = np.nonzero(chances)
    starts = offsets(np.bincount(sources, minlength=states))
    return Bigram(starts, targets.astype("i"), chances[sources, targets].astype("f"), priors.astype("f"))


@njit(cache=True, nogil=True)
def right_occupancy(likelihoods: Floats, columns: NDArray[np.int64]) -> Floats:
    """(frames, states): the chance of each state, over the paths near the alignment `columns`."""
    frames, width = len(columns), 2 * TOLERANCE + 1
    segment = np.zeros(frames, np.int64)
    for frame in range(1, frames):
        segment[frame] = segment[frame - 1] + (columns[frame] != columns[frame - 1])
    states = np.empty(segment[-1] + 1, np.int64)
    states[segment] = columns
    low = segment[np.maximum(np.arange(frames) - TOLERANCE, 0)]
    high = segment[np.minimum(np.arange(frames) + TOLERANCE, frames - 1)]
    forward = np.zeros((frames, width))
    forward[0, 0] = 1
    for frame in range(1, frames):
        for now in range(low[frame], high[frame] + 1):
            for before in range(max(now - 1, low[frame - 1]), min(now, high[frame - 1]) + 1):
                forward[frame, now - low[frame]] += forward[frame - 1, before - low[frame - 1]]
            forward[frame, now - low[frame]] *= likelihoods[frame, states[now]]
        forward[frame] /= forward[frame].sum()
    occupancy = np.zeros_like(likelihoods)
    backward = np.ones(width)
    for frame in range(frames - 1, -1, -1):
        both = forward[frame] * backward
        total = both.sum()
        earlier = np.zeros(width)
        for now in range(low[frame], high[frame] + 1):
            occupancy[frame, states[now]] += both[now - low[frame]] / total
            if frame:
                onward = backward[now - low[frame]] * likelihoods[frame, states[now]]
                for before in range(max(now - 1, low[frame - 1]), min(now, high[frame - 1]) + 1):
                    earlier[before - low[frame - 1]] += onward
        if frame:
            backward = earlier / earlier.sum()
    return occupancy


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def rival_occupancy(stretches: Floats, bigram: Bigram) -> Floats:
    """(lanes, frames, states): the chance of each state over all paths, for likelihoods of that shape."""
    lanes, frames, states = stretches.shape
    starts, targets, chances = bigram.starts, bigram.targets, bigram.chances
    jumps = bigram.priors * np.float32(LEAK)
    likelihoods = np.empty((frames, states, lanes), np.float32)
    forward = np.empty_like(likelihoods)
    total = np.empty(lanes, np.float32)
    for frame in range(frames):
        now, before, heard = forward[frame], forward[frame - 1], likelihoods[frame]
        for lane in range(lanes):
            for state in range(states):
                heard[state, lane] = stretches[lane, frame, state]
        for state in range(states):
            for lane in range(lanes):
                now[state, lane] = jumps[state]
        for state in range(states if frame else 0):
            for arc in range(starts[state], starts[state + 1]):
                target, chance = targets[arc], chances[arc]
                for lane in range(lanes):
                    now[target, lane] += chance * before[state, lane]
        total[:] = 0
        for state in range(states):
            for lane in range(lanes):
                total[lane] += now[state, lane] * heard[state, lane]
        for state in range(states):
            for lane in range(lanes):
                heard[state, lane] /= total[lane]
                now[state, lane] *= heard[state, lane]
    occupancy = np.empty_like(stretches)
    backward = np.ones((states, lanes), np.float32)
    for frame in range(frames - 1, -1, -1):
        now, heard = forward[frame], likelihoods[frame]
        total[:] = 0
        for state in range(states):
            for lane in range(lanes):
                now[state, lane] *= backward[state, lane]
                heard[state, lane] *= backward[state, lane]
                total[lane] += jumps[state] * heard[state, lane]
        for lane in range(lanes):
            for state in range(states):
                occupancy[lane, frame, state] = now[state, lane]
        for state in range(states):
            for lane in range(lanes):
                backward[state, lane] = total[lane]
            for arc in range(starts[state], starts[state + 1]):
                target, chance = targets[arc], chances[arc]
                for lane in range(lanes):
                    backward[state, lane] += chance * heard[target, lane]
    return occupancy
