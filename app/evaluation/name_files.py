"""A recognizer for the names in a file: one surname a line, or any directory file."""

from collections.abc import Sequence
from pathlib import Path

from namedial.app.errors import InputError
from namedial.db.importing.files import read_names
from namedial.db.listings.listing import Listing
from namedial.recognizer.hearing import Entry
from namedial.recognizer.meaning.interpreter import load_interpreter
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.recognizer.transcript import OFF
from namedial.recognizer.transcript.transcriber import open_transcriber


def visible_listings(path: Path) -> list[Listing]:
    if not (listings := [listing for listing in read_names(path) if not listing.hidden]):
        raise InputError(f"{path}: every listing is hidden, so there is no name to recognize.")
    return listings


def recognizer_for(
    listings: Sequence[Listing],
    language: str,
    model: Path | None = None,
    second_opinion: str | None = None,
    encoder: bool = True,
    transcriber: str = OFF,
) -> Recognizer:
    """Surnames that differ only in case are one name, written as it first stands."""
    written: dict[str, str] = {}
    entries = [
        Entry(written.setdefault(surname.casefold(), surname), given, listing.weight)
        for listing in listings
        for surname, given in listing.names()
    ]
    pronunciations: dict[str, list[str]] = {}
    for name, pronunciation in (pair for listing in listings for pair in listing.pronunciations()):
        pronunciations.setdefault(name, []).append(pronunciation)
    places = {place for listing in listings for place in (listing.department, listing.location)}
    return Recognizer(
        Vocabulary.build(Contents(entries, places, pronunciations), language, model),
        second_opinion,
        encoder=encoder,
        transcriber=open_transcriber(transcriber),
        interpret=lambda text: load_interpreter(language).intended(text),
    )
