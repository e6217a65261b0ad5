"""Fit the weights of a softmax to choices whose right options are known."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from namedial.recognizer.names.scoring.terms import Terms


class Decision(NamedTuple):
    """Options in a softmax of their terms and offsets. `right`: how likely each makes the truth."""

    terms: Sequence[Terms]
    right: Sequence[float]
    weight: float
    offsets: Sequence[float] | None = None


def fit_weights(
    decisions: Iterable[Decision],
    start: Mapping[str, float],
    fixed: Collection[str] = (),
    stiffness: float = 1.0,
) -> dict[str, float]:
    """`stiffness` pulls each weight towards the one before, so that few recordings change little."""
    decisions = [decision for decision in decisions if any(decision.right)]
    if not decisions:
        return dict(start)
    rows = [terms for decision in decisions for terms in decision.terms]
    names = sorted({name for terms in rows for name in terms} | set(start))
    matrix = np.array([[terms.get(name, 0.0) for name in names] for terms in rows], float)
    offsets = np.concatenate([one.offsets or np.zeros(len(one.terms)) for one in decisions])
    with np.errstate(divide="ignore"):
        truths = np.log(np.concatenate([decision.right for decision in decisions], dtype=float))
    sizes, weights = np.array([len(d.terms) for d in decisions]), np.array([d.weight for d in decisions])
    firsts, before = np.cumsum(sizes) - sizes, np.array([start.get(name, 0.0) for name in names])
    free = np.array([name not in fixed for name in names])

    def loss(values: NDArray) -> tuple[float, NDArray]:
        odds, moved = matrix @ values + offsets, values - before
        every, right = (np.logaddexp.reduceat(some, firsts) for some in (odds, odds + truths))
        excess = np.exp(odds - every.repeat(sizes)) - np.exp(odds + truths - right.repeat(sizes))
        gradient = matrix.T @ (excess * weights.repeat(sizes)) + stiffness * moved
        return weights @ (every - right) + stiffness * moved @ moved / 2, gradient * free

    fitted = minimize(loss, before, jac=True, method="BFGS", options={"gtol": 1e-2}).x
    return dict(zip(names, fitted.round(3).tolist(), strict=True))
