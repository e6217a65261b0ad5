"""A language as the dialog needs it: prompts, number words, keypad letters, synonyms and nicknames."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from anyascii import anyascii

_FOLDER = files("namedial.dialog") / "languages"


@dataclass(frozen=True, eq=False)
class DialogLanguage:
    code: str
    prompts: Mapping[str, str]
    digits: Sequence[str]
    digit_group: int
    emergency_numbers: Sequence[str]
    symbols: Mapping[str, str]  # how characters that are not plain letters are read out
    keys: Mapping[str, str]  # the key of each plain letter
    letter_forms: Mapping[str, Sequence[str]]
    particles: frozenset[str]
    nicknames: Mapping[str, Sequence[str]]  # by the given name in lower case
    outline_rules: Sequence[tuple[str, str]]
    names: Mapping[str, Sequence[str]]  # the words that choose another language, by its code
    titles: Mapping[str, Sequence[str]]  # by the title as it is said: the written ones that it fits
    other_titles: Mapping[str, Sequence[str]]  # and those that it rules out
    synonyms: Sequence[Sequence[str]]
    related: Sequence[Sequence[str]]
    general_words: frozenset[str]
    joining_words: frozenset[str]
    department_of: str  # with {name}: the department that teaches a language
    yes_words: frozenset[str]  # with which a sentence answers a question
    no_words: frozenset[str]
    ordinals: Sequence[Sequence[str]]  # the words for the first of a choice, the second, and so on
    wish_words: Mapping[str, Sequence[str]]  # by the intent
    duty_words: Sequence[str]  # in a request for whoever has a duty, and in the name of a listing for that
    emergency_words: Sequence[str]  # with which a caller declares one, whatever else they ask for
    patient_words: Sequence[str]  # in the name of a listing that can find a patient

    def outline(self, name: str) -> str:
        """The same string for names that may sound alike, such as Meyer and Maier."""
        outline = anyascii(name).lower()
        for pattern, replacement in self.outline_rules:
            outline = re.sub(pattern, replacement, outline)
        return outline


def language_codes() -> list[str]:
    return sorted(
        file.name.removesuffix(".toml") for file in _FOLDER.iterdir() if file.name.endswith(".toml")
    )


@cache
def load_language(code: str) -> DialogLanguage:
    """`code` is one of `language_codes()`."""
    data = tomllib.loads((_FOLDER / f"{code}.toml").read_text(encoding="utf-8"))
    keypad, departments = data["keypad"], data["departments"]
    return DialogLanguage(
        code=code,
        prompts=data["prompts"],
        digits=data["numbers"]["digits"],
        digit_group=data["numbers"]["group"],
        emergency_numbers=data["numbers"]["emergency"],
        symbols=data["symbols"],
        keys={letter: key for key, letters in keypad["keys"].items() for letter in letters},
        letter_forms=keypad["forms"],
        particles=frozenset(keypad["particles"]),
        nicknames={given.casefold(): short for given, short in data["nicknames"].items()},
        outline_rules=data["sounds"]["outline"],
        names=data["languages"],
        titles=data["titles"]["fit"],
        other_titles=data["titles"]["rule_out"],
        synonyms=departments["synonyms"],
        related=departments["related"],
        general_words=frozenset(departments["general_words"].split()),
        joining_words=frozenset(departments["joining_words"].split()),
        department_of=departments["of_a_language"],
        yes_words=frozenset(data["sentences"]["yes"]),
        no_words=frozenset(data["sentences"]["no"]),
        ordinals=data["sentences"]["ordinals"],
        wish_words=data["sentences"]["wishes"],
        duty_words=data["sentences"]["duty"],
        emergency_words=data["sentences"]["emergency"],
        patient_words=departments["for_patients"],
    )
