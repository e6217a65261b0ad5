"""Tells the name of a department from a person's, where nothing else marks it."""

import re
import tomllib
from functools import lru_cache
from pathlib import Path

from namedial.db.folding import fold

_WORDS = tomllib.loads(Path(__file__).with_name("service_words.toml").read_text(encoding="utf-8"))
_SURE, _LIKELY = frozenset(_WORDS["sure"].split()), frozenset(_WORDS["likely"].split())
_ENDINGS = tuple(_WORDS["endings"].split())
_KINDS = re.compile(
    r"(?P<service>department|dept|service|unit|ward|clinic|office|place|location|team|message|resource"
    r"|(?:conference |meeting )?room|(?:call )?queue|(?:ring |hunt )?group|auto ?(?:attendant|receptionist)"
    r"|common area(?: phone)?|(?:shared|room|equipment) ?mailbox|abteilung|station|raum|gruppe|funktion)s?"
    r"|person|people|staff|employee|individual|physician|doctor|mitarbeiter(?:in)?"
)
_NOT_IN_NAMES = re.compile(r"\d(?!(?:nd|rd|th)$)|\w['’]s |^(?:The|St\.?) \w+ \w| (?:of|for|für) ")


@lru_cache(maxsize=4096)
def is_service_word(word: str) -> bool:
    word = word.lower()
    return word in _SURE or (len(word) > 7 and word.endswith(_ENDINGS))


def is_service(name: str) -> bool:
    is_letters = name.replace(" ", "").isalpha()
    words = (name if is_letters and name.isascii() else fold(name)).lower().split()
    if any(map(is_service_word, words)):
        return True
    if is_letters and len(words) == 2:  # as most names are; the pattern needs a digit, a mark or a third word
        return _LIKELY.issuperset(words)
    return not name.isalpha() and bool(_NOT_IN_NAMES.search(name) or (words and _LIKELY.issuperset(words)))


def has_service_word(name: str, least: int = 1) -> bool:
    """Also one that people bear as a surname."""
    return sum(word in _LIKELY or is_service_word(word) for word in fold(name).split()) >= least


def may_begin_service(given: str) -> bool:
    return is_service(given) or given.lower() in _LIKELY


def is_split_service(given: str, surname: str) -> bool:
    """A PBX may have Medical as a first name and Records as a last. But some people are named Records."""
    if not given:
        return is_service(surname)
    telling = given if is_service_word(surname) else given.partition(" ")[0]  # not "Anna (Pharmacy)"
    return may_begin_service(telling) and is_service(f"{given} {surname}")


def is_room(office: str) -> bool:
    """Directories have one field for an office, which holds either a site or a room's number."""
    return any(map(str.isdigit, office))


def marks_service(kind: str) -> bool | None:
    """What a cell of a column such as "Type" says. None where it says neither."""
    match = _KINDS.fullmatch(fold(kind[:40]))
    return bool(match["service"]) if match else None
