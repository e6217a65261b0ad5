"""Collects what a reader finds: clean listings, and notes on what was skipped or doubtful."""

import html
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import count, filterfalse, repeat
from typing import Any, NamedTuple

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.fields import checked, clean
from namedial.db.listing import Listing
from namedial.db.numbers import read_number, read_plain_numbers
from namedial.db.readers.names import Order, split_name, without_suffix, without_title

Progress = Callable[[str, int, int], None]  # a stage, how much of it is done, and how much there is
Place = int | str  # a row or line, or the name of an entry

PROGRESS_ENTRIES = 10_000
KEPT_NOTES = 10_000

_REST = Listing("")[Listing._fields.index("announce") : -1]
_WEIGHT = Listing._fields.index("weight")
_new_listing = partial(tuple.__new__, Listing)  # without a call into Python for each
_READ_AS_1252 = re.compile("[ÂÃÄÅ][\x80-\xbf\u0152-\u2122]")
_LEFTOVER = re.compile(
    r"(?P<letter>&(?:#\d{2,5}|#x[0-9a-fA-F]{2,4}|amp|apos|quot|nbsp|szlig|[A-Za-z](?:uml|acute|grave));|[Ａ-Ｚａ-ｚ])"
    r"|\x1b\[[0-9;]*m|</?(?:b|i|u|em|strong|span)>|\*\*|\u200d?[\u2600-\u27bf\U0001f000-\U0001faff]\ufe0f?"
)
_RESPELLING = re.compile(r"[A-Za-z][A-Za-z' -]*")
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
        self._progress = progress
        self._reported = 0
        self._holders: dict[str, int] = {}  # each number -> the index of the first listing that has it
        self._sharers: set[tuple[Listing, str]] = set()  # the later ones, with their keys
        # Names repeat, so caches save time, and memory too by sharing the strings.
        self._text = cache(_repaired)
        self._surname = cache(lambda text: without_suffix(_repaired(text)))
        self._given = cache(lambda text: without_title(_repaired(text)))

    def where(self, place: Place) -> str:
        return place if isinstance(place, str) else f"{self.unit} {place}"

    def error(self, place: Place | None, cause: str) -> DirectoryError:
        return DirectoryError(f"{self.label}{'' if place is None else ', ' + self.where(place)}: {cause}")

    def skip(self, place: Place, name: str, reason: str) -> None:
        self.skipped += 1
        self._counted()
        self.doubt(place, name, reason, skipped=True)

    def doubt(self, place: Place, name: str, reason: str, skipped: bool = False) -> None:
        if len(self.notes) < KEPT_NOTES:
            self.notes.append(Note(_excerpt(self.where(place)), _excerpt(name), _excerpt(reason), skipped))

    def add(
        self,
        place: Place,
        surname: str,
        given: str,
        numbers: Iterable[str],
        department: str = "",
        city: str = "",
        hidden: bool = False,
        key: str = "",
        details: Mapping[str, Any] | None = None,
    ) -> None:
        """Take a person as the source wrote them. `numbers` come best first; `details` are other fields."""
        try:
            surname, given = self._surname(surname), self._given(given)
            department, city = self._text(department), self._text(city)
            number = self._first_number(place, surname, given, numbers)
            listing = _new_listing((surname, given, number, department, city, hidden, *_REST, 0))
            if details:
                listing = _with_details(listing, details)
            key = key and clean(key)
        except DirectoryError as error:
            raise self.error(place, str(error)) from None
        if not _is_name(surname):
            self.skip(place, listing.name or number or "", f"it has no {'surname' if given else 'name'}")
        elif number and self._is_repeated(listing, key):
            self.skip(place, listing.name, "it repeats an earlier entry")
        else:
            if _has_lost_letter(f"{given} {surname}"):
                self.doubt(place, listing.name, "a letter of the name was lost; export as UTF-8 or Unicode")
            self._keep(listing, key)

    def add_regular(
        self,
        surnames: Sequence[str],
        givens: Sequence[str],
        numbers: Sequence[str],
        departments: Sequence[str],
        cities: Sequence[str],
        keys: Sequence[str],
    ) -> bool:
        """As `add` for whole columns. Takes none, and returns False, if `add` would remark on any."""
        digits = read_plain_numbers(numbers)
        if not digits or len(set(digits)) < len(digits) or not self._holders.keys().isdisjoint(digits):
            return False
        try:
            surnames = [each if _is_tidy(each) else self._surname(each) for each in surnames]
            givens = list(map(self._given, givens))
            places = list(map(self._text, departments)), list(map(self._text, cities))
            keys = list(map(clean, keys)) if any(keys) else keys
        except DirectoryError:
            return False
        if not all(map(_is_name, filterfalse(str.isalpha, surnames))) or not all(givens):
            return False
        if _has_lost_letter(" ".join(surnames + givens)):
            return False
        self._holders.update(zip(digits, count(len(self.listings))))
        fields = zip(surnames, givens, digits, *places, *map(repeat, (False, *_REST, 0)), strict=False)
        self.listings += map(_new_listing, fields)
        self.keys += keys
        self._counted()
        return True

    def add_named(
        self,
        place: Place,
        name: str,
        numbers: Iterable[str],
        department: str = "",
        city: str = "",
        hidden: bool = False,
        key: str = "",
        details: Mapping[str, Any] | None = None,
        order: Order = Order.GIVEN_FIRST,
    ) -> None:
        """As `add`, for a name in one piece."""
        try:
            surname, given, extras = split_name(_repaired(name), order)
        except DirectoryError as error:
            raise self.error(place, str(error)) from None
        if extras and details:
            extras = {**extras, **{name: value for name, value in details.items() if value}}
        self.add(place, surname, given, numbers, department, city, hidden, key, extras or details)

    def add_exact(self, place: Place, fields: Mapping[str, Any], key: str = "") -> None:
        """Take a listing of our own export, where nothing is to be guessed or tidied away."""
        try:
            self._keep(Listing(**checked({"surname": "", **fields})), clean(key))
        except DirectoryError as error:
            raise self.error(place, str(error)) from None

    def finish(self) -> None:
        self._holders.clear()
        self._sharers.clear()
        for cached in (self._text, self._surname, self._given):
            cached.cache_clear()
        if not self.listings:
            first = f" ({self.notes[0].place}: {self.notes[0].reason})" if self.notes else ""
            raise self.error(None, f"it is empty: no entry has a person's name{first}. Nothing was changed.")

    def _first_number(self, place: Place, surname: str, given: str, numbers: Iterable[str]) -> str | None:
        for text in numbers:
            if text:
                number, doubt = read_number(text)
                if doubt:
                    self.doubt(place, f"{given} {surname}", doubt)
                if number:
                    return number
        return None

    def _is_repeated(self, listing: Listing, key: str) -> bool:
        first = self._holders.setdefault(listing.number or "", len(self.listings))
        if first == len(self.listings):
            return False
        repeated = (listing, key) == (self.listings[first], self.keys[first]) or (
            listing,
            key,
        ) in self._sharers
        self._sharers.add((listing, key))
        return repeated

    def _keep(self, listing: Listing, key: str) -> None:
        self.listings.append(listing)
        self.keys.append(key)
        self._counted()

    def _counted(self) -> None:
        entries = len(self.listings) + self.skipped
        if entries >= self._reported + PROGRESS_ENTRIES:
            self._reported = entries
            self._progress("Reading", entries, 0)
        if entries > limits.ROWS:
            raise self.error(None, f"it has more than {limits.ROWS:,} entries, which is the limit.")


def split_list(text: str) -> list[str]:
    """The names in a cell that may hold several."""
    return re.split(r":::|[,;|]", text)[: limits.OTHER_NAMES] if text else []


def _repaired(text: str) -> str:
    """Clean, and mended of what other programs leave: "MÃ¼ller", "O&#039;Brien", colour codes, emoji."""
    if _is_tidy(text):
        return text
    if not text.isascii() and len(text) <= limits.FIELD_CHARACTERS and _READ_AS_1252.search(text):
        with suppress(UnicodeError):
            text = b"".join(each.encode("latin-1" if each <= "\xff" else "cp1252") for each in text).decode()
    return clean(_LEFTOVER.sub(_mended, text) if len(text) <= limits.FIELD_CHARACTERS else text)


def _mended(leftover: re.Match[str]) -> str:
    return unicodedata.normalize("NFKC", html.unescape(leftover["letter"] or ""))


def _excerpt(text: str) -> str:
    return clean(text[: limits.FIELD_CHARACTERS])


def _is_tidy(name: str) -> bool:
    return name.isalpha() and name.isascii() and len(name) <= limits.FIELD_CHARACTERS


def _is_name(surname: str) -> bool:
    return surname.isalpha() or (any(map(str.isalpha, surname)) and not _PLACEHOLDER.fullmatch(surname))


def _has_lost_letter(name: str) -> bool:
    """What an export in the wrong encoding leaves of an accent."""
    return "?" in name or "\ufffd" in name


def _with_details(listing: Listing, details: Mapping[str, Any]) -> Listing:
    if details.keys() == {"weight"}:
        return _new_listing((*listing[:_WEIGHT], details["weight"], *listing[_WEIGHT + 1 :]))
    values = checked({name: value for name, value in details.items() if value not in ("", [], ())})
    for name in ("surname_pronunciation", "given_pronunciation"):
        if not _RESPELLING.fullmatch(values.get(name, "")):
            values.pop(name, None)  # address books keep kana and sorting hints in the same fields
    for name, own in (("aliases", listing.surname), ("nicknames", listing.given)):
        others: Sequence[str] = values.get(name, ())
        values[name] = tuple(other for other in others if other != own and any(map(str.isalpha, other)))
    return listing._replace(**values)
