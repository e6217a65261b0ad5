"""Finds the surname and the given name in a name as people write it."""

import re
from enum import Enum, auto
from functools import cache
from typing import Any

_NONE: dict[str, Any] = {}
_TITLES = re.compile(
    r"(?:(?:(?:Dr|Prof|Mr|Mrs|Ms|Mx|Rev)(?:\.?-\w+\.|\.|(?= ))|(?:Dipl|Priv)\.-?\w+\.(?: ?\(FH\))?"
    r"|(?:med|dent|vet|rer|nat|pol|phil|jur|habil|Ing|Mag|h\. ?c)\."
    r"|(?:Herr|Frau|Miss|Professor|Doctor)(?= )) ?)+"
)
_SUFFIXES = re.compile(
    r"(?:(?:, ?| )(?:[JS]r\.?|JR\.?|jun\.|sen\.|II|III|IV|Ph\.? ?D\.?|M\.D\.|Esq\.?|Dr\.|Prof\.)"
    r"|, ?(?:MD|MBA|RN|DDS|CPA))+$"
)
_INITIAL = re.compile(r"(?:[^\W\d_]\.)+|[A-Z]")
_ASIDE = re.compile(r" ?[(\[<][^()\[\]<>]*[)\]>]")
_MORE_PARTICLES = ("zur", "zum")


class Order(Enum):
    """How a column writes names that have no comma."""

    GIVEN_FIRST = auto()
    SURNAME_FIRST = auto()
    MOSTLY_SURNAMES = auto()  # so "De Luca" is one, though "Anna Meyer" is not
    SURNAMES = auto()


def without_title(name: str) -> str:
    if name.isalpha():
        return name
    title = _TITLES.match(name)
    return _SUFFIXES.sub("", name[title.end() :] if title else name)


def without_suffix(surname: str) -> str:
    return without_title(surname) or surname


def given_in(name: str, surname: str) -> str:
    """What a whole name has beside the surname, or nothing if that is not in it."""
    if name.endswith(f" {surname}"):
        return name.removesuffix(surname)
    return name.removeprefix(f"{surname},") if name.startswith(f"{surname},") else ""


def surname_in(name: str, given: str) -> str:
    if name.startswith(f"{given} "):
        return name.removeprefix(given)
    return name.rpartition(",")[0] if name.endswith((f", {given}", f",{given}")) else ""


def split_name(name: str, order: Order = Order.GIVEN_FIRST) -> tuple[str, str, dict[str, Any]]:
    """The surname, the given names, and other fields of `Listing` that the name reveals. `name` is clean."""
    if name.isalpha() or not name or order is Order.SURNAMES:
        return name, "", _NONE
    first, _, second = name.partition(" ")
    # The parser takes a hundred times longer than this, and most names are two plain words.
    if _is_plain(second) and order is not Order.MOSTLY_SURNAMES:
        if first.endswith(",") and _is_plain(first[:-1]):
            return first[:-1], second, _NONE
        if _is_plain(first):
            return (second, first, _NONE) if order is Order.GIVEN_FIRST else (first, second, _NONE)
    bare = _ASIDE.sub("", name).strip(' "') if name.count('"') != 2 or name[0] == '"' else name
    if any(map(str.isdigit, bare)):
        return bare, "", {"service": True}  # "Ward 7"
    if "," not in bare and order is not Order.GIVEN_FIRST:
        words = without_title(bare).split()
        particles = next((count for count, word in enumerate(words) if _key(word) not in _particles()), 0)
        if order is Order.SURNAME_FIRST:
            return " ".join(words[: particles + 1]), " ".join(words[particles + 1 :]), _NONE
        if particles + 1 == len(words):
            return " ".join(words), "", _NONE
    return _parse(bare)


def _parse(name: str) -> tuple[str, str, dict[str, Any]]:
    words = name.split()
    if len(words) > 1 and "," not in name and not name.islower():
        if all(word.islower() and word in _particles() for word in words[:-1]):
            return name, "", _NONE  # "van der Meer"
        if len(words) == 2 and words[1].endswith(".") and _INITIAL.fullmatch(words[1]) and len(words[1]) == 2:
            return words[0], words[1], _NONE  # "Meyer A."
    parsed = _parser().parse(name)
    middle = [word for word in parsed.middle.split() if not _INITIAL.fullmatch(word)]
    surname, given = parsed.family, " ".join([parsed.given, *middle]).strip()
    if not surname:
        # "Sister Mary" and "Judge Smith" have no surname to the parser; only sure titles may go.
        *before, surname = without_suffix(name).replace(",", " ").split() or [""]
        given = " ".join(before)
    extras = {"nicknames": [parsed.nickname], "aliases": [parsed.maiden]}
    return surname, given, {field: names for field, names in extras.items() if names[0]}


def _is_plain(word: str) -> bool:
    return word.isalpha() and word[0].isupper() and word.lower() not in _vocabulary()


def _key(word: str) -> str:
    return word.lower().rstrip(".")


@cache
def _parser() -> Any:
    import nameparser  # only files with names in one piece pay for loading it

    return nameparser.Parser(lexicon=nameparser.Lexicon.default().add(*_MORE_PARTICLES, kind="preposition"))


@cache
def _particles() -> frozenset[str]:
    return frozenset(_parser().lexicon.words(kind="particle"))


@cache
def _vocabulary() -> frozenset[str]:
    """Words that may be something other than a name."""
    return _particles().union(*(_parser().lexicon.words(kind=kind) for kind in ("title", "suffix")))
