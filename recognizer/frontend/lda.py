"""Linear discriminant analysis: the directions in which the states differ most."""

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from namedial.recognizer.frontend.spectrum import Frames

DIMENSIONS = 16
RIDGE = 1e-4  # of the mean variance, as some features are sums of others


def split_lda(recipe: str) -> tuple[str, bool]:
    """The recipe without a closing "lda", and whether it had one.

    The projection is learned in training, and then becomes part of the network's first layer.
    """
    return recipe.removesuffix(",lda"), recipe.endswith(",lda")


def fit_lda(features: Frames, states: NDArray[np.int64]) -> Frames:
    """(features, at most DIMENSIONS), best first. Inside a state, each output has a variance of 1."""
    _, classes, counts = np.unique(states, return_inverse=True, return_counts=True)
    means = np.zeros((len(counts), features.shape[1]))
    np.add.at(means, classes, features)
    centres = (means / counts[:, None])[classes]
    within = np.cov(features - centres, rowvar=False)
    within += RIDGE * np.trace(within) / len(within) * np.eye(len(within))
    _, directions = scipy.linalg.eigh(np.cov(centres, rowvar=False), within)
    return directions[:, ::-1][:, :DIMENSIONS].astype(np.float32)
