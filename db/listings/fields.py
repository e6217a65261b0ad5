"""Cleans and checks the values of a listing's fields, wherever they come from."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from namedial.db import limits
from namedial.db.errors import BadField, DirectoryError
from namedial.db.listings.listing import Listing
from namedial.db.listings.numbers import read_number
from namedial.db.listings.opening_hours import checked_span

# Controls, soft hyphens, direction marks and lone surrogates. The joiners stay: some scripts spell with them.
_INVISIBLE = re.compile(
    "[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069"
    "\ud800-\udfff\ufeff\ufffe\uffff]"
)
_LABEL = re.compile(r"[^\W\d_]+(?: [^\W_]+){0,2}")
_FLAGS = dict.fromkeys(
    ("true", "yes", "y", "1", "x", "on", "wahr", "ja", "j", "ein", "enabled", "active"), True
)
_FLAGS |= dict.fromkeys(
    ("false", "no", "n", "0", "off", "falsch", "nein", "aus", "disabled", "inactive"), False
)


def clean(text: str, most: int = limits.FIELD_CHARACTERS) -> str:
    """In NFC, with single spaces and nothing invisible."""
    if len(text) > most and len(text := text.strip()) > most:
        raise DirectoryError(f"{text[:30]!r}... is too long: a field may have {most:,} characters at most.")
    if text.isascii() and text.isalpha():
        return text
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", text).split()))


def checked(fields: Mapping[str, Any], ignoring: Collection[str] = ()) -> dict[str, Any]:
    """Values for fields of `Listing`, cleaned. Anything doubtful is an error, not a guess."""
    return {field: checked_value(field, value) for field, value in fields.items() if field not in ignoring}


def checked_value(field: str, value: object) -> Any:
    if field not in _CHECKS:
        raise DirectoryError(f"{field!r} cannot be set. The fields are {', '.join(_CHECKS)}.")
    try:
        return _CHECKS[field](value)
    except DirectoryError as error:
        raise BadField(field, str(error)) from None


def _flag_word(text: str) -> str:
    return re.sub(r"[.,]00?$", "", text.strip().lower())  # a spreadsheet's 1.0


def is_flag(text: str) -> bool:
    return _flag_word(text) in _FLAGS


@lru_cache(maxsize=64)
def read_flag(text: str) -> bool | None:
    """None for an empty cell."""
    if not is_flag(text) and text.strip().strip("-"):
        raise DirectoryError(f"{text[:40]!r} is neither yes nor no.")
    return _FLAGS.get(_flag_word(text))


def plain_values(listing: Listing) -> dict[str, Any]:
    """The fields as JSON shows them, and as `checked` takes them back."""
    return {name: getattr(listing, name) for name in FIELDS} | {"numbers": dict(listing.numbers)}


def shown(value: object) -> str:
    """A field's value for a person to read."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ", ".join(each if isinstance(each, str) else " ".join(each) for each in value)
    return str(value or "")


def pronunciations_in(fields: Mapping[str, Any]) -> list[str]:
    """Every respelling or IPA among some fields' values."""
    found = []
    for spoken, others in PRONUNCIATION_FIELDS.values():
        found += [fields.get(spoken) or "", *(fields.get(others) or ())]
    return [text for text in found if text.strip()]


def _text(value: object, most: int = limits.FIELD_CHARACTERS) -> str:
    if not isinstance(value, str | None):
        raise DirectoryError("it must be text.")
    return clean(value or "", most)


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


def _numbers(value: object) -> tuple[tuple[str, str], ...]:
    """From a mapping, or from pairs. An empty number drops its label."""
    try:
        pairs = dict(value).items()  # type: ignore[call-overload]
    except (TypeError, ValueError):
        raise DirectoryError('it must give each number a label, as in {"mobile": "5550100"}.') from None
    numbers = {_text(label).lower(): number for label, text in pairs if (number := _number(text))}
    if len(numbers) > limits.NUMBERS:
        raise DirectoryError(f"a listing may have {limits.NUMBERS} labelled numbers at most.")
    if "" in map(_label, numbers):
        raise DirectoryError("each number needs a label, such as mobile or pager.")
    return tuple(sorted(numbers.items()))


def _label(value: object) -> str:
    if (label := _text(value).lower()) and not _LABEL.fullmatch(label):
        raise DirectoryError(f"{label!r} is no label. Use a word or two, such as mobile or pager.")
    return label


def _message(value: object) -> str:
    return _text(value, limits.MESSAGE_CHARACTERS)


def _hours(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or len(value) > limits.HOURS_SPANS:
        raise DirectoryError(f"it must be a list of {limits.HOURS_SPANS} spans at most.")
    spans = [re.sub(r" ?[-–] ?", "-", _text(span).lower()) for span in value]
    try:
        return tuple(dict.fromkeys(map(checked_span, filter(None, spans))))
    except ValueError as error:
        raise DirectoryError(f"{error}.") from None


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise DirectoryError("it must be true or false.")
    return value


def _names(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or len(value) > limits.OTHER_NAMES:
        raise DirectoryError(f"it must be a list of {limits.OTHER_NAMES} names at most.")
    return tuple(dict.fromkeys(filter(None, map(_text, value))))


def _sentences(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or len(value) > limits.EXAMPLES:
        raise DirectoryError(f"it must be a list of {limits.EXAMPLES} sentences at most.")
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
    "title": _text,
    "site": _text,
    "numbers": _numbers,
    "message": _message,
    "hours": _hours,
    "closed_number": _number,
    "closed_message": _message,
    "other_surname_pronunciations": _names,
    "other_given_pronunciations": _names,
    "job_title": _text,
    "examples": _sentences,
    "accept_by_key": _flag,
    "number_label": _label,
    "doubtful_number": _text,
}
FIELDS = tuple(_CHECKS)
# The fields that say how each name sounds: first the voice's way, then those that are only recognized.
PRONUNCIATION_FIELDS = {
    "surname": ("surname_pronunciation", "other_surname_pronunciations"),
    "given": ("given_pronunciation", "other_given_pronunciations"),
}
