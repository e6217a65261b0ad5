"""Finds the calls from a number or about a person, and those of which that is in doubt."""

import re
from collections.abc import Iterable, Iterator
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from sqlalchemy import Connection, select

from namedial.db import limits, rows
from namedial.db.calls import people
from namedial.db.calls.log import to_record
from namedial.db.calls.record import CallRecord, Candidate
from namedial.db.errors import DirectoryError
from namedial.db.folding import fold
from namedial.db.listings.fields import clean
from namedial.db.listings.listing import Listing
from namedial.db.listings.number_lengths import digits_of
from namedial.db.listings.store import LARGEST_ID, Store
from namedial.db.schema import call_audio, calls, listings

LIKELY = 0.5  # the probability from which a turn is taken to have asked for its first candidate
POSSIBLE = 0.1  # and from which it may have asked for any
_SHORTEST_NATIONAL, _SHORTEST_EXTENSION = 7, 3  # in digits
_UMLAUT = re.compile("(?<=[aou])e")


class Selection(NamedTuple):
    """Exactly one is given."""

    call: int | None = None
    caller: str | None = None  # the whole number, in any form
    listing_id: int | None = None
    name: str | None = None  # of someone who has left, or was never listed


class CallDoubt(StrEnum):
    NAMESAKE = "namesake"  # the name is theirs, and another's too
    GUESS = "guess"  # they were among the candidates, and not the likeliest
    PART_OF_NAME = "part_of_name"
    THEIR_NUMBER = "their_number"  # it came from one of their numbers, or went to one
    PART_OF_NUMBER = "part_of_number"  # one of the two numbers is the other's end


class SelectedCalls(NamedTuple):
    """By their ids, oldest first."""

    sure: list[int]
    in_doubt: dict[int, CallDoubt]
    identities: frozenset[str] = frozenset()  # by which calls and their sums know the person


def select_calls(store: Store, selection: Selection) -> SelectedCalls:
    call, caller, listing_id, name = selection
    given = [each for each in selection if each is not None]
    if len(given) != 1 or not given[0] or not 0 < (call or listing_id or 1) <= LARGEST_ID:
        raise DirectoryError("Say which calls to delete: give one call, caller, listing or name.")
    listing = store.get(listing_id) if listing_id else None
    with store.reading() as connection:
        if caller:
            return _from_number(connection, clean(caller))
        if listing or name:
            return _Person(listing, clean(name or "")).calls(connection)
        return SelectedCalls(list(connection.scalars(select(calls.c.id).where(calls.c.id == call))), {})


def _from_number(connection: Connection, number: str) -> SelectedCalls:
    found = SelectedCalls([], {})
    for call, caller in rows.stream(connection, select(calls.c.id, calls.c.caller).order_by(calls.c.id)):
        if (is_same := _is_same_number(number, caller)) is None:
            found.in_doubt[call] = CallDoubt.PART_OF_NUMBER
        elif is_same:
            found.sure.append(call)
    return found


def _is_same_number(one: str, other: str) -> bool | None:
    """With or without a country code and a trunk zero. None: it may be, as an extension of a long number."""
    short, long = sorted(map(_dialled, (one, other)), key=lambda each: len(each.lstrip("+0")))
    ending, whole = short.lstrip("+0"), long.lstrip("+0")
    if short == long:
        return True
    if len(ending) < _SHORTEST_EXTENSION or not (whole.isdigit() and whole.endswith(ending)):
        return False
    prefix = whole.removesuffix(ending)
    is_country = len(prefix) <= 3 and (long.startswith(("+", "00")) or (prefix, len(ending)) == ("1", 10))
    is_national = len(ending) >= _SHORTEST_NATIONAL and not short.startswith(("+", "00"))
    return (len(ending) >= _SHORTEST_NATIONAL and not prefix) or (is_national and is_country) or None


@lru_cache(maxsize=4096)
def _dialled(number: str) -> str:
    user = re.sub(r"^(sips?|tel):|[@;].*|\(0\)", "", number.casefold())
    return digits_of(user) if not any(map(str.isalpha, user)) else user


@lru_cache(maxsize=65_536)
def _words(text: str) -> tuple[str, ...]:
    """Müller, Mueller and Muller are one word."""
    text = re.sub(r"['’]s\b", "", text[: limits.VALUE_CHARACTERS])
    return tuple(_UMLAUT.sub("", fold(text)).split())


class _Person:
    def __init__(self, listing: Listing | None, name: str) -> None:
        self._listing, self._name = listing, listing.name if listing else name
        if listing:
            forms = [f"{given} {surname}" for surname, given in listing.names()]
            surnames: Iterable[str] = (listing.surname, *listing.aliases)
            self._numbers = [each for each in (listing.number, *dict(listing.numbers).values()) if each]
        else:
            forms, self._numbers = [name], []
            surnames = [name.partition(",")[0] if "," in name else name.rpartition(" ")[2]]
        self._forms = {frozenset(words) for form in forms if (words := _words(form))}
        self._surnames = {word for surname in surnames for word in _words(surname)[-1:]}
        self._any_word = frozenset().union(*self._forms)
        self._own = {listing.identity if listing else people.unlisted(name)}
        self._has_namesake = False

    def calls(self, connection: Connection) -> SelectedCalls:
        records = people.with_identities(connection, list(self._touching(connection)))
        self._tell_from_namesakes(connection, records)
        found = SelectedCalls([], {}, frozenset(self._own))
        for record in records:
            if self._is_named(record):
                found.sure.append(record.id)
            elif doubt := self._doubt(record):
                found.in_doubt[record.id] = doubt
        return found

    def _touching(self, connection: Connection) -> Iterator[CallRecord]:
        """Those with any word of the name, or one of the numbers. Few are, so the rest stay plain rows."""
        said: dict[int, dict[int, str]] = {}
        spoken = select(*call_audio.c["call", "turn", "words"]).where(call_audio.c.words != "")
        for call, turn, words in rows.stream(connection, spoken):
            if self._has_any_word([words]):
                said.setdefault(call, {})[turn] = words
        former_id = self._listing.id if self._listing else -1
        for row in rows.stream(connection, select(calls).order_by(calls.c.id)):
            candidates = [each for turn in row.turns for each in turn.get("candidates") or ()]
            texts = (each.get("name") or each.get("heard", "") for each in (*candidates, *row.turns))
            identities = (row.listing_identity, row.wanted_identity, *(c.get("identity") for c in candidates))
            if (
                row.id in said
                or self._has_any_word((row.listing_name, row.wanted_name, *texts))
                or not self._own.isdisjoint(identities)
                or former_id in (row.listing_id, row.wanted_id, *(c.get("listing_id") for c in candidates))
                or self._has_number((row.caller, row.number))
            ):
                yield to_record(row).with_words(said.get(row.id, {}))

    def _tell_from_namesakes(self, connection: Connection, records: list[CallRecord]) -> None:
        """Of the identities that bear the name, take those that can be no one else's."""
        named = (each for record in records for each in _mentions(record, 0) if self._bears(each.name))
        bearers = {each.identity or people.BY_NAME + fold(each.name) for each in named}
        unlisted = {each for each in bearers if each.startswith(people.UNLISTED)}
        by_name = {each for each in bearers if each.startswith(people.BY_NAME)}
        known = bearers - unlisted - by_name
        same = listings.c.by_given == fold(self._name)
        present = set(connection.scalars(select(listings.c.identity).where(same, ~listings.c.retired)))
        present |= people.listed(connection, known).keys()
        if not self._listing:
            self._own |= unlisted | (known - present if len(known - present) == 1 else set())
        self._has_namesake = bool((known | present) - self._own)
        if not self._has_namesake:
            self._own |= unlisted | by_name

    def _is_named(self, record: CallRecord) -> bool:
        """A call may ask for someone and reach no one, or go on to someone else."""
        identities = (each.identity or people.BY_NAME + fold(each.name) for each in _mentions(record))
        is_said = any(self._says_whole(turn.words) for turn in record.turns)
        return not self._own.isdisjoint(identities) or (is_said and not self._has_namesake)

    def _doubt(self, record: CallRecord) -> CallDoubt | None:
        meant = list(_mentions(record))
        texts = [text for turn in record.turns for text in (turn.words, turn.heard)]
        if any(self._bears(each.name) for each in meant) or any(map(self._says_whole, texts)):
            return CallDoubt.NAMESAKE if self._has_namesake else CallDoubt.GUESS
        if any(each.identity in self._own or self._bears(each.name) for each in _mentions(record, POSSIBLE)):
            return CallDoubt.GUESS
        is_listed = [each for each in meant if not each.identity.startswith(people.UNLISTED)]
        unexplained = self._surnames.difference(*(_words(each.name) for each in is_listed))
        if any(not unexplained.isdisjoint(_words(text)) for text in (*texts, record.wanted_name)):
            return CallDoubt.PART_OF_NAME
        numbers = (record.caller, None if is_listed else record.number)
        return CallDoubt.THEIR_NUMBER if self._has_number(numbers) else None

    def _bears(self, name: str) -> bool:
        return frozenset(_words(name)) in self._forms

    def _says_whole(self, text: str) -> bool:
        words = _words(text)
        return any(
            form == frozenset(words[at : at + len(form)])
            for form in self._forms
            for at in range(len(words) if len(form) > 1 else 0)
        )

    def _has_any_word(self, texts: Iterable[str]) -> bool:
        return any(text and not self._any_word.isdisjoint(_words(text)) for text in texts)

    def _has_number(self, numbers: Iterable[str | None]) -> bool:
        return any(each and _is_same_number(own, each) for each in numbers for own in self._numbers)


def _mentions(record: CallRecord, least: float | None = None) -> Iterator[Candidate]:
    """Whom a call reached, was marked for or surely asked for. With `least`, any candidate so likely."""
    ends = [
        Candidate(record.listing_name, 1.0, record.listing_id, record.listing_identity),
        Candidate(record.wanted_name, 1.0, record.wanted_id, record.wanted_identity),
    ]
    yield from (each for each in ends if each.name or each.identity)
    for turn in record.turns:
        if least is not None:
            yield from (each for each in turn.candidates if each.probability >= least)
        elif turn.candidates and (turn.candidates[0].probability >= LIKELY or turn.decision == "confirm"):
            yield turn.candidates[0]
