"""All that the recognizer knows of a language before it sees a list of names."""

from functools import cached_property, lru_cache
from pathlib import Path

from namedial.recognizer.acoustic.model import SHIPPED, AcousticModel, shipped_model
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon import trigrams
from namedial.recognizer.names.loops import Loops
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.search.inventory import Inventory


class Model:
    """A model folder holds the acoustic model, and may hold trigrams and a tuning of its own."""

    def __init__(self, acoustic: AcousticModel, folder: Path) -> None:
        self.acoustic, self.language, self.folder = acoustic, acoustic.states.language, folder
        self.tuning = Tuning.load(_holder(folder, "tuning.json", self.language.code))
        self.trigrams = trigrams.Trigrams.load(_holder(folder, trigrams.FILE_NAME, self.language.code))

    @cached_property
    def inventory(self) -> Inventory:
        return Inventory(self.acoustic.states)

    @cached_property
    def loops(self) -> Loops:
        return Loops(self.inventory, self.trigrams)


@lru_cache(maxsize=4)
def load_model(language: str = "en", folder: Path | None = None) -> Model:
    """The shipped model of a language, or the one that `namedial train` wrote to `folder`."""
    if folder is None:
        return Model(shipped_model(language), SHIPPED / language)
    model = Model(AcousticModel.load(folder), folder)
    if model.language.code != language:
        raise RecognizerError(f"{folder}: a model of another language. Add --language {model.language.code}.")
    return model


def _holder(folder: Path, name: str, language: str) -> Path:
    return folder if (folder / name).exists() else SHIPPED / language
