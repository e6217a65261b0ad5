"""A respelling or a recording belongs to a name, and goes when the name does."""

from collections.abc import Iterable, Mapping
from typing import Any

from rapidfuzz import fuzz

from namedial.db.folding import fold
from namedial.db.listings.fields import PRONUNCIATION_FIELDS
from namedial.db.listings.listing import Listing

SAME_NAME_RATIO = 70  # of 100: a corrected spelling is above it, a name changed by marriage below

_BLANK = Listing("")


def is_new_name(before: str, after: str) -> bool:
    return fuzz.ratio(fold(before), fold(after)) < SAME_NAME_RATIO


def sound_fields(parts: Iterable[str]) -> list[str]:
    """The fields that tell how "surname" or "given" sounds."""
    fields = [field for part in parts for field in PRONUNCIATION_FIELDS[part]]
    return [*fields, "recording"] if fields else []


def with_obsolete_dropped(old: Listing, changes: Mapping[str, Any]) -> dict[str, Any]:
    """An edit's changes, and the emptying of what it would leave over from a name that it replaces."""
    new = old._replace(**changes)
    renamed = [part for part in PRONUNCIATION_FIELDS if is_new_name(getattr(old, part), getattr(new, part))]
    left = [name for name in sound_fields(renamed) if getattr(old, name) == getattr(new, name)]
    return {**changes, **{name: getattr(_BLANK, name) for name in left if getattr(old, name)}}
