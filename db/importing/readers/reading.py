"""Collects what a reader finds: listings, notes on what was skipped or doubtful, and questions.

The first entries wait until they have shown how the file writes its names and numbers.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import NamedTuple

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.importing.advice import ImportOption, SourceRemark, UnreadableSource
from namedial.db.importing.questions import EMERGENCY_NUMBERS, NeedsAnswer, SourceAnswer, SourceQuestions
from namedial.db.importing.readers.entries import Details, ListingMaker
from namedial.db.importing.readers.entry_numbers import NumberReader, Written
from namedial.db.importing.readers.hiding_words import withholding_phrase
from namedial.db.importing.readers.name_cells import NameHabits, read_name_cell, without_number_label
from namedial.db.importing.readers.name_words import is_misdecoded
from namedial.db.importing.readers.names import Order
from namedial.db.listings.fields import clean
from namedial.db.listings.listing import Listing
from namedial.db.listings.numbers import Use

Progress = Callable[[str, int, int], None]  # a stage, how much of it is done, and how much there is
Place = int | str  # a row or line, or the name of an entry

HABIT_ENTRIES = 1_000  # of a file or a sheet, which show its habits
PROGRESS_ENTRIES = 10_000
KEPT_NOTES = 10_000
_DIGIT = re.compile(r"\d")


class Note(NamedTuple):
    place: str
    name: str
    reason: str
    skipped: bool  # otherwise it was imported, perhaps without its number


@dataclass(frozen=True)
class ReadOptions:
    """What an operator may say about a file that is not understood unaided."""

    columns: Mapping[str, str] = field(default_factory=dict)  # a field -> a header, or a position from 1
    encoding: str | None = None
    sheet: str | None = None
    code_page: str | None = None  # the encoding, unless the file turns out to be Unicode
    answers: Mapping[str, SourceAnswer] = field(default_factory=dict)  # by `SourceQuestion.who`


def no_progress(stage: str, done: int, total: int) -> None:
    """For callers that show none."""


class SourceReading:
    def __init__(
        self, label: str, progress: Progress = no_progress, answers: Mapping[str, SourceAnswer] | None = None
    ) -> None:
        self.label = label
        self.unit = "row"  # what a numbered place is
        self.listings: list[Listing] = []
        self.keys: list[str] = []  # for each listing, the source's own id for it, or ""
        self.has_lasting_keys = False  # the source says that a key stays with a person
        self.notes: list[Note] = []
        self.remarks: list[SourceRemark] = []  # on the file as a whole
        self.questions = SourceQuestions(answers or {})
        self.imported = self.header_rows = self.skipped = 0  # each entry or row is one of these
        self.encoding = ""
        self.is_code_page_guessed = False
        self.sheets: list[str] = []
        self.headers: list[str] = []
        self.columns: dict[str, str] = {}  # a field -> the header that it was taken from
        self._progress = progress
        self._next_count = PROGRESS_ENTRIES
        self._holders: dict[str, int] = {}  # each number -> the index of the first listing that has it
        self._sharers: set[tuple[Listing, str]] = set()  # the later ones, with their keys
        self._numbers = NumberReader(self.questions.offers(EMERGENCY_NUMBERS))
        self._maker = ListingMaker(self._numbers)
        self._habits = NameHabits()
        self._waiting: list[Callable[[], None]] | None = []
        self._name_cells: list[tuple[str, str]] = []

    def where(self, place: Place) -> str:
        return place if isinstance(place, str) else f"{self.unit} {place}"

    def error(self, place: Place | None, cause: str, option: ImportOption | None = None) -> UnreadableSource:
        where = "" if place is None else self.where(place)
        return UnreadableSource(self.label, where, SourceRemark(cause, option))

    def remark(self, text: str, option: ImportOption | None = None) -> None:
        if (remark := SourceRemark(text, option)) not in self.remarks[:100]:
            self.remarks.append(remark)

    def hides(self, place: Place, name: str, who: str, reason: str) -> bool:
        """For an entry that its source may mean to hide. The operator decides."""
        return self.questions.hides(who, reason, name, self.where(place))

    def skip(self, place: Place, name: str, reason: str) -> None:
        self.skipped += 1
        self._count()
        self.doubt(place, name, reason, skipped=True)

    def doubt(self, place: Place, name: str, reason: str, skipped: bool = False) -> None:
        if self._waiting is not None:
            self._wait(partial(self.doubt, place, name, reason, skipped), ())
        elif len(self.notes) < KEPT_NOTES:
            texts = (clean(text[: limits.FIELD_CHARACTERS]) for text in (self.where(place), name, reason))
            self.notes.append(Note._make((*texts, skipped)))

    def add(
        self,
        place: Place,
        surname: str,
        given: str,
        numbers: Sequence[Written],
        department: str = "",
        city: str = "",
        hidden: bool = False,
        key: str = "",
        details: Details | None = None,
    ) -> None:
        """Take an entry as the source wrote it. `numbers` come best first."""
        if not surname.isalpha() and not (details and details.get("service")):
            whole, numbers = self._relabelled(place, f"{given} {surname}", numbers)
            surname = whole.removeprefix(f"{given} ")
        entry = (surname, given, numbers, department, city, hidden, key, details)
        if self._waiting is not None:
            self._wait(partial(self.add, place, *entry), numbers)
        elif refusal := self._take(place, *entry):
            self.skip(place, *refusal)
        else:
            self.imported += 1

    def add_named(
        self,
        place: Place,
        name: str,
        numbers: Sequence[Written],
        department: str = "",
        city: str = "",
        hidden: bool = False,
        key: str = "",
        details: Details | None = None,
        order: Order | None = None,
    ) -> None:
        """As `add`, for a name in one piece, or several. `order` is what the source says, if anything."""
        if not (details and details.get("service")):
            name, numbers = self._relabelled(place, name, numbers)
        own = re.sub(r"\D", "", numbers[0][1][:40]) if numbers and _DIGIT.search(name) else ""
        try:
            if self._waiting is not None:
                self._name_cells.append((name[: limits.FIELD_CHARACTERS], own))
                rest = (department, city, hidden, key, details, order)
                return self._wait(partial(self.add_named, place, name, numbers, *rest), numbers)
            habits = self._habits._replace(order=order) if order else self._habits
            found = read_name_cell(name, own, habits, details.get("service") if details else None)
        except UnreadableSource:
            raise
        except DirectoryError as error:
            raise self.error(place, str(error)) from None
        if len(found) > 1:
            self.doubt(place, name, f"it was read as {len(found)} people who share a number")
        if found and len(name) > len(found[0][0]) + len(found[0][1]) + 3:
            hidden = hidden or self.hides_by_remark(place, name, name)
        given_details = (
            {name: value for name, value in details.items() if value not in ("", [])} if details else {}
        )
        refusals = [
            self._take(place, surname, given, numbers, department, city, hidden, key, extras | given_details)
            for surname, given, extras in found
        ]
        if None in refusals:
            self.imported += 1
        else:
            self.skip(place, *next(filter(None, refusals), (name, "it is a placeholder, and names no one")))

    def hides_by_remark(self, place: Place, name: str, text: str) -> bool:
        """ "Anna Meyer (ex-directory)"."""
        phrase = withholding_phrase(text)
        return bool(phrase) and self.hides(place, name, f"remark={phrase}", f"A remark says {phrase!r}")

    def add_plain(self, use: Use, *columns: Sequence[str]) -> bool:
        """As `add` for whole columns: surnames, given names, numbers, departments, cities, jobs and keys.

        It is twice as quick. It takes none, and returns False, if `add` would change or remark on any entry.
        """
        *fields, keys = columns
        if self._waiting is not None or not (plain := self._maker.plain(use, *fields)):
            return False
        numbers, listings = plain
        is_long = max(map(len, keys)) > limits.FIELD_CHARACTERS
        if is_long or len(set(numbers)) < len(numbers) or not self._holders.keys().isdisjoint(numbers):
            return False
        self._holders.update(zip(numbers, count(len(self.listings))))
        self.listings += listings
        self.keys += map(clean, keys) if any(keys) else keys
        self.imported += len(keys)
        self._count()
        return True

    def add_exact(self, place: Place, fields: Details, key: str = "") -> None:
        """Take a listing of our own export, where nothing is to be guessed or tidied away."""
        self.settle()
        try:
            listing, remarks = self._maker.exact(fields)
            self.keys.append(clean(key))
        except DirectoryError as error:
            raise self.error(place, str(error)) from None
        self.listings.append(listing)
        for remark in remarks:
            self.doubt(place, listing.name, remark)
        self.imported += 1
        self._count()

    def begin_sheet(self, unit: str) -> None:
        """Each may write its names in a way of its own."""
        self.settle()
        self.unit, self._waiting = unit, []

    def settle(self) -> None:
        """Read the entries that are waiting."""
        if self._waiting is not None:
            waiting, self._waiting = self._waiting, None
            self._habits, self._name_cells = NameHabits.of(self._name_cells), []
            for read in waiting:
                read()

    def finish(self) -> None:
        self.settle()
        if not self.listings:
            first = f" ({self.notes[0].place}: {self.notes[0].reason})" if self.notes else ""
            raise self.error(None, f"it is empty: no entry has a person's name{first}. Nothing was changed.")
        guessed = (each.name for each in self.listings) if self.is_code_page_guessed else ()
        if wrong := next(filter(is_misdecoded, guessed), None):
            cause = (
                f"read as {self.encoding}, it has the name {wrong!r}, whose letters seem wrong. Nothing was "
                f"changed. Save it as UTF-8, or name its encoding, even if that is {self.encoding}, with"
            )
            raise self.error(None, cause, ImportOption("encoding"))
        if names := self.encoding and ", ".join(self._maker.accented):
            text = f"Read as {self.encoding}, which gives {names}. If that is wrong, use"
            self.remarks.insert(0, SourceRemark(text, ImportOption("encoding")))
        elif self.encoding:
            self.remarks.insert(0, SourceRemark(f"Read as {self.encoding}."))
        if self._habits.order is Order.SURNAME_FIRST:
            self.remark("Took the first word of a name for the surname, as most names are written so.")
        self.remarks += self._maker.remarks()
        for number, sharers in Counter(each.number for each, _ in self._sharers).most_common(1):
            if sharers > 1 and sharers + 1 > len(self.listings) / 2:
                self.remark(
                    f"{sharers + 1:,} of the {len(self.listings):,} listings share the number {number}. "
                    "If they have their own in another column, name it with",
                    ImportOption("column", "number"),
                )
        if len(self.notes) == KEPT_NOTES:
            self.remark(f"Only the first {KEPT_NOTES:,} notes on single entries are kept.")
        for index in (self._holders, self._sharers):
            index.clear()

    def require_answers(self) -> None:
        if self.questions.open:
            raise NeedsAnswer(self.label, list(self.questions.open.values()))

    def _relabelled(
        self, place: Place, name: str, numbers: Sequence[Written]
    ) -> tuple[str, Sequence[Written]]:
        bare, use = (
            without_number_label(name) if len(name) <= limits.FIELD_CHARACTERS else (name, Use.UNLABELLED)
        )
        if use is Use.UNLABELLED:
            return name, numbers
        self.doubt(place, name, "its last word was taken for the kind of its number")
        return bare, [(max(own, use), text, eligible) for own, text, eligible in numbers]

    def _wait(self, read: Callable[[], None], numbers: Sequence[Written]) -> None:
        assert self._waiting is not None
        self._numbers.count(numbers)
        self._waiting.append(read)
        if len(self._waiting) >= HABIT_ENTRIES:
            self.settle()

    def _take(
        self,
        place: Place,
        surname: str,
        given: str,
        numbers: Sequence[Written],
        department: str,
        city: str,
        hidden: bool,
        key: str,
        details: Details | None,
    ) -> tuple[str, str] | None:
        """Returns a name and the reason, if the entry is to be skipped."""
        try:
            listing, remarks, refusal = self._maker.make(
                surname, given, numbers, department, city, hidden, details
            )
            key = key and clean(key)
        except DirectoryError as error:
            raise self.error(place, str(error)) from None
        if refusal:
            return listing.name or listing.number or "", refusal
        if (
            not hidden
            and "(" in surname + given
            and self.hides_by_remark(place, listing.name, surname + given)
        ):
            listing = listing._replace(hidden=True)
        index, number = len(self.listings), listing.number
        if number and self._holders.setdefault(number, index) != index and self._repeats(listing, key):
            return listing.name, "it repeats an earlier entry"
        for remark in remarks:
            self.doubt(place, listing.name, remark)
        self.listings.append(listing)
        self.keys.append(key)
        if index + self.skipped >= self._next_count or index + self.skipped >= limits.ROWS:
            self._count()
        return None

    def _repeats(self, listing: Listing, key: str) -> bool:
        first, entry = self._holders[listing.number or ""], (listing, key)
        if entry == (self.listings[first], self.keys[first]) or entry in self._sharers:
            return True
        self._sharers.add(entry)
        return False

    def _count(self) -> None:
        entries = len(self.listings) + self.skipped
        if entries > limits.ROWS:
            raise self.error(None, f"it has more than {limits.ROWS:,} entries, which is the limit.")
        if entries >= self._next_count:
            self._next_count = entries + PROGRESS_ENTRIES
            self._progress("Reading", entries, 0)


def split_list(text: str) -> list[str]:
    """The items of a cell that may hold several."""
    return re.split(r":::|[,;|\n]", text) if text else []
