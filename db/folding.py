"""Names without their case, accents and punctuation, for searching and matching."""

import re
from collections.abc import Sequence

from anyascii import anyascii

_UNSPOKEN = re.compile(r"['`.]")
_WORD = re.compile(r"[a-z0-9]+")


def fold(text: str) -> str:
    """Lower-case ASCII words: "O'Neill-Ward, Zoë" gives "oneill ward zoe"."""
    if text.isascii() and text.isalpha():
        return text.lower()
    return " ".join(_WORD.findall(_UNSPOKEN.sub("", anyascii(text).lower())))


def fold_all(texts: Sequence[str]) -> list[str]:
    if (joined := "".join(texts)).isascii() and joined.encode().isalpha():
        return "\n".join(texts).lower().split("\n")
    return [text.lower() if text.isalpha() and text.isascii() else text and fold(text) for text in texts]
