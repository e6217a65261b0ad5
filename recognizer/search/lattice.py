"""Rank the marks of a search whose labelled arcs all lead to one hub."""

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.compiled import njit
from namedial.recognizer.search.graph import EMPTY, Floats, Ints

# For a path that is not at the hub when the audio ends, as when the last letter was badly heard.
_LEFT_OVER_FRAME = 1.0


def ranked_labels(marks: NDArray, frames: int, beam: float) -> tuple[Ints, Floats]:
    """Each label within `beam` of the best whole path, and how far it is behind. Best first."""
    losses = _losses(marks, frames)
    near = np.flatnonzero(losses <= beam)
    near = near[np.argsort(losses[near], kind="stable")]
    near = near[np.sort(np.unique(marks["label"][near], return_index=True)[1])]
    return marks["label"][near], losses[near]


@njit(cache=True, nogil=True)
def _losses(marks: NDArray, frames: int) -> Floats:
    """A backward pass: all marks of one frame share their future."""
    losses = np.full(len(marks), np.inf, np.float32)
    if not len(marks):
        return losses
    best = np.full(frames + 1, -np.inf, np.float32)
    for mark in marks:
        best[mark.frame] = max(best[mark.frame], mark.score)
    last = marks[-1]["frame"]
    future = np.full(frames + 1, np.inf, np.float32)
    for frame in range(last + 1):
        future[frame] = max(best[last] - best[frame], 0) + (last - frame) * _LEFT_OVER_FRAME
    for index in range(len(marks) - 1, -1, -1):
        mark = marks[index]
        losses[index] = future[mark.frame] + best[mark.frame] - mark.score
        if mark.previous != EMPTY:
            before = marks[mark.previous]["frame"]
            future[before] = min(future[before], losses[index])
    return losses
