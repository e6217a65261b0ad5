"""Outputs that depend on the speaker and the line, and the look-up table that chooses among them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.tdnn import STACK
from namedial.recognizer.audio import Samples
from namedial.recognizer.frontend.spectrum import HOP, Frames, PowerSpectrum

# Where one level of a modality ends and the next begins: Hz, syllables a second, dB.
EDGES = {"gender": (160.0,), "rate": (3.6, 4.4), "noise": (20.0, 32.0)}
LOOK_AHEAD = 2  # frames of scores; even the smallest network waits as long


class Modalities(NamedTuple):
    """`regions`: (groups, 2, features), as `detectors.Region` takes them; empty unless "region" is named."""

    names: Sequence[str]
    regions: Frames

    @property
    def edges(self) -> list[Sequence[float]]:
        between_regions = (np.arange(1, len(self.regions)) - 0.5).tolist()
        return [EDGES.get(name, between_regions) for name in self.names]

    @property
    def levels(self) -> tuple[int, ...]:
        return tuple(len(edges) + 1 for edges in self.edges)


class Lookup(NamedTuple):
    """`outputs[combination, column]` is the network's output that scores a column of the search."""

    modalities: Modalities
    outputs: NDArray[np.int16]


class Tracker:
    """One stream of audio, and the combination of levels that held at each of its frames."""

    def __init__(self, modalities: Modalities, hop: int = HOP) -> None:
        # Imported here, as most models have no modalities and scipy.signal is slow to load.
        from namedial.recognizer.frontend import detectors

        self._modalities, self._spectrum = modalities, PowerSpectrum(hop)
        makers: dict[str, Callable[[], detectors.Detector]] = {
            "gender": lambda: detectors.Pitch(hop),
            "rate": detectors.Rate,
            "noise": detectors.Noise,
            "region": lambda: detectors.Region(modalities.regions),
        }
        self._detectors = [makers[name]() for name in modalities.names]
        self._combinations = np.zeros(0, np.intp)

    def feed(self, samples: Samples) -> "Tracker":
        power = self._spectrum(samples)
        pairs = zip(self._detectors, self._modalities.edges, strict=True)
        levels = [np.digitize(detector(samples, power), edges) for detector, edges in pairs]
        self._combinations = np.append(
            self._combinations, np.ravel_multi_index(levels, self._modalities.levels)
        )
        return self

    def combinations(self, frames: NDArray[np.intp]) -> NDArray[np.intp]:
        """For frames of scores."""
        return self._combinations[np.minimum((frames + LOOK_AHEAD) * STACK, len(self._combinations) - 1)]


class Switch:
    """One stream of the network's outputs, turned into the search's columns."""

    def __init__(self, lookup: Lookup) -> None:
        self._outputs, self._tracker = lookup.outputs, Tracker(lookup.modalities)
        self._frames = 0

    def __call__(self, samples: Samples, scores: Frames) -> Frames:
        combinations = self._tracker.feed(samples).combinations(self._frames + np.arange(len(scores)))
        self._frames += len(scores)
        return np.take_along_axis(scores, self._outputs[combinations], axis=1)
