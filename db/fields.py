"""Cleans and checks the values of a listing's fields, wherever they come from."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.numbers import read_number

# Controls, soft hyphens, direction marks and lone surrogates. The joiners stay: some scripts spell with them.
_INVISIBLE = re.compile(
    "[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069"
    "\ud800-\udfff\ufeff\ufffe\uffff]"
)


def clean(text: str) -> str:
    """In NFC, with single spaces and nothing invisible."""
    if len(text) > limits.FIELD_CHARACTERS and len(text := text.strip()) > limits.FIELD_CHARACTERS:
        raise DirectoryError(
            f"{text[:30]!r}... is too long: a field may have {limits.FIELD_CHARACTERS} characters at most."
        )
    if text.isascii() and text.isalpha():
        return text
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", text).split()))


def checked(fields: Mapping[str, Any], ignoring: Collection[str] = ()) -> dict[str, Any]:
    """Values for fields of `Listing`, cleaned. Anything doubtful is an error, not a guess."""
    values = {}
    for field, value in fields.items():
        if field in ignoring:
            continue
        if field not in _CHECKS:
            raise DirectoryError(f"{field!r} cannot be set. The fields are {', '.join(_CHECKS)}.")
        try:
            values[field] = _CHECKS[field](value)
        except DirectoryError as error:
            raise DirectoryError(f"{field}: {error}") from None
    return values


def _text(value: object) -> str:
    if not isinstance(value, str | None):
        raise DirectoryError("it must be text.")
    return clean(value or "")


def _surname(value: object) -> str:
    text = _text(value)
    if not any(map(str.isalnum, text)):
        raise DirectoryError("a listing needs a surname, or the name of a service.")
    return text


def _number(value: object) -> str | None:
    text = _text(value)
    number, doubt = read_number(text)
    if doubt or (text and not number):
        raise DirectoryError(f"{text!r} is not one number. Give digits with an optional +, or a sip: URI.")
    return number


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise DirectoryError("it must be true or false.")
    return value


def _names(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or len(value) > limits.OTHER_NAMES:
        raise DirectoryError(f"it must be a list of {limits.OTHER_NAMES} names at most.")
    return tuple(dict.fromkeys(filter(None, map(_text, value))))


def _weight(value: object) -> float:
    with suppress(OverflowError):
        if isinstance(value, int | float) and math.isfinite(value) and value > 0:
            return float(value)
    raise DirectoryError("it must be a number above 0.")


_CHECKS: dict[str, Callable[[object], object]] = {
    "surname": _surname,
    "given": _text,
    "number": _number,
    "department": _text,
    "city": _text,
    "hidden": _flag,
    "announce": _flag,
    "public": _flag,
    "service": _flag,
    "aliases": _names,
    "nicknames": _names,
    "surname_pronunciation": _text,
    "given_pronunciation": _text,
    "weight": _weight,
}
FIELDS = tuple(_CHECKS)
