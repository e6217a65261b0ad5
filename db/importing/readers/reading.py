"""Collects what a reader finds: clean listings, and notes on what was skipped or doubtful."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import chain, count, filterfalse, repeat
from typing import Any, NamedTuple

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.importing.readers.names import Order, split_names, split_title
from namedial.db.importing.readers.services import is_service_word, is_split_service, may_begin_service
from namedial.db.listings.fields import checked, checked_value, clean
from namedial.db.listings.listing import Listing
from namedial.db.listings.numbers import Written, read_numbers, read_plain_numbers

Progress = Callable[[str, int, int], None]  # a stage, how much of it is done, and how much there is
Place = int | str  # a row or line, or the name of an entry
Details = Mapping[str, Any]  # fields of `Listing` beyond the first six

PROGRESS_ENTRIES = 10_000
KEPT_NOTES = 10_000
EXAMPLES = 5  # names in a remark

_REST = (*Listing("")[Listing._fields.index("announce") : -1], 0)
_PLACES = {name: place for place, name in enumerate(Listing._fields)}
_new_listing = partial(tuple.__new__, Listing)  # without a call into Python for each
# What a wrong encoding or a web page leaves of a letter: "M?ller", "MÃ¼ller", "O&#039;Brien".
_DAMAGED = re.compile(r"[?\ufffd]|[ÂÃÄÅ][\x80-\xbf\u0152-\u2122]|&#?\w+;|</?\w+>")
_PLAIN_NAME = re.compile(r"(?!.*[ÂÃÄÅ][^a-z])[^\W\d_]+(?:[ '’-][^\W\d_]+)*")
_PRONUNCIATION = re.compile(r"[A-Za-z][A-Za-z' -]*|/.+/")
_PLACEHOLDER = re.compile(
    r"(?:extension|ext\.?|mailbox|nebenstelle) ?\d+|.*\$\{.*|#[A-Z/0]+[!?]?", re.IGNORECASE
)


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


def no_progress(stage: str, done: int, total: int) -> None:
    """For callers that show none."""


class Reading:
    def __init__(self, label: str, progress: Progress = no_progress) -> None:
        self.label = label
        self.unit = "row"  # what a numbered place is
        self.listings: list[Listing] = []
        self.keys: list[str] = []  # for each listing, the source's own id for it, or ""
        self.notes: list[Note] = []
        self.remarks: list[str] = []  # on the file as a whole
        self.skipped = 0
        self.encoding = ""
        self.sheets: list[str] = []
        self.headers: list[str] = []
        self.columns: dict[str, str] = {}  # a field -> the header that it was taken from
        self._progress = progress
        self._next_count = PROGRESS_ENTRIES
        self._holders: dict[str, int] = {}  # each number -> the index of the first listing that has it
        self._sharers: set[tuple[Listing, str]] = set()  # the later ones, with their keys
        self._guessed_services: list[str] = []
        self._accented: list[str] = []
        self._may_begin_service = cache(may_begin_service)
        self._text = cache(clean)  # these repeat, so a cache saves time, and memory by sharing the strings

    def where(self, place: Place) -> str:
        return place if isinstance(place, str) else f"{self.unit} {place}"

    def error(self, place: Place | None, cause: str) -> DirectoryError:
        return DirectoryError(f"{self.label}{'' if place is None else ', ' + self.where(place)}: {cause}")

    def skip(self, place: Place, name: str, reason: str) -> None:
        self.skipped += 1
        self._count()
        self.doubt(place, name, reason, skipped=True)

    def doubt(self, place: Place, name: str, reason: str, skipped: bool = False) -> None:
        if len(self.notes) < KEPT_NOTES:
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
        try:
            given = self._text(given)
            is_plain = _is_word(surname) and (_is_word(given) or not given)
            may_be_service = self._may_begin_service(given) if given else is_service_word(surname)
            if not is_plain or may_be_service or (details and details.get("service")):
                surname, given, details = self._name(place, clean(surname), given, details or {})
            number, labelled, doubts = read_numbers(numbers)
            department, city = self._text(department), self._text(city)
            listing = _new_listing((surname, given, number, department, city, hidden, *_REST))
            if details or labelled:
                listing = self._with_details(place, listing, labelled, details or {})
            key = key and clean(key)
        except DirectoryError as error:
            raise self.error(place, str(error)) from None
        for doubt in doubts:
            self.doubt(place, listing.name, doubt)
        index = len(self.listings)
        if not surname.isalpha() and (not any(map(str.isalpha, surname)) or _PLACEHOLDER.fullmatch(surname)):
            self.skip(place, listing.name or number or "", f"it has no {'surname' if given else 'name'}")
        elif number and self._holders.setdefault(number, index) != index and self._repeats(listing, key):
            self.skip(place, listing.name, "it repeats an earlier entry")
        else:
            self.listings.append(listing)
            self.keys.append(key)
            self._count()

    def add_plain(self, *columns: Sequence[str]) -> bool:
        """As `add` for whole columns: surnames, given names, numbers, departments, cities and keys.

        It is twice as quick. It takes none, and returns False, if `add` would change or remark on any name.
        """
        surnames, givens, numbers, departments, cities, keys = columns
        digits = read_plain_numbers(numbers)
        if not digits or len(set(digits)) < len(digits) or not self._holders.keys().isdisjoint(digits):
            return False
        names = (*surnames, *givens)
        odd = filterfalse(str.isalpha, names) if "".join(names).isascii() else filterfalse(_is_word, names)
        longest = max(map(len, chain(names, *map(set, (departments, cities, keys)))))
        if longest > limits.FIELD_CHARACTERS or any(map(self._may_begin_service, givens)):
            return False
        for name in odd:
            is_example = len(self._accented) < EXAMPLES and not name.isascii()
            if is_example or not _PLAIN_NAME.fullmatch(name) or split_title(clean(name)) != ("", name):
                return False
        self._holders.update(zip(digits, count(len(self.listings))))
        texts = [map(self._text, column) for column in (givens, departments, cities)]
        fields = zip(surnames, texts[0], digits, *texts[1:], *map(repeat, (False, *_REST)), strict=False)
        self.listings += map(_new_listing, fields)
        self.keys += map(clean, keys) if any(keys) else keys
        self._count()
        return True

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
        order: Order = Order.EITHER,
    ) -> None:
        """As `add`, for a name in one piece, or the names of several people."""
        details = details or {}
        try:
            found = split_names(clean(name), order, details.get("service"))
        except DirectoryError as error:
            raise self.error(place, str(error)) from None
        if len(found) > 1:
            self.doubt(place, name, f"it was read as {len(found)} people who share a number")
        for surname, given, extras in found:
            if details:
                extras = extras | {name: value for name, value in details.items() if value not in ("", [])}
            self.add(place, surname, given, numbers, department, city, hidden, key, extras)

    def add_exact(self, place: Place, fields: Details, key: str = "") -> None:
        """Take a listing of our own export, where nothing is to be guessed or tidied away."""
        try:
            self.listings.append(Listing(**checked({"surname": "", **fields})))
            self.keys.append(clean(key))
        except DirectoryError as error:
            raise self.error(place, str(error)) from None
        self._count()

    def finish(self) -> None:
        if not self.listings:
            first = f" ({self.notes[0].place}: {self.notes[0].reason})" if self.notes else ""
            raise self.error(None, f"it is empty: no entry has a person's name{first}. Nothing was changed.")
        if self.encoding:
            names = ", ".join(self._accented)
            advice = f", which gives {names}. If that is wrong, use --encoding" if names else ""
            self.remarks.insert(0, f"Read as {self.encoding}{advice}.")
        if guessed := self._guessed_services:
            names = ", ".join(map(repr, guessed[:EXAMPLES]))
            self.remarks.append(f"Took {len(guessed):,} for departments by their names, such as {names}.")
        for number, sharers in Counter(each.number for each, _ in self._sharers).most_common(1):
            if sharers > 1 and sharers + 1 > len(self.listings) / 2:
                self.remarks.append(
                    f"{sharers + 1:,} of the {len(self.listings):,} listings share the number {number}. "
                    "If they have their own in another column, name it with --column number=HEADER."
                )
        if len(self.notes) == KEPT_NOTES:
            self.remarks.append(f"Only the first {KEPT_NOTES:,} notes on single entries are kept.")
        for index in (self._holders, self._sharers):
            index.clear()
        self._text.cache_clear()

    def _name(self, place: Place, surname: str, given: str, details: Details) -> tuple[str, str, Details]:
        """A department's name made whole, or a person's without the title."""
        whole = f"{given} {surname}".strip()
        if _DAMAGED.search(whole):
            self.doubt(place, whole, "a letter of the name is damaged; export it again, as UTF-8")
        if len(self._accented) < EXAMPLES and not whole.isascii():
            self._accented.append(whole)
        service = details.get("service")
        if service is None and is_split_service(given, surname):
            self._guessed_services.append(whole)
            service = True
        if service:
            return whole, "", {**details, "service": True}
        (first, given), (second, bare) = split_title(given), split_title(surname)
        title = details.get("title") or first or (second if bare else "")
        return bare or surname, given, {**details, "title": title} if title else details

    def _with_details(self, place: Place, listing: Listing, numbers: object, details: Details) -> Listing:
        values: list[Any] = list(listing)  # `_replace` takes several times as long
        values[_PLACES["numbers"]] = numbers
        for name, value in details.items():
            if name in ("aliases", "nicknames"):
                others = [each for each in dict.fromkeys(map(str.strip, value)) if each not in listing[:2]]
                others = [each for each in others if any(map(str.isalpha, each))]
                value = others[: limits.OTHER_NAMES]
                if rest := others[limits.OTHER_NAMES :]:
                    cause = f"{name} past the limit of {limits.OTHER_NAMES} were left out: {', '.join(rest)}"
                    self.doubt(place, listing.name, cause)
            if name.endswith("pronunciation") and value and not _PRONUNCIATION.fullmatch(value):
                # Address books keep kana in the same fields.
                self.doubt(place, listing.name, f"{value!r} is no respelling or IPA, and was left out")
            elif value not in ("", []):
                try:
                    values[_PLACES[name]] = checked_value(name, value)
                except DirectoryError as error:
                    self.doubt(place, listing.name, f"left out its {error}")
        return _new_listing(values)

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


def _is_word(name: str) -> bool:
    return name.isalpha() and name.isascii() and len(name) <= limits.FIELD_CHARACTERS


def split_list(text: str) -> list[str]:
    """The items of a cell that may hold several."""
    return re.split(r":::|[,;|\n]", text) if text else []
