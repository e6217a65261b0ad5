"""Merge regions that sound alike, until each group has speech enough for the context trees."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from namedial.recognizer.frontend.detectors import REGION_RECIPE
from namedial.recognizer.frontend.pipeline import FrontEnd
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.training.context_trees import fit, moments
from namedial.recognizer.training.corpus import Utterance

GROUPS = 3


def cluster_regions(corpus: Sequence[Utterance], groups: int = GROUPS) -> dict[tuple[str, ...], Frames]:
    """Each group's regions, with the mean and the variance of its frames. No label is a region too."""
    totals: dict[tuple[str, ...], np.ndarray] = {}
    for utterance in corpus:
        region = (utterance.recording.region,)
        totals[region] = totals.get(region, 0) + moments(FrontEnd(REGION_RECIPE)(utterance.samples)).sum(
            axis=0
        )

    def loss(pair: tuple[tuple[str, ...], tuple[str, ...]]) -> float:
        first, second = (totals[group] for group in pair)
        return float(fit(np.stack([first, second, first + second])) @ (1, 1, -1))

    while len(totals) > groups:
        first, second = min(combinations(totals, 2), key=loss)
        totals[tuple(sorted(first + second))] = totals.pop(first) + totals.pop(second)
    gaussians = {}
    for group, total in totals.items():
        mean, square = np.split(total[1:] / total[0], 2)
        gaussians[group] = np.array([mean, np.maximum(square - mean**2, 1e-8)], np.float32)
    return gaussians
