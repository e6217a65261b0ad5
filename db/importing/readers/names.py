"""Finds the surname and the given name in a name as people write it."""

import re
from enum import Enum, auto
from functools import cache, lru_cache
from typing import Any

from namedial.db.importing.readers.name_words import is_given
from namedial.db.importing.readers.services import is_service

NameParts = tuple[str, str, dict[str, Any]]  # the surname, the given names, and other fields of `Listing`

_NONE: dict[str, Any] = {}
_TITLES = re.compile(
    r"(?:(?:(?:Dr|Prof|Mr|Mrs|Ms|Mx|Rev|Shri|Smt)(?:\.?-\w+\.|\.|(?= ))|(?:Dipl|Priv)\.-?\w+\.(?: ?\(FH\))?"
    r"|(?:med|dent|vet|rer|nat|pol|phil|jur|habil|Ing|Mag|h\. ?c)\."
    r"|(?:Herr|Frau|Miss|Professor|Doctor)(?= )) ?)+"
)
_RANKS = re.compile(r"(?:Sir|Dame|Lord|Lady|Sister|Sr|Nurse|Father|Fr|Rabbi|Imam|Pastor|Judge|Schwester)\.?")
_SUFFIXES = re.compile(
    r"(?:(?:, ?| )(?:[JS]r\.?|JR\.?|jun\.|sen\.|II|III|IV|Ph\.? ?D\.?|M\.D\.|Esq\.?|Dr\.|Prof\.)"
    r"|, ?(?:MD|DO|MBA|RN|NP|BSN|MSN|PA-C|DDS|CPA))+$"
)
_INITIAL = re.compile(r"(?:[^\W\d_]\.)+|[A-Z]")
ASIDE = re.compile(r" ?[(\[<][^()\[\]<>]*[)\]>]")
_AND = re.compile(r" ?[;/&+] ?| (?:and|und) ")
_ENTITY = re.compile(r"&#?\w+;")  # left by a web page
_MORE_PARTICLES = ("zur", "zum")


class Order(Enum):
    """How a column writes names."""

    EITHER = auto()  # "Anna Meyer", or with a comma "Meyer, Anna"
    GIVEN_FIRST = auto()  # so a comma may stand between two people
    SURNAME_FIRST = auto()
    MOSTLY_SURNAMES = auto()  # so "De Luca" is one, though "Anna Meyer" is not
    SURNAMES = auto()


def split_title(name: str) -> tuple[str, str]:
    """The title, and the name with neither that nor a suffix."""
    title = "" if name.isalpha() or not (match := _TITLES.match(name)) else match[0]
    return title.strip(), _SUFFIXES.sub("", name[len(title) :])


@lru_cache(maxsize=256)
def is_title(text: str) -> bool:
    """One that is said before a name. A column "Title" more often holds a job's."""
    return bool(_TITLES.fullmatch(f"{text[:1].upper()}{text[1:60]} ") or _RANKS.fullmatch(text))


def given_in(name: str, surname: str) -> str:
    """What a whole name has beside the surname, or nothing if that is not in it."""
    if name.endswith(f" {surname}"):
        return name.removesuffix(surname)
    return name.removeprefix(f"{surname},") if name.startswith(f"{surname},") else ""


def surname_in(name: str, given: str) -> str:
    if name.startswith(f"{given} "):
        return name.removeprefix(given)
    return name.rpartition(",")[0] if name.endswith((f", {given}", f",{given}")) else ""


def split_names(text: str, order: Order = Order.EITHER, service: bool | None = None) -> list[NameParts]:
    """Whom a cell names. A department keeps its whole name. `service`: what the source says of that."""
    if service or text.isalpha() or not text or order is Order.SURNAMES:
        return [(text, "", _NONE)]
    bare = ASIDE.sub("", text).strip(' "') if text.count('"') != 2 or text[0] == '"' else text
    if service is None and is_service(bare):
        return [(text, "", _NONE)]
    parts = [bare] if _ENTITY.search(bare) else [part for part in _AND.split(bare) if part]
    if len(parts) > 1 and " " in parts[-1] and "," not in parts[0]:
        *others, last = (split_name(part, order) for part in parts)
        return [*(each if each[1] else (last[0], each[0], each[2]) for each in others), last]  # "Al & Jo Li"
    if len(parts) > 1 and service is None and all(("," not in part) for part in parts):
        return [(text, "", {"service": True})]  # "Lost & Found"
    if len(parts) < 2:
        parts = [part.strip() for part in bare.split(",")]
        is_list = order is Order.GIVEN_FIRST or len(parts) > 2 or len(ASIDE.findall(text)) == len(parts)
        is_list &= len(parts) != 2 or is_given(parts[0]) or not is_given(parts[1])  # "Ruiz Díaz, Ana Luz"
        if not is_list or not all(sum(map(_is_plain, part.split())) > 1 for part in parts):
            parts = [bare]
    return [split_name(part, order) for part in parts]


def split_name(name: str, order: Order = Order.EITHER) -> NameParts:
    """One person's name."""
    first, _, second = name.partition(" ")
    # The parser takes a hundred times longer than this, and most names are two plain words.
    if _is_plain(second) and order is not Order.MOSTLY_SURNAMES:
        if first.endswith(",") and _is_plain(first[:-1]):
            return first[:-1], second, _NONE
        if _is_plain(first):
            return (second, first, _NONE) if order is not Order.SURNAME_FIRST else (first, second, _NONE)
    if "," not in name and order in (Order.SURNAME_FIRST, Order.MOSTLY_SURNAMES):
        title, bare = split_title(name)
        words, extras = bare.split(), {"title": title}
        particles = next((count for count, word in enumerate(words) if _key(word) not in _particles()), 0)
        if order is Order.SURNAME_FIRST:
            after = range(particles + 1, len(words))
            cut = next((at for at in after if is_given(words[at])), particles + 1)  # "Ortega Ruiz Carmen"
            return " ".join(words[:cut]), " ".join(words[cut:]), extras
        if particles + 1 == len(words):
            return " ".join(words), "", extras
    return _parse(name)


def _parse(name: str) -> NameParts:
    title, bare = split_title(name)
    words = bare.split()
    if len(words) > 1 and "," not in name and not name.islower():
        extras = {"title": title} if title else _NONE
        if all(word.islower() and word in _particles() for word in words[:-1]):
            return bare, "", extras  # "van der Meer"
        if len(words) == 2 and words[1].endswith(".") and _INITIAL.fullmatch(words[1]) and len(words[1]) == 2:
            return words[0], words[1], extras  # "Meyer A."
    parsed = _parser().parse(f"Dr. {name[len(title) :].strip()}" if title else name)  # a title that it knows
    middle = [word for word in parsed.middle.split() if not _INITIAL.fullmatch(word)]
    surname, given = parsed.family, " ".join([parsed.given, *middle]).strip()
    title = title or (parsed.title if surname and is_title(parsed.title) else "")
    if surname and parsed.title and not (title or given):
        return name, "", {"service": True}  # a post: "Chief Executive"
    if not surname:
        # "Sister Mary" and "Judge Smith" have no surname to the parser; only sure titles may go.
        *before, surname = (split_title(name)[1] or name).replace(",", " ").split() or [""]
        given = " ".join(before)
    extras = {"nicknames": [parsed.nickname], "aliases": [parsed.maiden], "title": title}
    return surname, given, {field: value for field, value in extras.items() if any(value)}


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
