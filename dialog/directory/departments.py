"""The phrases by which callers ask for a department or a location: its name, synonyms and parts."""

import re
from collections.abc import Iterator, Sequence

from anyascii import anyascii

from namedial.dialog.foreign import language_named
from namedial.dialog.language import DialogLanguage

# How likely a phrase is to mean the department, against its own name.
SYNONYM_FIT = 0.5
PART_FIT = 0.05  # so "oncology" means Oncology rather than Radiation Oncology
MAX_WORDS = 6  # a longer name has no parts
SHORT_ACRONYM = 3  # letters: in small ones it may be a common word, as "it" and "or" are

Words = tuple[str, ...]


def phrases(name: str, language: DialogLanguage) -> dict[str, float]:
    """Each phrase with its fit."""
    words = _words(name)
    if len(words) > MAX_WORDS:
        return {name: 1.0}
    parts = [part for part in _stretches(words) if _is_telling(part, language)]
    groups = (*language.synonyms, *language.related)
    loose = [*parts, *(other for part in parts for other in _alternatives(part, groups))]
    reworded = [
        (*words[:start], *other, *words[end:])
        for start in range(len(words))
        for end in range(start + 1, len(words) + 1)
        for other in _alternatives(words[start:end], language.synonyms)
    ]
    fits = dict.fromkeys(loose, PART_FIT) | dict.fromkeys(reworded, SYNONYM_FIT)
    found = {" ".join(phrase): fit for phrase, fit in fits.items() if phrase != words} | {name: 1.0}
    # "Spanish" alone asks for the language, so the department needs a phrase of its own.
    of_languages = [phrase for phrase in found if language_named(phrase)]
    return found | {language.department_of.format(name=phrase): SYNONYM_FIT for phrase in of_languages}


def written_words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|&", re.sub(r"['’]", "", text))


def written_key(text: str) -> str:
    """The same for "X-ray", "x ray" and "Xray", and for "E.R.", "e r" and "ER"."""
    words = written_words(text)
    joined = "".join(words)
    if len(joined) <= SHORT_ACRONYM and (joined.isupper() or len(joined) == len(words)):
        return joined.upper()
    return anyascii(joined).lower().replace("&", "and")


def _words(name: str) -> Words:
    """In one case, so that departments share the phrases that they have in common. Acronyms keep theirs."""
    return tuple(word if word.isupper() else word.capitalize() for word in re.findall(r"[^\s/,()]+", name))


def _plain(words: Words) -> str:
    return " ".join(word.rstrip(".") for word in words).casefold()


def _stretches(words: Words) -> Iterator[Words]:
    return (words[start:end] for start in range(len(words)) for end in range(start + 1, len(words) + 1))


def _is_telling(part: Words, language: DialogLanguage) -> bool:
    """ "Help Desk" can stand for a department, but not "Desk", "of Surgery" or "12"."""
    plain = _plain(part).split(" ")
    if language.joining_words & {plain[0], plain[-1]}:
        return False
    telling = [word for word in plain if len(word) > 1 and not word.isdigit()]
    return len(plain) > 1 or bool(set(telling) - language.general_words)


def _alternatives(words: Words, groups: Sequence[Sequence[str]]) -> list[Words]:
    plain = _plain(words)
    return [_words(other) for group in groups if plain in map(str.casefold, group) for other in group]
