"""All that the recognizer knows of a language before it sees a list of names."""

import shutil
from functools import cached_property, lru_cache
from pathlib import Path

from namedial.recognizer.acoustic.encoder import FILE_NAME as ENCODER_FILE
from namedial.recognizer.acoustic.encoder import Encoder
from namedial.recognizer.acoustic.model import SHIPPED, AcousticModel, shipped_model
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon import trigrams
from namedial.recognizer.names.grammar.loops import Loops
from namedial.recognizer.names.grammar.prices import Prices
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.search.inventory import Inventory


class LanguagePack:
    """A model folder holds the acoustic model, and may hold trigrams, an encoder and a tuning of its own."""

    def __init__(self, acoustic: AcousticModel, folder: Path) -> None:
        self.acoustic, self.language, self.folder = acoustic, acoustic.states.language, folder
        self.tuning = Tuning.load(folder).over(Tuning.load(SHIPPED / self.language.code))
        self.prices = Prices(self.tuning.grammar)
        self.trigrams = trigrams.Trigrams.load(_holder(folder, trigrams.FILE_NAME, self.language.code))

    def copy_weights(self, folder: Path) -> None:
        """The shipped encoder is not copied, so that the copy gets those of later releases."""
        encoders = [] if self.folder.parent == SHIPPED else self.folder.glob(ENCODER_FILE)
        for path in [*self.folder.glob("*.npz"), *encoders]:
            shutil.copyfile(path, folder / path.name)

    @cached_property
    def inventory(self) -> Inventory:
        return Inventory(self.acoustic.states)

    @cached_property
    def encoder(self) -> Encoder | None:
        """The shipped one also serves an adapted model, which has the same states."""
        path = _holder(self.folder, ENCODER_FILE, self.language.code) / ENCODER_FILE
        encoder = Encoder(path) if path.exists() else None
        return encoder if encoder and encoder.fits(self.acoustic.states) else None

    @cached_property
    def loops(self) -> Loops:
        return Loops(self.inventory, self.trigrams, self.prices)


@lru_cache(maxsize=4)
def load_model(language: str = "en", folder: Path | None = None) -> LanguagePack:
    """The shipped model of a language, or the one that `namedial train` wrote to `folder`."""
    if folder is None:
        return LanguagePack(shipped_model(language), SHIPPED / language)
    model = LanguagePack(AcousticModel.load(folder), folder)
    if model.language.code != language:
        raise RecognizerError(f"{folder}: a model of another language. Add --language {model.language.code}.")
    return model


def _holder(folder: Path, name: str, language: str) -> Path:
    return folder if (folder / name).exists() else SHIPPED / language
