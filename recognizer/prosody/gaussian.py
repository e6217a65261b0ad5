"""A Gaussian classifier with full covariances, and the greedy selection of its features."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.prosody.filters import Floats

_RIDGE = 0.01  # share of a feature's overall variance added to every subclass's
_POOLING = 0.5  # weight of the shared covariance, without which the broadest class claims every extreme
_SHARPNESSES = (0.4, 0.5, 0.65, 0.8, 1.0, 1.2)
_LEAST_GAIN = 0.0003  # nats of held-out loss for which a feature is worth adding
_FOLDS = 3


class Examples(NamedTuple):
    """`rows`: (n, features). A label is "class" or "class/subclass": each label gets a Gaussian."""

    rows: Floats
    labels: NDArray[np.str_]
    speakers: NDArray[np.str_]

    def where(self, mask: NDArray[np.bool_]) -> "Examples":
        return Examples(self.rows[mask], self.labels[mask], self.speakers[mask])

    @property
    def classes(self) -> NDArray[np.str_]:
        return np.char.partition(self.labels, "/")[:, 0]


@dataclass(frozen=True)
class Classifier:
    """Features are clipped to `limits`, as a Gaussian's tails say nothing about real speech.

    `sharpness` scales the log likelihoods, which calibrates the posteriors.
    """

    columns: Sequence[int]
    labels: Sequence[str]
    shares: Floats  # of each label within its class
    means: Floats
    covariances: Floats
    limits: Floats
    sharpness: float = 1.0

    @classmethod
    def fit(cls, examples: Examples, columns: Sequence[int], sharpness: float = 1.0) -> "Classifier":
        limits = np.percentile(examples.rows[:, columns], (1, 99), axis=0)
        rows = np.clip(examples.rows[:, columns], *limits)
        ridge = np.diag(_RIDGE * rows.var(axis=0) + 1e-4)
        labels = np.unique(examples.labels).tolist()
        groups = [rows[examples.labels == label] for label in labels]
        counts = np.array([len(group) for group in groups])
        classes = np.array([label.partition("/")[0] for label in labels])
        shares = counts / ((classes[:, None] == classes) @ counts)
        means = np.array([group.mean(axis=0) for group in groups])
        covariances = np.array([np.cov(group.T, bias=True) + ridge for group in groups])
        covariances += _POOLING * (np.average(covariances, axis=0, weights=counts) - covariances)
        return cls(list(columns), labels, shares, means, covariances, limits, sharpness)

    @cached_property
    def classes(self) -> list[str]:
        return sorted({label.partition("/")[0] for label in self.labels})

    def log_likelihoods(self, rows: Floats) -> Floats:
        """(n, classes), before `sharpness`."""
        whiteners, constants, members = self._terms
        centred = np.clip(rows[:, self.columns], *self.limits) - self.means[:, None]
        scores = constants[:, None] - 0.5 * np.square(centred @ whiteners).sum(axis=2)
        return np.log(np.exp(scores - scores.max(axis=0)).T @ members + 1e-12)

    def posteriors(self, row: Floats, priors: Mapping[str, float] | None = None) -> dict[str, float]:
        """With no priors, the classes are taken to be equally likely."""
        odds = np.exp(self.sharpness * self.log_likelihoods(row[None])[0])
        if priors:
            odds *= [priors[name] for name in self.classes]
        return dict(zip(self.classes, (odds / odds.sum()).tolist(), strict=True))

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, Floats]:
        whiteners = np.linalg.cholesky(np.linalg.inv(self.covariances))
        constants = np.log(self.shares) - 0.5 * np.linalg.slogdet(self.covariances)[1]
        members = [[label.partition("/")[0] == name for name in self.classes] for label in self.labels]
        return whiteners, constants, np.array(members, np.float64)

    def to_json(self, names: Sequence[str]) -> dict[str, Any]:
        arrays = {key: getattr(self, key).round(5).tolist() for key in _ARRAYS}
        features = [names[column] for column in self.columns]
        return {"features": features, "labels": self.labels, "sharpness": self.sharpness, **arrays}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], names: Sequence[str]) -> "Classifier":
        columns = [names.index(feature) for feature in stored["features"]]
        arrays = {key: np.array(stored[key]) for key in _ARRAYS}
        return cls(columns, stored["labels"], sharpness=stored["sharpness"], **arrays)


_ARRAYS = ("shares", "means", "covariances", "limits")


class Validation(NamedTuple):
    """Results on speakers who were left out of the fit. Both figures weigh the classes equally."""

    loss: float
    right: float
    sharpness: float


def validate(examples: Examples, columns: Sequence[int]) -> Validation:
    return _Folds(examples).validate(columns)


def select(examples: Examples, candidates: Sequence[int], most: int) -> tuple[Classifier, Validation]:
    """Add the feature that most lowers the held-out loss, until none does or there are `most`."""
    folds = _Folds(examples)
    columns: list[int] = []
    best = Validation(np.inf, 0.0, 1.0)
    while len(columns) < min(most, len(candidates)):
        result, column = min(
            (folds.validate([*columns, column]), column) for column in candidates if column not in columns
        )
        if result.loss > best.loss - _LEAST_GAIN:
            break
        columns.append(column)
        best = result
    return Classifier.fit(examples, columns, best.sharpness), best


class _Folds:
    def __init__(self, examples: Examples) -> None:
        fold = np.unique(examples.speakers, return_inverse=True)[1] % _FOLDS
        self._splits = [(examples.where(fold != k), examples.rows[fold == k]) for k in range(_FOLDS)]
        classes = examples.classes[np.argsort(fold, kind="stable")]
        _, self._truth, counts = np.unique(classes, return_inverse=True, return_counts=True)
        self._weights = 1 / (counts[self._truth] * len(counts))

    def validate(self, columns: Sequence[int]) -> Validation:
        scores = np.vstack([Classifier.fit(seen, columns).log_likelihoods(new) for seen, new in self._splits])
        margins = scores.T - scores[np.arange(len(scores)), self._truth]
        loss, sharpness = min(
            (float(self._weights @ np.log(np.exp(factor * margins).sum(axis=0))), factor)
            for factor in _SHARPNESSES
        )
        return Validation(loss, float(self._weights @ (scores.argmax(axis=1) == self._truth)), sharpness)
