"""A recognizer for the names in a file: one surname a line, or any directory file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from namedial.app.errors import InputError
from namedial.db.files import read_names
from namedial.db.listing import Listing
from namedial.recognizer.hearing import Entry
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary


def visible_listings(path: Path) -> list[Listing]:
    if not (listings := [listing for listing in read_names(path) if not listing.hidden]):
        raise InputError(f"{path}: every listing is hidden, so there is no name to recognize.")
    return listings


def recognizer_for(
    listings: Sequence[Listing], language: str, model: Path | None = None, second_opinion: str | None = None
) -> Recognizer:
    """Surnames that differ only in case are one name, written as it first stands."""
    written: dict[str, str] = {}
    entries = [
        Entry(written.setdefault(surname.casefold(), surname), given, listing.weight)
        for listing in listings
        for surname, given in listing.names()
    ]
    pronunciations: dict[str, list[str]] = {}
    for name, pronunciation in _pronunciations(listings):
        pronunciations.setdefault(name, []).append(pronunciation)
    places = {place for listing in listings for place in (listing.department, listing.city)}
    return Recognizer(
        Vocabulary.build(Contents(entries, places, pronunciations), language, model), second_opinion
    )


def _pronunciations(listings: Iterable[Listing]) -> Iterable[tuple[str, str]]:
    for listing in listings:
        if listing.surname_pronunciation:
            yield listing.surname, listing.surname_pronunciation
        if listing.given_pronunciation:
            yield listing.given, listing.given_pronunciation
