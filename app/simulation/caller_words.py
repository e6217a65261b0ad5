"""What a synthetic caller says in a language, where no one has written the calls down."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple


class CallerWords(NamedTuple):
    yes: str
    no: str
    dont_know: str
    department: list[str]  # with {name}
    change: list[str]  # with {other} and {name}
    extension: list[str]  # with {digits}
    need: list[str]
    human: list[str]
    urgent: list[str]


@cache
def caller_words(language: str) -> CallerWords:
    text = (files("namedial.app.simulation") / "caller_words.toml").read_text(encoding="utf-8")
    return CallerWords(**tomllib.loads(text)[language])
