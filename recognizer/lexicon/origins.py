"""Read a name as the language that it comes from would have it."""

import re
import tomllib
from functools import cache
from typing import NamedTuple

from anyascii import anyascii

from namedial.recognizer.lexicon.language import FOLDER, Language, Phones


class NameOrigin(NamedTuple):
    """One table of `languages/origins/`, whose comments explain the fields."""

    title: str
    names: re.Pattern[str]
    weight: float
    unlisted_only: bool
    letters: re.Pattern[str]  # a group for each of `sounds`
    sounds: list[Phones]

    def read(self, word: str) -> Phones:
        phones: list[str] = []
        for match in self.letters.finditer(anyascii(word)):
            phones += [p for p in self.sounds[int(str(match.lastgroup)[1:])] if [p] != phones[-1:]]
        return tuple(phones)


def origin_of(word: str, language: Language) -> NameOrigin | None:
    plain = anyascii(word)
    return next((origin for origin in load_origins(language) if origin.names.search(plain)), None)


@cache
def load_origins(language: Language) -> list[NameOrigin]:
    path = FOLDER / "origins" / f"{language.code}.toml"
    data = tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {"origins": {}}
    origins = []
    for title, table in data["origins"].items():
        sounds = [*table["sounds"].items(), *data["sounds"].items()]
        letters = re.compile(
            "|".join(f"(?P<_{index}>{pattern})" for index, (pattern, _) in enumerate(sounds))
        )
        phones = [tuple(way.split()) for _, way in sounds]
        names, unlisted_only = re.compile(table["names"]), table.get("unlisted_only", False)
        origins.append(NameOrigin(title, names, table["weight"], unlisted_only, letters, phones))
    return origins
