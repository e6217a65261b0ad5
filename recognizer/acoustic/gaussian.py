"""The Gaussian HMM: three states a phone, every 10 ms, each a mixture of diagonal Gaussians."""

import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from namedial.recognizer.audio import Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.deltas import REACH, slopes
from namedial.recognizer.frontend.pipeline import FrontEnd
from namedial.recognizer.frontend.spectrum import Frames

STATES_PER_PHONE = 3
RECIPE = "bark,log,plp"
FILE_NAME = "gaussian.npz"
FORMAT = 1


def gaussian_features(samples: Samples, recipe: str = RECIPE) -> Frames:
    """Cepstra with their first and second deltas. The caller subtracts the speaker's mean."""
    cepstra = FrontEnd(recipe)(samples)
    first = _deltas(cepstra)
    return np.hstack([cepstra, first, _deltas(first)])


def _deltas(frames: Frames) -> Frames:
    if not len(frames):
        return frames
    return slopes(np.pad(frames, ((REACH, REACH), (0, 0)), mode="edge"))


@dataclass(frozen=True)
class GaussianModel:
    """State `3 * p + k` is part `k` of the language's phone `p`. Silence follows the last phone."""

    means: Frames  # (components, states, features)
    variances: Frames
    log_weights: Frames  # (components, states)

    def save(self, folder: Path) -> None:
        partial = folder / f"partial-{FILE_NAME}"
        np.savez(
            partial, format=FORMAT, means=self.means, variances=self.variances, log_weights=self.log_weights
        )
        partial.replace(folder / FILE_NAME)

    @classmethod
    def load(cls, folder: Path) -> "GaussianModel":
        path = folder / FILE_NAME
        try:
            with np.load(path) as file:
                version, model = (
                    file.get("format", FORMAT),
                    cls(file["means"], file["variances"], file["log_weights"]),
                )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise RecognizerError(
                f"{path}: not a model. Give a folder that `namedial train` wrote."
            ) from error
        if version > FORMAT:
            raise RecognizerError(f"{path}: made by a newer namedial. Upgrade to use it.")
        return model

    def scores(self, features: Frames) -> Frames:
        """(frames, states) log likelihoods, each by its mixture's best component."""
        matrix, bias = self._linear_form
        terms = np.hstack([features, features**2]) @ matrix
        terms += bias
        return terms.reshape(len(features), *self.log_weights.shape).max(axis=1)

    def component_scores(self, features: Frames, state: int) -> Frames:
        """(frames, components) for one state."""
        matrix, bias = self._linear_form
        states = self.log_weights.shape[1]
        return np.hstack([features, features**2]) @ matrix[:, state::states].copy() + bias[state::states]

    @cached_property
    def _linear_form(self) -> tuple[Frames, Frames]:
        precisions = 1 / self.variances
        matrix = np.concatenate([self.means * precisions, -precisions / 2], axis=2)
        bias = self.log_weights - (self.means**2 * precisions + np.log(2 * np.pi * self.variances)).sum(2) / 2
        return matrix.reshape(bias.size, -1).T.astype(np.float32), bias.ravel().astype(np.float32)
