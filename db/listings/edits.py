"""Lays the edits that were made here over a source's values, field by field and label by label."""

from collections.abc import Mapping
from typing import Any

from namedial.db.listings.listing import Listing

Labelled = tuple[tuple[str, str], ...]

# These describe the main number, so they come from wherever it does.
OF_MAIN_NUMBER = ("number_label", "doubtful_number")


def by_place(listing: Listing) -> dict[str, Any]:
    """Its fields, with each labelled number as one of its own: "mobile number"."""
    values = listing._asdict()
    del values["numbers"]
    return values | {f"{label} number": number for label, number in listing.numbers}


def from_places(values: Mapping[str, Any]) -> Listing:
    numbers = {place.removesuffix(" number"): value for place, value in values.items() if " " in place}
    fields = {place: value for place, value in values.items() if " " not in place}
    return Listing(**fields, numbers=with_labels((), numbers))


def edited_labels(imported: Labelled, shown: Labelled) -> dict[str, str | None]:
    """Each label whose number was edited, with that number. None: it was deleted."""
    before, after = dict(imported), dict(shown)
    return {label: after.get(label) for label in before | after if before.get(label) != after.get(label)}


def with_labels(numbers: Labelled, edits: Mapping[str, str | None]) -> Labelled:
    return tuple(sorted((label, number) for label, number in {**dict(numbers), **edits}.items() if number))


def carried_over(imported: Listing, edits: Mapping[str, Any], entry: Listing) -> dict[str, Any]:
    """The edits of a listing whose source said `imported`, for when it says `entry`."""
    edits = dict(edits)
    if "numbers" in edits:
        edits["numbers"] = with_labels(entry.numbers, edited_labels(imported.numbers, edits["numbers"]))
    if "number" in edits:
        for field in OF_MAIN_NUMBER:
            if getattr(entry, field) != getattr(imported, field):
                edits.setdefault(field, getattr(imported, field))
    return edits


def with_number_described(shown: Listing, imported: Listing, changes: Mapping[str, Any]) -> dict[str, Any]:
    """An edit's changes, and what a new main number changes with it. A typed number is never in doubt."""
    if (number := changes.get("number", shown.number)) == shown.number:
        return dict(changes)
    if number == imported.number:
        return {field: getattr(imported, field) for field in OF_MAIN_NUMBER} | dict(changes)
    return {"number_label": shown.label_of(number), "doubtful_number": ""} | dict(changes)
