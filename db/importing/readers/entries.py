"""Makes a listing of an entry as its source wrote it, and says what the operator should know about it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import chain, filterfalse, repeat
from typing import Any

from namedial.db import limits
from namedial.db.errors import BadField
from namedial.db.importing.advice import ImportOption, SourceRemark
from namedial.db.importing.questions import EMERGENCY_NUMBERS
from namedial.db.importing.readers.entry_numbers import EntryNumbers, NumberReader, Written
from namedial.db.importing.readers.name_cells import without_own_number
from namedial.db.importing.readers.name_words import PLACEHOLDER_WORDS, is_placeholder, oddity, without_marks
from namedial.db.importing.readers.names import split_title
from namedial.db.importing.readers.services import is_service_word, is_split_service, may_begin_service
from namedial.db.listings.field_labels import label
from namedial.db.listings.fields import checked, checked_value, clean
from namedial.db.listings.listing import Listing
from namedial.db.listings.numbers import Use, read_plain_numbers

Details = Mapping[str, Any]  # fields of `Listing` beyond the first six

EXAMPLES = 5  # names in a remark

_REST = Listing("")[Listing._fields.index("announce") :]
_PLACES = {name: place for place, name in enumerate(Listing._fields)}
_JOB = _PLACES["job_title"] - _PLACES["announce"]
_new_listing = partial(tuple.__new__, Listing)  # without a call into Python for each
_PLAIN_NAME = re.compile(r"(?!.*[ÂÃÄÅ][^a-z])[^\W\d_]+(?:[ '’-][^\W\d_]+)*")
_PRONUNCIATION = re.compile(r"[A-Za-z][A-Za-z' -]*|/.+/")
_FAX = re.compile(r"\b(tele)?fax\b(?! ?[/&]| and )", re.IGNORECASE)
_CELL_ERROR = re.compile(r"#[A-Z/0]+[!?]?")


class ListingMaker:
    def __init__(self, numbers: NumberReader) -> None:
        self.accented: list[str] = []  # some names by which a wrong encoding would be seen
        self._numbers = numbers
        self._guessed_services: list[str] = []
        self._is_telling, self._is_accented_word = cache(_is_telling), cache(_is_accented_word)
        self._text = cache(_text)  # these repeat, so a cache saves time, and memory by sharing the strings

    def make(
        self,
        surname: str,
        given: str,
        written: Sequence[Written],
        department: str,
        city: str,
        hidden: bool,
        details: Details | None,
    ) -> tuple[Listing, list[str], str]:
        """The listing, remarks on it, and why it is to be skipped, if it is."""
        numbers = self._numbers.read(written)
        remarks, refusal, given = numbers.remarks, "", self._text(given)
        is_plain = _is_word(surname) and (_is_word(given) or not given)
        if not is_plain and len(self.accented) >= EXAMPLES:
            is_plain = _is_accented_word(surname) and self._is_accented_word(given)
        is_telling = self._is_telling(given) if given else is_service_word(surname) or is_placeholder(surname)
        if not is_plain or is_telling or (details and details.get("service")):
            surname, given, details = self._name(clean(surname), given, numbers.main or "", details or {})
            refusal = _refusal(surname, given)
            remarks += filter(None, [oddity(surname, given, bool(details.get("service")))])
        fields = (surname, given, numbers.main, self._text(department), self._text(city), hidden, *_REST)
        if details or numbers.others or numbers.label or numbers.doubtful:
            return self._with_details(list(fields), numbers, details or {}, remarks), remarks, refusal
        return _new_listing(fields), remarks, refusal

    def plain(self, use: Use, *columns: Sequence[str]) -> tuple[list[str], Iterator[Listing]] | None:
        """The numbers and the listings of whole columns, unless `make` would change or remark on any."""
        surnames, givens, written, departments, cities, jobs = columns
        if not (numbers := read_plain_numbers(written, self._numbers.lengths[use])):
            return None
        names = (*surnames, *givens)
        odd = filterfalse(str.isalpha, names) if "".join(names).isascii() else filterfalse(_is_word, names)
        longest = max(map(len, chain(names, *map(set, (departments, cities, jobs)))))
        if longest > limits.FIELD_CHARACTERS or any(map(self._is_telling, givens)):
            return None
        for name in odd:
            is_example = len(self.accented) < EXAMPLES and not name.isascii()
            if is_example or not _PLAIN_NAME.fullmatch(name) or split_title(clean(name)) != ("", name):
                return None
        texts = [map(self._text, column) for column in (givens, departments, cities)]
        rest: list[Iterator[Any]] = list(map(repeat, _REST))
        rest[_JOB] = map(self._text, jobs)
        fields = zip(surnames, texts[0], numbers, *texts[1:], repeat(False), *rest, strict=False)
        return numbers, map(_new_listing, fields)

    def exact(self, fields: Details) -> tuple[Listing, list[str]]:
        listing = Listing(**checked({"surname": "", **fields}))
        dialled = (listing.number, listing.closed_number, *dict(listing.numbers).values())
        if not (withheld := [each for each in dialled if each and self._numbers.withholds(each)]):
            return listing, []
        if listing.number in withheld:
            listing = listing._replace(number=None, doubtful_number=listing.number or "")
        return listing._replace(
            closed_number=None if listing.closed_number in withheld else listing.closed_number,
            numbers=tuple(pair for pair in listing.numbers if pair[1] not in withheld),
        ), [f"{withheld[0]} is a public emergency number, and is not dialled"]

    def remarks(self) -> Iterator[SourceRemark]:
        if guessed := self._guessed_services:
            names = ", ".join(map(repr, guessed[:EXAMPLES]))
            yield SourceRemark(f"Took {len(guessed):,} for departments by their names, such as {names}.")
        if self._numbers.withheld_emergency:
            text = "Public emergency numbers, such as 112, are not dialled. If they are meant, say so with"
            yield SourceRemark(text, ImportOption("offer", EMERGENCY_NUMBERS))

    def _name(self, surname: str, given: str, number: str, details: Details) -> tuple[str, str, Details]:
        """A department's name made whole, or a person's without the title."""
        surname, given = without_marks(surname), without_marks(given)
        whole = f"{given} {surname}".strip()
        if given and (bare := without_own_number(whole, number)) != whole:
            given, surname = (
                (bare.removesuffix(surname), surname)
                if bare.endswith(surname)
                else (given, bare.removeprefix(given))
            )
            if not (given.strip() and surname.strip()):  # the number had a column to itself
                given, _, surname = bare.rpartition(" ")
            whole, given, surname = bare, given.strip(), surname.strip()
        if len(self.accented) < EXAMPLES and not whole.isascii():
            self.accented.append(whole)
        service = details.get("service")
        if service is None and not _refusal(surname, given) and is_split_service(given, surname):
            self._guessed_services.append(whole)
            service = True
        if service:
            return whole, "", {**details, "service": True}
        (first, given), (second, bare) = split_title(given), split_title(surname)
        title = details.get("title") or first or (second if bare else "")
        return bare or surname, given, {**details, "title": title} if title else details

    def _with_details(
        self, values: list[Any], numbers: EntryNumbers, details: Details, remarks: list[str]
    ) -> Listing:
        values[_PLACES["numbers"]] = numbers.others  # `_replace` takes several times as long
        values[_PLACES["number_label"]] = numbers.label
        values[_PLACES["doubtful_number"]] = numbers.doubtful and clean(numbers.doubtful)
        for name, value in details.items():
            if not value and value is not False:
                continue
            if name in ("aliases", "nicknames"):
                others = [each for each in dict.fromkeys(map(str.strip, value)) if each not in values[:2]]
                others = [each for each in others if any(map(str.isalpha, each))]
                value = others[: limits.OTHER_NAMES]
                if rest := ", ".join(others[limits.OTHER_NAMES :]):
                    remarks.append(f"{name} past the limit of {limits.OTHER_NAMES} were left out: {rest}")
            try:
                values[_PLACES[name]] = self._detail(name, value)
            except BadField as error:
                remarks.append(f"left out “{label(error.field)}”: {error.reason}")
        return _new_listing(values)

    def _detail(self, name: str, value: Any) -> Any:
        if name in ("job_title", "site", "title") and len(value) <= limits.FIELD_CHARACTERS:
            return self._text(value)
        if name.endswith("pronunciation") and not _PRONUNCIATION.fullmatch(value):
            # Address books keep kana in the same fields.
            raise BadField(name, f"{value!r} is no respelling or IPA")
        value = checked_value(name, value)
        if name == "closed_number" and value and self._numbers.withholds(value):
            raise BadField(name, f"{value} is a public emergency number")
        return value


def _refusal(surname: str, given: str) -> str:
    if not any(map(str.isalpha, f"{given}{surname}")) or not any(map(str.isalnum, surname)):
        return f"it has no {'surname' if given else 'name'}"
    is_vacant = is_placeholder(f"{given} {surname}".strip()) or (
        not surname.isalpha() and is_placeholder(surname) and " " not in surname
    )
    if not given and _FAX.search(surname):
        return "it is a fax"
    return "it is a placeholder, and names no one" if is_vacant else ""


def _is_telling(given: str) -> bool:
    """Whether a given name may belong to something other than a person."""
    return may_begin_service(given) or given.lower().partition(" ")[0] in PLACEHOLDER_WORDS


def _text(cell: str) -> str:
    return "" if _CELL_ERROR.fullmatch(cell) else clean(cell)


def _is_word(name: str) -> bool:
    return name.isalpha() and name.isascii() and len(name) <= limits.FIELD_CHARACTERS


def _is_accented_word(name: str) -> bool:
    return (
        name.isalpha()
        and len(name) <= limits.FIELD_CHARACTERS
        and clean(name) == name
        and not oddity(name, "", False)
    )
