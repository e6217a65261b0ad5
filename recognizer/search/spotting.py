"""Spot spoken names anywhere in a finished turn, one name at a time over all frames.

The beam search goes frame by frame, so a badly heard start loses a name for good. Here a name is given up
only by its own score. That score is a gain: how much better than a filler the name explains its frames.
A row holds the best gain of the states so far, for each number of frames that have passed.
"""

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.compiled import njit
from namedial.recognizer.search.graph import EMPTY, Floats, Graph, Ints
from namedial.recognizer.search.trees import Ways

MAX_DEPTH = 82  # phones
_NEVER = np.float32(-1e30)


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _through_phone(
    rows: Floats,
    depth: int,
    first: int,
    last: int,
    gains: Floats,
    a: int,
    b: int,
    weight: float,
    floor: float,
) -> tuple[int, int, np.float32]:
    """Fills row `depth + 1` through the states `a` and `b`. Only `first` to `last` of a row are alive."""
    in_a = in_b = best = _NEVER
    low, high = rows.shape[1], -1
    for frame in range(first, gains.shape[1]):
        in_b = max(in_a, in_b) + gains[b, frame]
        in_a = max(in_a, rows[depth, frame] + weight if frame <= last else _NEVER) + gains[a, frame]
        rows[depth + 1, frame + 1] = in_b
        if in_b >= floor:
            low, high, best = min(low, frame + 1), frame + 1, max(best, in_b)
        elif frame >= last and in_a < floor:
            break
    return low, high, best


@njit(cache=True, nogil=True, fastmath=True)
def spot_in_trees(graph: Graph, hub: int, phones: Ints, gains: Floats, beam: float) -> tuple[Ints, Floats]:
    """The labels of the pronunciation trees at `hub` whose gain, with their prior, never falls by `beam`.

    `phones`: (units, 2), the columns of the units that are phones. `gains`: (columns, frames).
    """
    starts, targets, units, weights, labels = graph
    rows = np.zeros((MAX_DEPTH + 1, gains.shape[1] + 1), np.float32)
    stack = np.empty((MAX_DEPTH + 1, 4), np.int64)  # next arc, end of the arcs, first and last frame
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = starts[hub], starts[hub + 1], 0, gains.shape[1]
    floors = np.full(MAX_DEPTH + 1, -beam, np.float32)
    found, scores, depth = [], [], 0
    while depth >= 0:
        arc, first, last = stack[depth, 0], stack[depth, 2], stack[depth, 3]
        if arc == stack[depth, 1]:
            depth -= 1
            continue
        stack[depth, 0] += 1
        unit, node = units[arc], targets[arc]
        if unit == EMPTY and node == hub and depth:
            found.append(labels[arc])
            scores.append(rows[depth, first : last + 1].max() + weights[arc])
        elif 0 <= unit < len(phones) and depth < MAX_DEPTH:
            a, b = phones[unit, 0], phones[unit, 1]
            low, high, best = _through_phone(
                rows, depth, first, last, gains, a, b, weights[arc], floors[depth]
            )
            if high >= 0:
                depth += 1
                stack[depth, 0], stack[depth, 1] = starts[node], starts[node + 1]
                stack[depth, 2], stack[depth, 3] = low, high
                floors[depth] = max(floors[depth - 1], best - beam)
    return np.array(found, np.int32), np.array(scores, np.float32)


@njit(cache=True, nogil=True, fastmath=True)
def spot_pairs(
    firsts: Ways,
    seeds: NDArray[np.intp],
    seconds: Ways,
    partners: NDArray[np.intp],
    leaves: NDArray[np.int16],
    gains: Floats,
    backward: bool,
    beam: float,
) -> Floats:
    """The gain of each name `seeds[i]` with `partners[i]` after it. Equal seeds should stand together.

    `backward`: the partner comes before the seed, and `gains` runs from the last frame to the first.
    """
    frames = gains.shape[1]
    rows, ends = np.empty((MAX_DEPTH + 1, frames + 1), np.float32), np.empty(frames + 1, np.float32)
    totals = np.empty(len(seeds), np.float32)
    floor, first = _NEVER, 0
    for pair in range(len(seeds)):
        if pair == 0 or seeds[pair] != seeds[pair - 1]:
            rows[0] = 0
            _spot(firsts, seeds[pair], leaves, gains, backward, rows, 0, np.float32(-beam), ends)
            for frame in range(frames + 1):
                rows[0, frame] = max(ends[frame], rows[0, frame - 1] if frame else _NEVER)
            floor = np.float32(max(rows[0, frames] - beam, _NEVER / 2))
            first = int(np.searchsorted(rows[0], floor))
        totals[pair] = _spot(seconds, partners[pair], leaves, gains, backward, rows, first, floor, ends)
    return totals


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _spot(
    ways: Ways,
    name: int,
    leaves: NDArray[np.int16],
    gains: Floats,
    backward: bool,
    rows: Floats,
    start: int,
    floor: float,
    ends: Floats,
) -> np.float32:
    """Goes on from row 0 through the name's ways. `ends` gets their last rows; the result is its best."""
    symbols, edge, best = ways.symbols, leaves.shape[1], _NEVER
    ends[:] = _NEVER
    for way in range(ways.firsts[name], ways.firsts[name + 1]):
        begin, end = ways.starts[way], ways.starts[way + 1]
        first, last = start, gains.shape[1]
        for depth in range(end - begin):
            at = end - 1 - depth if backward else begin + depth
            left, right = symbols[at - 1] if at > begin else edge, symbols[at + 1] if at + 1 < end else edge
            a, b = (
                leaves[left, symbols[at], right, int(backward)],
                leaves[left, symbols[at], right, 1 - backward],
            )
            weight = np.float32(0) if depth else ways.weights[way]
            first, last, _ = _through_phone(rows, depth, first, last, gains, a, b, weight, floor)
            if last < 0:
                break
        for frame in range(first, last + 1):
            ends[frame] = max(ends[frame], rows[end - begin, frame])
            best = max(best, ends[frame])
    return best
