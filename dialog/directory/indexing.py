"""Build a directory's arrays from listings. Hidden listings are left out, so nothing later can reveal one."""

import json
import re
from array import array
from collections.abc import Iterable
from enum import StrEnum
from functools import cache

import numpy as np

from namedial.db.listings.listing import Listing
from namedial.dialog.directory.departments import phrases, written_key
from namedial.dialog.directory.keypad import key_codes
from namedial.dialog.directory.tables import Arrays, IndexBuilder, Strings
from namedial.dialog.language import DialogLanguage

# How likely a caller is to use such a name, against the listing's own.
ALIAS_FIT = 0.7
USUAL_NICKNAME_FIT = 0.3  # one that the language knows, but the listing does not name
LEAST_WEIGHT = 1e-6  # a listing with a count of 0 can still be asked for
MAX_SERVICES = 5000  # further ones are known as people are, by their names alone

_EXTENSION = re.compile("[0-9]{1,10}")
_DIGIT = re.compile(r"(?<![0-9])[0-9](?![0-9])")
_WORD = re.compile(r"\w+")
# Every way from a word or a key to a row. A listing is withdrawn by taking its row out of these.
INDEXES = (
    "surname",
    "given",
    "place",
    "service",
    "written",
    "title",
    "surname_keys",
    "given_keys",
    "extension",
)


class Trait(StrEnum):
    """What tells listings apart."""

    SURNAME = "surname"
    GIVEN = "given"
    DEPARTMENT = "department"
    LOCATION = "location"  # the site, else the city


def surnames(listing: Listing) -> dict[str, float]:
    """Each surname that the listing may be asked for by, with its fit."""
    return {**dict.fromkeys(filter(None, listing.aliases), ALIAS_FIT), listing.surname: 1.0}


def given_names(listing: Listing, language: DialogLanguage) -> dict[str, float]:
    """Likewise. "Mary Ann" is also asked for as Mary, and William as Bill."""
    first = listing.given.partition(" ")[0]
    usual = language.nicknames.get(first.casefold(), ())
    fits = dict.fromkeys(usual, USUAL_NICKNAME_FIT) | dict.fromkeys((first, *listing.nicknames), ALIAS_FIT)
    fits[listing.given] = 1.0
    fits.pop("", None)
    return fits


def index_listings(listings: Iterable[Listing], language: DialogLanguage) -> Arrays:
    indexes = {name: IndexBuilder() for name in INDEXES}
    traits = {trait: array("i") for trait in Trait}
    weights, ids, is_service = array("d"), array("q"), array("b")
    codes = cache(lambda name: tuple(key_codes(name, language)))

    places: dict[Trait, set[str]] = {Trait.DEPARTMENT: set(), Trait.LOCATION: set()}
    services: set[str] = set()
    phrases_of = cache(lambda name: phrases(name, language))

    def add_service(row: int, listing: Listing) -> None:
        if listing.surname in services or len(services) < MAX_SERVICES:
            services.add(listing.surname)
            fits, written = phrases_of(listing.surname) | surnames(listing), dict[str, float]()
            for phrase, fit in fits.items():
                indexes["service"].add(phrase, row, fit)
                in_words = _DIGIT.sub(lambda digit: language.digits[int(digit[0])], phrase)  # "four west"
                for key in map(written_key, (phrase, in_words)):
                    written[key] = max(fit, written.get(key, 0.0))
            for key, fit in written.items():
                indexes["written"].add(key, row, fit)

    def add_names(kind: str, fits: dict[str, float], row: int) -> None:
        keyed: dict[str, float] = {}
        for name, fit in fits.items():
            indexes[kind].add(name, row, fit)
            for code in codes(name):
                keyed[code] = max(fit, keyed.get(code, 0.0))
        for code, fit in keyed.items():
            indexes[f"{kind}_keys"].add(code, row, fit)

    def add(row: int, listing: Listing) -> bytes:
        add_names("surname", surnames(listing), row)
        add_names("given", given_names(listing, language), row)
        for place in dict.fromkeys(filter(None, (listing.department, listing.site, listing.city))):
            indexes["place"].add(place, row)
        places[Trait.DEPARTMENT].add(listing.department)
        places[Trait.LOCATION].update((listing.site, listing.city))
        if listing.service:
            add_service(row, listing)
        for title in dict.fromkeys(_WORD.findall(listing.title.casefold())):
            indexes["title"].add(title, row)
        # Keying a number that is never announced would tell whose it is.
        if listing.announce and not listing.number_label and _EXTENSION.fullmatch(listing.number or ""):
            indexes["extension"].add(listing.number or "", row)
        traits[Trait.SURNAME].append(indexes["surname"].number(listing.surname))
        traits[Trait.GIVEN].append(indexes["given"].number(listing.given))
        traits[Trait.DEPARTMENT].append(indexes["place"].number(listing.department))
        traits[Trait.LOCATION].append(indexes["place"].number(listing.location))
        weights.append(max(listing.weight, LEAST_WEIGHT))
        ids.append(listing.id)
        is_service.append(listing.service)
        return json.dumps(listing, separators=(",", ":")).encode()

    visible = (listing for listing in listings if not listing.hidden)
    arrays = dict(Strings.pack("listings", (add(row, listing) for row, listing in enumerate(visible))))
    for name, index in indexes.items():
        arrays |= index.pack(name)
    for trait, names in places.items():
        arrays |= _place_phrases(sorted(names - {""}), trait, language)
    arrays |= {f"trait.{trait}": np.asarray(numbers) for trait, numbers in traits.items()}
    arrays |= {"trait.id": np.asarray(ids), "trait.service": np.asarray(is_service)}
    arrays["extension.lengths"] = np.unique(np.diff(arrays["extension.bounds"]))
    arrays["priors"] = np.asarray(weights) / (sum(weights) or 1.0)
    return arrays


def _place_phrases(names: list[str], trait: Trait, language: DialogLanguage) -> Arrays:
    """An index whose rows are places, not listings: a place may have a dozen phrases and many listings."""
    index = IndexBuilder()
    for number, name in enumerate(names):
        for phrase, fit in phrases(name, language).items():
            index.add(phrase, number, fit)
    return {**index.pack(f"place.{trait}"), **Strings.pack(f"place.{trait}.names", map(str.encode, names))}
