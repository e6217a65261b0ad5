"""Tell which language a caller names, or speaks."""

import re
import tomllib
from functools import cache
from importlib.resources import files

from anyascii import anyascii

LEAST_WORDS = 2  # of a language's common ones
LEAST_SHARE = 0.4  # of the transcript's words


@cache
def _languages() -> dict[str, dict[str, list[str] | str]]:
    return tomllib.loads((files("namedial.dialog") / "foreign.toml").read_text(encoding="utf-8"))


@cache
def _codes() -> dict[str, str]:
    return {anyascii(name).lower(): code for code, each in _languages().items() for name in each["names"]}


def foreign_codes() -> list[str]:
    return sorted(_languages())


def language_named(name: str) -> str | None:
    """The code of the language that has this name."""
    return _codes().get(anyascii(name).lower())


def language_spoken(text: str) -> str | None:
    """The code of the language whose common words make up much of a transcript."""
    words = re.findall(r"[\w']+", text.lower())
    counts = {
        code: len(set(words) & set(str(each.get("words", "")).split())) for code, each in _languages().items()
    }
    best = max(counts, key=lambda code: counts[code])
    return best if counts[best] >= max(LEAST_WORDS, LEAST_SHARE * len(set(words))) else None
