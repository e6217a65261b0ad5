"""Tells by its words whether a text names a person, a job, or no one."""

import re
import tomllib
from functools import lru_cache
from pathlib import Path

from namedial.db.folding import fold

_WORDS = {
    kind: frozenset(words.split())
    for kind, words in tomllib.loads(Path(__file__).with_name("name_words.toml").read_text("utf-8")).items()
}
_ANY_GIVEN = _WORDS["given"] | _WORDS["given_or_surname"]
_TELLING = _WORDS["vacant"] | _WORDS["maybe_vacant"]
PLACEHOLDER_WORDS = _TELLING | _WORDS["beside_vacant"]
# A PBX's unnamed extension, a variable that was not filled in, and a spreadsheet's error.
_GENERATED = re.compile(
    r"(?:extension|ext\.?|mailbox|nebenstelle|user) ?\d+|.*\$\{.*|#[A-Z/0]+[!?]?|n/a|n\. ?n\.?", re.IGNORECASE
)
# What a wrong encoding or a web page leaves of a letter: "M?ller", "MÃ¼ller", "Wa³êsa", "O&#039;Brien".
_DAMAGED = re.compile(r"[?\ufffdŸ¹³¿¼½¾£¥§¤±†‡]|[a-z][ŠŒŽ]|[ÂÃÄÅ][\x80-\xbf\u0152-\u2122]|&#?\w+;|</?\w+>")
# Spellings that Western names lack, and that other code pages give when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|[ýðþÝÐÞ](?<![áéíóúö].)(?<![áéíóúö]..)(?!.*[áéíóúö])"  # Cyrillic; Turkish, but not Icelandic
    r"|ø\w*[áí]|[áí]\w*ø|[èÈ][aeiouáí]|[ìù][a-z]|[aeiou]ò[aáek]|[¯¾]|œ(?![ui])|ñ[sc]|iæ\b|õ(?!e)"  # cp1250
    r"|[A-Za-z][”„‚ˆ‰‹›˜]|[a-z]–[a-z]|[^\Waeiouáéíóú]š[^\Waeiouáéíóú]"  # DOS and the Mac
)
_NOT_OF_A_PERSON = re.compile(r"[\d@_/\\:;=*#|(),]| - ")
_EMOJI = re.compile("[\u2600-\u27bf\U0001f000-\U0001faff][\u200d\ufe0f]*")
_MOST_WORDS = 7


def without_marks(name: str) -> str:
    """Those of a footnote or of an item in a list, and emoji."""
    if not name.isascii():
        name = " ".join(_EMOJI.sub("", name).split()) or name
    return name.strip(" *†•·").removeprefix("- ").removeprefix("– ") or name


@lru_cache(maxsize=4096)
def is_given(word: str) -> bool:
    """ "Anna", "Jean-Luc" and "Thomas"."""
    return fold(word).partition(" ")[0] in _ANY_GIVEN


@lru_cache(maxsize=4096)
def is_only_given(word: str) -> bool:
    """ "Anna", but not "Thomas"."""
    return fold(word).partition(" ")[0] in _WORDS["given"]


def is_role(text: str) -> bool:
    return any(word in _WORDS["roles"] or word.endswith("ologist") for word in fold(text).split())


def is_placeholder(name: str, may_be_surname: bool = True) -> bool:
    """ "OPEN POSITION" is one. "Frei" is, unless the file has people with nothing but a surname."""
    if not name.isalpha() and _GENERATED.fullmatch(name):
        return True
    words = fold(name).split()
    if not _WORDS["vacant"].isdisjoint(words):
        return is_role(name) or all(word in PLACEHOLDER_WORDS or word.isdigit() for word in words)
    is_enough = len(words) > 1 or not may_be_surname
    return (
        is_enough
        and not _TELLING.isdisjoint(words)
        and all(word in PLACEHOLDER_WORDS or word.isdigit() for word in words)
    )


def is_misdecoded(name: str) -> bool:
    """For a name from a file that was taken to be in Windows-1252: "Dvoøák", "Yýlmaz", "MŸller"."""
    return not name.isascii() and bool(_NOT_WESTERN.search(name) or _DAMAGED.search(name.replace("?", "")))


def oddity(surname: str, given: str, is_service: bool) -> str:
    """What is wrong with a name, for the import's report and for the check. Empty if nothing is."""
    whole = f"{given} {surname}".strip()
    if _DAMAGED.search(whole):
        return "a letter of the name is damaged; name the file's encoding, or export it again as UTF-8"
    if not is_service and (_NOT_OF_A_PERSON.search(whole) or whole.count(" ") >= _MOST_WORDS):
        return "the name is unlike a person's"
    return ""
