from itertools import product

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from namedial.recognizer.training.rivals import (  # noqa: E402
    LEAK,
    TOLERANCE,
    estimate_bigram,
    right_occupancy,
    rival_occupancy,
)

FRAMES, STATES = 7, 3
LIKELIHOODS = np.random.default_rng(0).uniform(0.05, 1, (2, FRAMES, STATES)).astype(np.float32)


def occupancy(weighted_paths, likelihoods):
    """The plain reference: every path, one by one."""
    total = np.zeros((FRAMES, STATES))
    for path, weight in weighted_paths:
        total[range(FRAMES), path] += weight * likelihoods[range(FRAMES), path].prod(dtype=float)
    return total / total.sum(axis=1, keepdims=True)


def test_the_rivals_are_all_paths_under_the_bigram():
    bigram = estimate_bigram([np.array([0, 0, 1, 2, 2, 0, 1, 1, 0, 2] * 4)], STATES)
    steps, priors = (tensor.numpy() for tensor in bigram)
    assert steps[0, 0] == pytest.approx(0.5, abs=0.01) and steps[2, 1] < 0.01 < steps[2, 0]
    steps = steps + LEAK * priors
    paths = [
        (path, priors[path[0]] * steps[path[:-1], path[1:]].prod())
        for path in product(range(STATES), repeat=FRAMES)
    ]
    expected = [occupancy(paths, lane) for lane in LIKELIHOODS]
    np.testing.assert_allclose(rival_occupancy(torch.from_numpy(LIKELIHOODS), bigram), expected, atol=1e-5)


def test_the_right_paths_are_those_whose_changes_lie_near_the_alignments():
    paths = [
        (np.repeat([2, 0, 1], [first, second - first, FRAMES - second]), 1)
        for first, second in product(range(1, FRAMES + 1), repeat=2)
        if abs(first - 1) <= TOLERANCE and abs(second - 4) <= TOLERANCE and first < second
    ]
    found = right_occupancy(torch.from_numpy(LIKELIHOODS[0]), torch.tensor([2, 0, 0, 0, 1, 1, 1]))
    np.testing.assert_allclose(found, occupancy(paths, LIKELIHOODS[0]), atol=1e-5)
