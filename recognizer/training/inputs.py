"""How features are scaled for the network, and projected if the front end ends in LDA."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.tdnn import Weights
from namedial.recognizer.frontend.lda import fit_lda
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.training.network import Tdnn


class Inputs(NamedTuple):
    mean: Frames
    deviation: Frames
    projection: Frames | None = None

    @classmethod
    def fit(cls, features: Frames, states: NDArray[np.int64], lda: bool) -> "Inputs":
        inputs = cls(features.mean(axis=0), features.std(axis=0) + np.float32(1e-4))
        return inputs._replace(projection=fit_lda(inputs(features), states)) if lda else inputs

    @property
    def width(self) -> int:
        return len(self.mean) if self.projection is None else self.projection.shape[1]

    def __call__(self, features: Frames) -> Frames:
        scaled = (features - self.mean) / self.deviation
        return scaled if self.projection is None else scaled @ self.projection

    def export(self, network: Tdnn) -> Weights:
        """The projection and the first layer are both linear, so they become one matrix."""
        weights = network.export(self.mean, self.deviation)
        if self.projection is None:
            return weights
        by_frame = weights.input.reshape(-1, self.width, weights.input.shape[1])
        return weights._replace(input=np.concatenate(self.projection @ by_frame))
