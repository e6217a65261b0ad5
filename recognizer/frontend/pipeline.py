"""A front end put together from stages, by a recipe such as "bark,log,rasta,plp+mel,log".

Commas chain stages, starting from the power spectrum; "+" sets chains side by side.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from namedial.recognizer.audio import Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.deltas import Deltas
from namedial.recognizer.frontend.normalization import MeanSubtraction, SpectralSubtraction
from namedial.recognizer.frontend.plp import plp
from namedial.recognizer.frontend.rasta import JRasta, Rasta
from namedial.recognizer.frontend.spectrum import HOP, WINDOW, Frames, PowerSpectrum, bark_bank, mel_bank

DEFAULT_RECIPE = "bark,log,rasta,plp+mel,log"
MAX_STAGES = 12

# A stage gives one frame for each frame that it gets, and may remember earlier ones.
Stage = Callable[[Frames], Frames]


@cache
def _bank(weights: Callable[[], Frames]) -> Stage:
    matrix = weights()
    return lambda power: power @ matrix


STAGES: dict[str, Callable[[], Stage]] = {
    "bark": lambda: _bank(bark_bank),
    "mel": lambda: _bank(mel_bank),
    "log": lambda: np.log,
    "rasta": Rasta,
    "jrasta": JRasta,
    "plp": lambda: plp,
    "subtract": SpectralSubtraction,
    "mean": MeanSubtraction,
    "deltas": Deltas,
    "deltas2": lambda: Deltas(2),
}


class Chain:
    """Stages one after another."""

    def __init__(self, recipe: str) -> None:
        try:
            self._stages = [STAGES[name]() for name in recipe.split(",")]
        except KeyError as error:
            raise RecognizerError(
                f"The front end has an unknown stage {error}. Known: {', '.join(STAGES)}, and lda at the end."
            ) from error

    def __call__(self, frames: Frames) -> Frames:
        for stage in self._stages:
            frames = stage(frames)
        return frames


class FrontEnd:
    """One stream: audio in chunks gives the same frames as audio whole."""

    def __init__(self, recipe: str = DEFAULT_RECIPE, hop: int = HOP) -> None:
        self._recipe, self._spectrum = recipe, PowerSpectrum(hop)
        self._chains = [Chain(chain) for chain in recipe.split("+")]

    def __call__(self, samples: Samples) -> Frames:
        power = self._spectrum(samples)
        return np.hstack([chain(power) for chain in self._chains])

    def check(self) -> None:
        """Refuses stages that do not fit together, by trying them on a fading noise."""
        noise = np.random.default_rng(0).normal(0, np.geomspace(0.3, 1e-4, 20 * WINDOW)).astype(np.float32)
        try:
            with np.errstate(all="ignore"):
                fits = self._recipe.count(",") <= MAX_STAGES and np.isfinite(self(noise)).all()
        except (ValueError, ZeroDivisionError):
            fits = False
        if not fits:
            raise RecognizerError(
                f"The stages of the front end {self._recipe!r} do not fit together. "
                f'A bank comes first, and plp needs the log of the bark bank, as in "{DEFAULT_RECIPE}".'
            )
