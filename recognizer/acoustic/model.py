"""An acoustic model and its file: front end, state table and weights."""

import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from namedial.recognizer.acoustic.modalities import Lookup, Modalities, Switch
from namedial.recognizer.acoustic.states import StateTable
from namedial.recognizer.acoustic.tdnn import Network, Weights
from namedial.recognizer.audio import Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.pipeline import FrontEnd
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.lexicon.language import load_language

FORMAT = 1
SHIPPED = Path(__file__).parent / "models"
FILE_NAME = "tdnn.npz"


@dataclass(frozen=True, eq=False)
class AcousticModel:
    recipe: str
    states: StateTable
    weights: Weights
    lookup: Lookup | None = None  # only if the context trees ask about the speaker or the line

    def save(self, folder: Path) -> None:
        """Plain arrays, with the weights at half precision: loading runs no code."""
        folder.mkdir(parents=True, exist_ok=True)
        partial = folder / f"partial-{FILE_NAME}"
        arrays = {name: array.astype(np.float16) for name, array in self.weights._asdict().items()}
        header = {"format": FORMAT, "language": self.states.language.code, "recipe": self.recipe}
        if self.lookup:
            (names, regions), outputs = self.lookup
            arrays |= {"modalities": np.array(names), "regions": regions, "outputs": outputs}
        np.savez_compressed(partial, leaves=self.states.leaves, **header, **arrays)  # type: ignore[arg-type]
        partial.replace(folder / FILE_NAME)

    @classmethod
    def load(cls, folder: Path) -> "AcousticModel":
        path = folder / FILE_NAME
        try:
            with np.load(path) as file:
                if file["format"] > FORMAT:
                    raise RecognizerError(f"{path}: made by a newer namedial. Upgrade to use it.")
                states = StateTable(load_language(str(file["language"])), file["leaves"])
                weights = Weights(*(file[name].astype(np.float32, order="C") for name in Weights._fields))
                lookup = None
                if "modalities" in file:
                    lookup = Lookup(Modalities(file["modalities"].tolist(), file["regions"]), file["outputs"])
                return cls(str(file["recipe"]), states, weights, lookup)
        except RecognizerError:
            raise
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise RecognizerError(
                f"{path}: not a model. Give a folder that `namedial train` wrote."
            ) from error

    def scores(self, samples: Samples) -> Frames:
        """(frames, columns) log likelihoods of a whole recording."""
        return Scorer(self)(samples, last=True)


class Scorer:
    """One stream of audio, turned into log likelihoods."""

    def __init__(self, model: AcousticModel) -> None:
        self._front_end = FrontEnd(model.recipe)
        self._network = Network(model.weights)
        self._switch = Switch(model.lookup) if model.lookup else None

    def __call__(self, samples: Samples, last: bool = False) -> Frames:
        scores = self._network(self._front_end(samples), last)
        return self._switch(samples, scores) if self._switch else scores


@cache
def shipped_model(language: str) -> AcousticModel:
    return AcousticModel.load(SHIPPED / load_language(language).code)
