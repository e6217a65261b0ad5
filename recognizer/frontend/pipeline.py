"""A front end put together from stages, by a recipe such as "bark,log,rasta,plp+mel,log".

Commas chain stages, starting from the power spectrum; "+" sets chains side by side.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from namedial.recognizer.audio import Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.plp import plp
from namedial.recognizer.frontend.rasta import Rasta
from namedial.recognizer.frontend.spectrum import HOP, Frames, PowerSpectrum, bark_bank, mel_bank

DEFAULT_RECIPE = "bark,log,rasta,plp+mel,log"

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
    "plp": lambda: plp,
}


class FrontEnd:
    """One stream: audio in chunks gives the same frames as audio whole."""

    def __init__(self, recipe: str = DEFAULT_RECIPE, hop: int = HOP) -> None:
        self._spectrum = PowerSpectrum(hop)
        try:
            self._chains = [[STAGES[name]() for name in chain.split(",")] for chain in recipe.split("+")]
        except KeyError as error:
            raise RecognizerError(
                f"The front end {recipe!r} has an unknown stage {error}. Known: {', '.join(STAGES)}."
            ) from error

    def __call__(self, samples: Samples) -> Frames:
        power = self._spectrum(samples)
        outputs = []
        for chain in self._chains:
            frames = power
            for stage in chain:
                frames = stage(frames)
            outputs.append(frames)
        return np.hstack(outputs)
