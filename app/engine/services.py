"""Which listings are found by meaning, and how their index lies in a snapshot."""

import heapq
from collections.abc import Callable, Iterable

from namedial.app.engine.plan import code_digest
from namedial.db.listings.listing import Listing, ListingKind
from namedial.dialog.directory.tables import Arrays
from namedial.recognizer.cache import Cache, key_of
from namedial.recognizer.hearing import Meaning
from namedial.recognizer.meaning.interpreter import Service, ServiceIndex, load_interpreter

MAX_SERVICES = 2_000  # of those most asked for. The others are found by their names alone.
INDEXES = Cache("meanings", kept=64)  # so that a change to a person encodes no sentence again
_PREFIX = "meaning."


def services_of(listings: Iterable[Listing]) -> list[Service]:
    described = (listing for listing in listings if listing.has_meaning)
    chosen = heapq.nlargest(MAX_SERVICES, described, key=lambda each: (bool(each.examples), each.weight))
    return [_service(listing) for listing in chosen]


def index_services(listings: Iterable[Listing], language: str) -> ServiceIndex:
    services = services_of(listings)
    key = key_of(code_digest(), language, services)
    return INDEXES.nested(key, ServiceIndex, lambda: load_interpreter(language).index(services))


def pack_services(listings: Iterable[Listing], language: str) -> Arrays:
    return {_PREFIX + name: array for name, array in index_services(listings, language)._asdict().items()}


def interpreting(arrays: Arrays, language: str) -> Callable[[str], Meaning]:
    """From a transcript's text to its meaning, among the services of a snapshot."""
    index = ServiceIndex(*(arrays[_PREFIX + name] for name in ServiceIndex._fields))
    return lambda text: load_interpreter(language).read(text, index)


def _service(listing: Listing) -> Service:
    names = () if listing.kind is ListingKind.PERSON else (listing.name, *listing.aliases)
    return Service(listing.id, names, listing.examples, listing.message)
