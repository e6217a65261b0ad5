"""The forms in which callers give a name, and the ways to spell each."""

import re
import unicodedata

from anyascii import anyascii

from namedial.recognizer.lexicon.language import Language

ACCENT = "^"
# Log probabilities, beside the whole name's 0.
WITHOUT_PARTICLES = -1.0
FIRST_PART = -2.5
LAST_PART = -3.5
_APOSTROPHES = re.compile("[’‘ʼʻ`´]")


def forms(name: str, language: Language) -> dict[str, float]:
    """The name, the name without its particles, and each half of a double name, with their weights."""
    name = _APOSTROPHES.sub("'", unicodedata.normalize("NFC", name).lower())
    parts = [part for part in re.split(r"[\s\-‐‑–]+", name) if part]
    found = {name: 0.0}
    if len(parts) > 1 and (core := [part for part in parts if part.rstrip(".") not in language.particles]):
        if len(core) < len(parts):
            found.setdefault(" ".join(parts[parts.index(core[0]) :]), WITHOUT_PARTICLES)
        for part, weight in ((core[0], FIRST_PART), (core[-1], LAST_PART)):
            if len(part.rstrip(".")) > 1:
                found.setdefault(part, weight)
    return found


def spellings(form: str, language: Language) -> list[str]:
    """Strings of the language's symbols: Müller is spelled with Ü (or U and its accent), UE or U."""
    if form.isascii() and form.isalpha():
        return [form]
    choices = [_ways_to_spell(character, language) for character in form]
    # A speller keeps to one habit, so the choices do not multiply.
    habits = ("".join(ways[min(habit, len(ways) - 1)] for ways in choices) for habit in range(3))
    return [spelling for spelling in dict.fromkeys(habits) if bare_letters(spelling, language)]


def bare_letters(spelling: str, language: Language) -> str:
    return spelling if spelling.isalpha() else "".join(c for c in spelling if c in language.letters)


def _ways_to_spell(character: str, language: Language) -> list[str]:
    plain = "".join(c for c in anyascii(character).lower() if c in language.symbols and c != ACCENT)
    transcribed = language.transcriptions.get(character, [])
    if character in language.letters:
        return [character, *transcribed, plain]
    accented = len(unicodedata.normalize("NFD", character)) > 1 and ACCENT in language.signs
    return [plain + ACCENT * accented, *transcribed]
