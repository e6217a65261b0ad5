"""A language as data: its phones, alphabet, code words and phrases."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from namedial.recognizer.errors import RecognizerError

FOLDER = Path(__file__).parent / "languages"
WORD_EDGE = "#"

Phones = tuple[str, ...]


class OtherReading(NamedTuple):
    letters: str  # a regular expression
    swaps: dict[str, str]
    listed: bool


@dataclass(frozen=True, eq=False)
class Language:
    """Its files in `languages/` and `languages/requests/`, whose comments explain the fields."""

    code: str
    voice: str
    dictionary: str | None
    phones: Phones
    one_letter_words: list[str]
    particles: list[str]
    open_words: list[str]
    whisper_prompt: str
    readings: list[OtherReading]
    classes: dict[str, Phones]
    ipa: dict[str, Phones]
    respelling: dict[str, str]
    letters: dict[str, list[Phones]]
    code_words: dict[str, list[str]]
    example_words: dict[str, list[str]]
    signs: dict[str, list[str]]
    transcriptions: dict[str, list[str]]
    phrases: dict[str, list[str]]
    commands: dict[str, list[str]]
    words: dict[str, list[Phones]]
    says_pairs: bool
    abbreviations: dict[str, list[str]]
    spotted: dict[str, list[str]]
    sentences: dict[str, list[str]]

    @property
    def symbols(self) -> str:
        """All that can be spelled: the letters, then the signs."""
        return "".join([*self.letters, *self.signs])


@cache
def load_language(code: str) -> Language:
    known = sorted(path.stem for path in FOLDER.glob("*.toml"))
    if code not in known:
        raise RecognizerError(f"There is no language {code!r}. Choose one of: {', '.join(known)}.")
    data = tomllib.loads((FOLDER / f"{code}.toml").read_text(encoding="utf-8"))
    data |= tomllib.loads((FOLDER / "requests" / f"{code}.toml").read_text(encoding="utf-8"))
    data.setdefault("dictionary", None)
    data["readings"] = [OtherReading(**reading) for reading in data.get("readings", [])]
    data["phones"] = tuple(data["phones"].split())
    data["sentences"] = {tier: words.split() for tier, words in data["sentences"].items()}
    for table in ("classes", "ipa"):
        data[table] = {key: tuple(phones.split()) for key, phones in data[table].items()}
    for table in ("letters", "words"):
        data[table] = {key: [tuple(way.split()) for way in ways] for key, ways in data[table].items()}
    return Language(code=code, **data)
