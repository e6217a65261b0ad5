"""Merges what was typed into a listing's form with what others have changed since the form was filled."""

import hashlib
import json
from typing import Any, NamedTuple, Self

from pydantic import TypeAdapter, ValidationError

from namedial.db.listings.edits import by_place, from_places
from namedial.db.listings.field_labels import label
from namedial.db.listings.fields import PRONUNCIATION_FIELDS, shown
from namedial.db.listings.listing import Listing
from namedial.db.listings.renaming import sound_fields

_NAME = "name"  # a respelling or a recording is meant for the name that the form showed
_SOUNDS = frozenset(sound_fields(list(PRONUNCIATION_FIELDS)))
_NOT_TYPED = (_NAME, "recording", "id", "identity")
_DIGESTS = TypeAdapter(dict[str, str])


class Seen(dict[str, str]):
    """A digest of each value that a form was filled with. Each labelled number is a value of its own."""

    @classmethod
    def of(cls, listing: Listing) -> Self:
        return cls({place: _digest(value) for place, value in _values(listing).items()})

    @classmethod
    def read(cls, text: str) -> Self:
        """Unreadable text has seen nothing, so all that it would change is a conflict."""
        try:
            return cls(_DIGESTS.validate_json(text))
        except ValidationError:
            return cls()

    def __str__(self) -> str:
        return json.dumps(self, separators=(",", ":"))

    def differences(self, listing: Listing) -> list[str]:
        now = Seen.of(listing)
        return [place for place in {**now, **self} if now.get(place, "") != self.get(place, "")]


class Merge(NamedTuple):
    changes: dict[str, Any]  # the fields to store
    kept: list[str]  # what others changed, and the form did not
    conflicts: list[str]  # what both changed
    seen: Seen  # for the same form, once its user has been told of the conflicts


def merge(seen: Seen, typed: Listing, present: Listing, replaces_recording: bool) -> Merge:
    wanted, values, theirs = by_place(typed), by_place(present), seen.differences(present)
    edits = {
        place: wanted.get(place)
        for place in seen.differences(typed)
        if place not in _NOT_TYPED and wanted.get(place) != values.get(place)
    }
    mine = {*edits, *["recording"] * replaces_recording}
    conflicts = [place for place in theirs if place in mine or (place == _NAME and mine & _SOUNDS)]
    merged, now = from_places(values | edits), Seen.of(present)
    return Merge(
        changes={field: new for field, new in merged._asdict().items() if new != getattr(present, field)},
        kept=[place for place in theirs if place not in (*mine, _NAME)],
        conflicts=conflicts,
        seen=Seen(seen | {place: now.get(place, "") for place in conflicts}),
    )


def as_they_are(listing: Listing, places: list[str]) -> str:
    values = _values(listing) | {"recording": "another" if listing.recording else ""}
    return "; ".join(f"“{label(place)}” is now {shown(values.get(place)) or 'empty'}" for place in places)


def _values(listing: Listing) -> dict[str, Any]:
    return by_place(listing) | {_NAME: listing.name}


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:12]
