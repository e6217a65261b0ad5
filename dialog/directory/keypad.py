"""The ways to type a name on a telephone's keypad."""

import re
from itertools import islice, product

from anyascii import anyascii

from namedial.dialog.language import DialogLanguage

MAX_FORMS = 16  # of one name; each umlaut doubles them


def key_codes(name: str, language: DialogLanguage) -> set[str]:
    """The keys for the whole name, and for each part that it may be looked up under.

    "van der Linden" is also "der Linden", "Linden" and "Linden van der"; a double name is also either word.
    """
    words = [word for word in re.split(r"[\s\-‐–]+", name.lower()) if word]
    spellings = {"".join(words[start:]) for start in range(len(words))}
    for start, word in enumerate(words):
        if word not in language.particles:
            spellings |= {word, "".join(words[start:] + words[:start])}
    codes = set()
    for spelling in spellings:
        forms = [language.letter_forms.get(letter) or (anyascii(letter).lower(),) for letter in spelling]
        for letters in islice(product(*forms), MAX_FORMS):
            codes.add(letter_keys("".join(language.keys.get(plain, plain) for plain in "".join(letters))))
    return codes - {""}


def letter_keys(keys: str) -> str:
    """Only the keys that carry letters."""
    return re.sub("[^2-9]", "", keys)
