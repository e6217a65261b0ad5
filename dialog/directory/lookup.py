"""Find the listings that fit a name, a place or keys."""

import json
from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np

from namedial.db.listings.listing import Listing, frozen
from namedial.dialog.directory.departments import PART_FIT, written_key
from namedial.dialog.directory.indexing import Trait, given_names, index_listings, surnames
from namedial.dialog.directory.keypad import letter_keys
from namedial.dialog.directory.tables import Arrays, Index, Matches, Rows, Strings
from namedial.dialog.language import DialogLanguage
from namedial.recognizer.hearing import Entry

# The chance that a caller who wants a listing keys it in this way. A begun name may stop at any of
# several letters, so each of them has a part of the chance.
WHOLE_SURNAME, BEGUN_SURNAME = 0.45, 0.012
WHOLE_GIVEN, BEGUN_GIVEN = 0.03, 0.002
WHOLE_PAIR, BEGUN_PAIR = 0.1, 0.01
PART_WEIGHT = 0.3  # how often part of a department's name is said, against the whole


def _own_name_first(matches: Matches) -> Matches:
    """A caller who says one department's very name hardly means another that has it as an alias or a part."""
    own = matches.fits == 1.0
    return Matches(matches.rows, np.where(own, 1.0, PART_FIT / 2)) if own.any() else matches


class Directory:
    """An unchanging view of the listings that callers may reach. A row is a listing's place in it."""

    def __init__(self, arrays: Arrays, language: DialogLanguage) -> None:
        self._arrays = arrays
        self._language = language
        self._listings = Strings(arrays, "listings")
        self._surnames = Index(arrays, "surname")
        self._given_names = Index(arrays, "given")
        self._surname_keys = Index(arrays, "surname_keys")
        self._given_keys = Index(arrays, "given_keys")
        self._members = Index(arrays, "place")
        self._places = {
            trait: (Index(arrays, f"place.{trait}"), Strings(arrays, f"place.{trait}.names"))
            for trait in (Trait.DEPARTMENT, Trait.LOCATION)
        }
        self._services = Index(arrays, "service")
        self._written = Index(arrays, "written")
        self._titles = Index(arrays, "title")
        self.has_services = len(arrays["service.rows"]) > 0
        self.is_service = arrays["trait.service"]  # by row
        self.extensions = Index(arrays, "extension")
        self.extension_lengths = frozenset(arrays["extension.lengths"].tolist())
        self.priors = arrays["priors"]  # by row; they sum to 1
        self.traits = {trait: arrays[f"trait.{trait}"] for trait in Trait}  # by row; -1 where unknown

    @classmethod
    def of(cls, listings: Iterable[Listing], language: DialogLanguage) -> Self:
        return cls(index_listings(listings, language), language)

    def __len__(self) -> int:
        return len(self._listings)

    def __iter__(self) -> Iterator[Listing]:
        return map(self.listing, range(len(self)))

    def listing(self, row: int) -> Listing:
        fields = json.loads(self._listings[row])
        return Listing._make(map(frozen, fields))

    def entries(self) -> Iterator[Entry]:
        """Everything that the recognizer must know. A listing's weight is shared among its names."""
        for listing, prior in zip(self, self.priors, strict=True):
            last, first = surnames(listing), given_names(listing, self._language) or {"": 1.0}
            scale = float(prior) * len(self) / sum(last.values()) / sum(first.values())
            for surname, surname_fit in last.items():
                for given, given_fit in first.items():
                    yield Entry(surname, given, scale * surname_fit * given_fit)

    def spoken_places(self) -> dict[str, float]:
        """Every phrase for a service, a department or a location, with how likely it is to be said."""
        weights: dict[str, float] = {}
        for index in (self._services, *(index for index, _ in self._places.values())):
            for phrase in index.keys():  # noqa: SIM118 (no mapping)
                weight = 1.0 if index.exactly(phrase).fits.max() > 2 * PART_FIT else PART_WEIGHT
                weights[phrase] = max(weight, weights.get(phrase, 0.0))
        return weights

    def within(self, phrase: str, trait: Trait) -> Matches:
        """The listings in the departments, or at the locations, that a phrase may mean."""
        index, names = self._places[trait]
        places = zip(*index.exactly(phrase), strict=True)
        return Matches.best_of(
            self._members.exactly(names[place].decode()).times(fit) for place, fit in places
        )

    def services(self, phrase: str) -> Matches:
        """The services that a phrase may mean. A listing with just a place's name is one, marked or not."""
        if len((marked := self._services.exactly(phrase)).rows):
            return _own_name_first(marked)
        rows, fits = self._surnames.exactly(phrase)
        unnamed = self.traits[Trait.GIVEN][rows] < 0
        return Matches(rows[unnamed], fits[unnamed])

    def services_written(self, text: str) -> Matches:
        """Likewise for a stretch of a transcript, however it is capitalized, spaced or punctuated."""
        return _own_name_first(self._written.exactly(written_key(text)))

    def row_of(self, listing_id: int) -> int | None:
        """None if this caller cannot reach it."""
        rows = np.flatnonzero(self._arrays["trait.id"] == listing_id)
        return int(rows[0]) if len(rows) and self.priors[rows[0]] > 0 else None

    def is_only_a_service(self, phrase: str) -> bool:
        """Whether no one is listed as being there."""
        places = (index.exactly(phrase) for index, _ in self._places.values())
        return len(self._services.exactly(phrase).rows) > 0 and not any(len(found.rows) for found in places)

    def titled(self, title: str) -> tuple[Rows, Rows]:
        """The listings that have a title that was said, and those whose own rules it out."""
        holders, others = (
            Matches.best_of(map(self._titles.exactly, table.get(title, ()))).rows
            for table in (self._language.titles, self._language.other_titles)
        )
        return holders, np.setdiff1d(others, holders)

    def named(self, surname: str, given: str = "") -> Matches:
        """Either name may be empty, and then fits anyone."""
        if not surname:
            return self._given_names.exactly(given)
        namesakes = self._surnames.exactly(surname)
        return self._given_names.exactly(given).among(namesakes) if given else namesakes

    def keyed(self, keys: str, given_first: bool = False) -> Matches:
        """The listings whose letters these keys may be, each with the chance that it is keyed so.

        `given_first` says that the caller was asked for the given name.
        """
        keys = letter_keys(keys)
        if not keys:
            return Matches.best_of([])
        asked, other = self._surname_keys, self._given_keys
        if given_first:
            asked, other = other, asked
        ways = [
            asked.exactly(keys).times(WHOLE_SURNAME),
            asked.beginning(keys).times(BEGUN_SURNAME),
            other.exactly(keys).times(WHOLE_GIVEN),
            other.beginning(keys).times(BEGUN_GIVEN),
        ]
        for first, second in ((asked, other), (other, asked)):
            for split in range(1, len(keys)):
                if len((head := first.exactly(keys[:split])).rows):
                    ways.append(head.among(second.exactly(keys[split:])).times(WHOLE_PAIR))
                    ways.append(head.among(second.beginning(keys[split:])).times(BEGUN_PAIR))
        return Matches.best_of(ways)
