"""Build a directory's arrays from listings. Hidden listings are left out, so nothing later can reveal one."""

import json
import re
from array import array
from collections.abc import Iterable
from enum import StrEnum
from functools import cache

import numpy as np

from namedial.db.listing import Listing
from namedial.dialog.directory.keypad import key_codes
from namedial.dialog.directory.tables import Arrays, IndexBuilder, Strings
from namedial.dialog.language import Language

# How likely a caller is to use such a name, against the listing's own.
ALIAS_FIT = 0.7
USUAL_NICKNAME_FIT = 0.3  # one that the language knows, but the listing does not name
LEAST_WEIGHT = 1e-6  # a listing with a count of 0 can still be asked for

_EXTENSION = re.compile("[0-9]{1,10}")
_INDEXES = ("surname", "given", "place", "surname_keys", "given_keys", "extension")


class Trait(StrEnum):
    """What tells listings apart."""

    SURNAME = "surname"
    GIVEN = "given"
    DEPARTMENT = "department"
    CITY = "city"


def surnames(listing: Listing) -> dict[str, float]:
    """Each surname that the listing may be asked for by, with its fit."""
    return {**dict.fromkeys(filter(None, listing.aliases), ALIAS_FIT), listing.surname: 1.0}


def given_names(listing: Listing, language: Language) -> dict[str, float]:
    """Likewise. "Mary Ann" is also asked for as Mary, and William as Bill."""
    first = listing.given.partition(" ")[0]
    usual = language.nicknames.get(first.casefold(), ())
    fits = dict.fromkeys(usual, USUAL_NICKNAME_FIT) | dict.fromkeys((first, *listing.nicknames), ALIAS_FIT)
    fits[listing.given] = 1.0
    fits.pop("", None)
    return fits


def index_listings(listings: Iterable[Listing], language: Language) -> Arrays:
    indexes = {name: IndexBuilder() for name in _INDEXES}
    traits = {trait: array("i") for trait in Trait}
    weights = array("d")
    codes = cache(lambda name: tuple(key_codes(name, language)))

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
        for place in dict.fromkeys(filter(None, (listing.department, listing.city))):
            indexes["place"].add(place, row)
        # Keying a number that is never announced would tell whose it is.
        if listing.announce and _EXTENSION.fullmatch(listing.number or ""):
            indexes["extension"].add(listing.number or "", row)
        traits[Trait.SURNAME].append(indexes["surname"].number(listing.surname))
        traits[Trait.GIVEN].append(indexes["given"].number(listing.given))
        traits[Trait.DEPARTMENT].append(indexes["place"].number(listing.department))
        traits[Trait.CITY].append(indexes["place"].number(listing.city))
        weights.append(max(listing.weight, LEAST_WEIGHT))
        return json.dumps(listing, separators=(",", ":")).encode()

    visible = (listing for listing in listings if not listing.hidden)
    arrays = dict(Strings.pack("listings", (add(row, listing) for row, listing in enumerate(visible))))
    for name, index in indexes.items():
        arrays |= index.pack(name)
    arrays |= {f"trait.{trait}": np.asarray(numbers) for trait, numbers in traits.items()}
    arrays["priors"] = np.asarray(weights) / (sum(weights) or 1.0)
    return arrays
