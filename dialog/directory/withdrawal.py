"""Take listings out of a directory's arrays in milliseconds, where building them anew takes many seconds."""

import numpy as np
from numpy.typing import NDArray

from namedial.dialog.directory.indexing import INDEXES
from namedial.dialog.directory.tables import Arrays


def without_rows(arrays: Arrays, gone: NDArray[np.bool_]) -> Arrays:
    """`gone` is by row. The rows keep their numbers, but no name, place or key leads to those any more."""
    changed = {"priors": np.where(gone, 0.0, arrays["priors"])}
    for name in INDEXES:
        rows, fits, starts = (arrays[f"{name}.{part}"] for part in ("rows", "fits", "starts"))
        if len(dropped := np.flatnonzero(gone[rows])):
            changed[f"{name}.rows"] = np.delete(rows, dropped)
            changed[f"{name}.fits"] = np.delete(fits, dropped)
            changed[f"{name}.starts"] = starts - np.searchsorted(dropped, starts)
    return {**arrays, **changed}
