"""Find the listings that fit a name, a place or keys."""

import json
from collections.abc import Iterable, Iterator
from typing import Self

from namedial.db.listing import Listing, frozen
from namedial.dialog.directory.indexing import Trait, given_names, index_listings, surnames
from namedial.dialog.directory.keypad import letter_keys
from namedial.dialog.directory.tables import Arrays, Index, Matches, Strings
from namedial.dialog.language import Language
from namedial.recognizer.hearing import Entry

# The chance that a caller who wants a listing keys it in this way. A begun name may stop at any of
# several letters, so each of them has a part of the chance.
WHOLE_SURNAME, BEGUN_SURNAME = 0.45, 0.012
WHOLE_GIVEN, BEGUN_GIVEN = 0.03, 0.002
WHOLE_PAIR, BEGUN_PAIR = 0.1, 0.01


class Directory:
    """An unchanging view of the listings that callers may reach. A row is a listing's place in it."""

    def __init__(self, arrays: Arrays, language: Language) -> None:
        self._arrays = arrays
        self._language = language
        self._listings = Strings(arrays, "listings")
        self._surnames = Index(arrays, "surname")
        self._given_names = Index(arrays, "given")
        self._surname_keys = Index(arrays, "surname_keys")
        self._given_keys = Index(arrays, "given_keys")
        self.places = Index(arrays, "place")
        self.extensions = Index(arrays, "extension")
        self.priors = arrays["priors"]  # by row; they sum to 1
        self.traits = {trait: arrays[f"trait.{trait}"] for trait in Trait}  # by row; -1 where unknown

    @classmethod
    def of(cls, listings: Iterable[Listing], language: Language) -> Self:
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
