"""Finds listings for an operator: by the start of a name or number, or despite typing errors."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import zip_longest
from typing import Any, NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA
from sqlalchemy import ColumnElement, Connection, exists, literal, select, tuple_

from namedial.db import limits, rows
from namedial.db.errors import DirectoryError
from namedial.db.folding import fold
from namedial.db.importing.readers.reading import Note
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.db.paging import LARGEST_PAGE, Page, page_size, read_cursor, write_cursor
from namedial.db.schema import listings, notes, other_names, sources

_NEAR_SURNAMES = 12
_NAMESAKES = 20_000  # more than the Smiths among a million
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe"})
_NUMBER = re.compile(r"[+(]*\d[\d ()./-]*")


class Found(NamedTuple):
    listings: list[Listing]  # best first
    notes: list[tuple[str, Note]]  # what imports noted on such a name, each with its source


def obstacles(listing: Listing, is_role: bool = False) -> list[str]:
    """Why a caller may fail to reach a listing, or to hear its number."""
    reasons = {
        "hidden": listing.hidden,
        "no number": not (listing.number or listing.message or is_role),
        "not offered to outside callers": not listing.public,
        "number is not announced": not listing.announce,
    }
    return [reason for reason, applies in reasons.items() if applies]


def search(store: Store, text: str = "", *, after: str | None = None, limit: int = 50) -> Page[Listing]:
    """Listings whose name, in either order, other name or number begins with `text`; for none, all by name.

    Each page is a few steps along an index, whatever the size of the directory.
    """
    size = page_size(limit)
    first, key, listing_id = read_cursor(after, int, str, int) if after else (0, "", 0)
    found: list[tuple[int, Any]] = []
    with store.reading() as connection:
        for stage, (column, ids, condition) in list(enumerate(_stages(text[: limits.FIELD_CHARACTERS])))[
            first:
        ]:
            query = rows.PRESENT.add_columns(column).where(condition(key if stage == first else ""))
            if stage == first:
                query = query.where(tuple_(column, ids) > tuple_(literal(key), literal(listing_id)))
            found += [(stage, row) for row in connection.execute(query.order_by(column, ids).limit(size + 1))]
            if len(found) > size:
                stage, last = found[size - 1]
                page = [rows.to_listing(row) for _, row in found[:size]]
                return Page(page, write_cursor(stage, last[-1], last.id))
    return Page([rows.to_listing(row) for _, row in found])


def listing_named(store: Store, text: str) -> Listing:
    """The one that an operator means by an exact name, or by its id: "12", "#12" or "Anna Meyer (#12)"."""
    if by_id := re.fullmatch(r"#?([0-9]{1,19})|.*\(#([0-9]{1,19})\)", text.strip()):
        return store.get(int(by_id[1] or by_id[2]))
    found = [
        each
        for each in search(store, text, limit=LARGEST_PAGE).items
        if fold(text) in map(fold, (each.name, each.surname, f"{each.surname} {each.given}"))
    ]
    if not found:
        raise DirectoryError(f"No listings have the name {text[:80]!r}. Give a whole name, or an id.")
    if len(found) > 1:
        some = "; ".join(f"#{each.id} {each.name} {each.department}".strip() for each in found[:4])
        raise DirectoryError(
            f"{len(found)} listings have the name {text[:80]!r}. Give the id of one: {some}."
        )
    return found[0]


def lookup(store: Store, text: str, limit: int = 20) -> Found:
    """As `search`, then by labelled number, department and nearest name. It takes seconds for a million."""
    text = text[: limits.FIELD_CHARACTERS]
    wanted, number = fold(text), _as_number(text)
    found = search(store, text, limit=limit).items if wanted else []
    if wanted and not number:
        found = _with_umlauts(store, text, found, limit)
    with store.reading() as connection:
        if number:
            found += _by_other_number(connection, number, limit)
        elif wanted and len(found) < limit:
            found += _in_department(connection, wanted, limit) + _near(connection, wanted)
        noted = connection.execute(
            select(sources.c.name, notes).where(notes.c.source_id == sources.c.id)
        ).all()
    relevant = [row for row in noted if wanted and _distance(wanted, [row[3]]) <= _tolerance(wanted)]
    return Found(list(dict.fromkeys(found))[:limit], [(row[0], Note(*row[2:])) for row in relevant[:limit]])


def services(store: Store) -> list[Listing]:
    """All that can be found by meaning, by name."""
    described = (listings.c.given == "") | listings.c.details.contains('"examples"')
    with store.reading() as connection:
        found = map(
            rows.to_listing, connection.execute(rows.PRESENT.where(described).order_by(listings.c.by_surname))
        )
        return [listing for listing in found if listing.has_meaning]


def _with_umlauts(store: Store, text: str, found: list[Listing], limit: int) -> list[Listing]:
    """Müller for "mueller" and the reverse, in turn with the others, so that neither fills the page."""
    spelled_out = _spelled_out(text)
    others = [
        each
        for key in {spelled_out, re.sub(r"(?<=[aou])e", "", spelled_out), *_one_umlaut(spelled_out)}
        - {fold(text)}
        for each in search(store, key, limit=LARGEST_PAGE).items
        if any(
            f" {spelled_out}" in f" {_spelled_out(f'{given} {surname} {given}')}"
            for surname, given in each.names()
        )
    ]
    others.sort(key=lambda each: (fold(each.surname), fold(each.given), each.id))
    return [each for pair in zip_longest(found, others[:limit]) for each in pair if each]


def _spelled_out(text: str) -> str:
    return fold(unicodedata.normalize("NFC", text).lower().translate(_UMLAUTS))


def _one_umlaut(key: str) -> list[str]:
    """In "michael mueller" only one of the pairs stands for an umlaut."""
    return [key[: pair.start()] + key[pair.end() :] for pair in re.finditer(r"(?<=[aou])e", key)][:4]


def _by_other_number(connection: Connection, number: str, limit: int) -> list[Listing]:
    rough = rows.PRESENT.where(listings.c.details.contains(number.lstrip("+"), autoescape=True))
    candidates = map(rows.to_listing, connection.execute(rough.order_by(listings.c.id).limit(_NAMESAKES)))
    found = [
        each
        for each in candidates
        if any(
            other.startswith((number, f"+{number}"))
            for other in (*dict(each.numbers).values(), each.closed_number or "")
        )
    ]
    return found[:limit]


def _in_department(connection: Connection, wanted: str, limit: int) -> list[Listing]:
    names = connection.scalars(select(listings.c.department).distinct())
    departments = [name for name in names if f" {wanted}" in f" {fold(name)} {_spelled_out(name)}"]
    members = rows.PRESENT.where(listings.c.department.in_(departments[:LARGEST_PAGE]))
    return list(
        map(rows.to_listing, connection.execute(members.order_by(listings.c.by_surname).limit(limit)))
    )


def _as_number(text: str) -> str:
    text = text.strip()
    if text.startswith(("sip:", "sips:")) and text.isprintable():
        return text
    return re.sub(r"[^+0-9]", "", text) if _NUMBER.fullmatch(text) else ""


def _begins(column: Any, prefix: str, resume: str = "") -> ColumnElement[bool]:
    # One lower bound only, as SQLite may otherwise start from the lower of two.
    return (column >= max(prefix, resume)) & (column < prefix + "\x7f")


def _stages(text: str) -> list[tuple[Any, Any, Any]]:
    """The indexes to go through in turn: a key, an id, and the condition from a given key on."""
    own, other = listings.c, other_names.c
    if number := _as_number(text):
        prefixes = [number] if number[0] in "+s" else [number, f"+{number}"]
        return [
            (own.number, own.id, lambda key, each=each: _begins(own.number, each, key)) for each in prefixes
        ]
    prefix = fold(text)
    stages: list[tuple[Any, Any, Any]] = [
        (own.by_surname, own.id, lambda key: _begins(own.by_surname, prefix, key))
    ]
    if not prefix:
        return stages if not text.strip() else []
    # Each stage leaves out what an earlier one has shown.
    unseen = ~_begins(own.by_surname, prefix)
    earlier = other_names.alias()
    repeated = exists().where(
        earlier.c.listing_id == other.listing_id,
        earlier.c.key.concat("") >= prefix,
        earlier.c.key.concat("") < other.key,
    )
    only_other = (other.listing_id == own.id) & unseen & ~_begins(own.by_given, prefix) & ~repeated
    return [
        *stages,
        (own.by_given, own.id, lambda key: _begins(own.by_given, prefix, key) & unseen),
        (other.key, other.listing_id, lambda key: _begins(other.key, prefix, key) & only_other),
    ]


def _tolerance(text: str) -> int:
    """How many typing errors are forgiven."""
    return 0 if len(text) < 3 else 1 if len(text) < 5 else 2 if len(text) < 10 else 3


def _distance(wanted: str, names: Iterable[str]) -> int:
    """To the nearest run of words in any of the names, which may be in either order."""
    best = len(wanted)
    for name in names:
        words = fold(name).split()[:8]
        runs = [words[start:end] for end in range(len(words) + 1) for start in range(end)]
        turned = [words[cut:] + words[:cut] for cut in range(len(words))]
        best = min([best, *(OSA.distance(wanted, " ".join(each)) for each in runs + turned)])
    return best


def _near(connection: Connection, wanted: str) -> list[Listing]:
    surnames = set(connection.scalars(select(listings.c.surname))) | set(
        connection.scalars(select(other_names.c.surname))
    )
    keys = sorted(set(map(fold, surnames)))
    words = wanted.split()[:6]
    guesses = {" ".join(part) for cut in range(len(words)) for part in (words[cut:], words[:cut]) if part}
    near = {
        key
        for guess in guesses
        for key, _, _ in process.extract(
            guess, keys, scorer=OSA.distance, score_cutoff=_tolerance(guess), limit=_NEAR_SURNAMES
        )
    }
    candidates: dict[Listing, None] = {}
    for key in sorted(near):
        others = select(other_names.c.listing_id).where(_begins(other_names.c.key, f"{key} "))
        for condition in (_begins(listings.c.by_surname, f"{key} "), listings.c.id.in_(others)):
            found = connection.execute(rows.PRESENT.where(condition).limit(_NAMESAKES))
            candidates |= dict.fromkeys(map(rows.to_listing, found))
    distances = {
        each: _distance(wanted, (f"{given} {surname}" for surname, given in each.names()))
        for each in candidates
    }
    close = [each for each, distance in distances.items() if distance <= _tolerance(wanted)]
    # With the given name quite wrong, the namesakes are still the best help.
    namesakes = [each for each in candidates if fold(each.surname) in guesses]
    return sorted(close or namesakes, key=lambda each: (distances[each], each.id))
