"""Whom the title of a calendar's event names: "Cardiology on call: Dr. Meyer, Anna".

A title is believed only if every word beside the name is accounted for. So "Anna Meyer off" and
"Anna Meyer for Bob Lee" name nobody.
"""

import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from sqlalchemy import ColumnElement, Connection, or_, select, union

from namedial.db import rows
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing
from namedial.db.rotas.role import DutyRole
from namedial.db.schema import listings, other_names

LONGEST_NAME = 6  # words
STEM_LETTERS = 6  # "cardiology" is a word of the role "cardiologist"

_LISTS = tomllib.loads(Path(__file__).with_name("title_words.toml").read_text(encoding="utf-8"))
_DUTY, _ABSENCE = (frozenset(_LISTS[name].split()) for name in ("duty", "absence"))
_BREAK = re.compile(r"\s-+\s|[:;|/()\[\]–—]")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def words_of(text: str) -> list[str]:
    """Of a mail address, only the part before the @."""
    return _spelled_out(re.sub(r"@\S+", "", text).replace(".", " "))


def title_key(title: str) -> str:
    return " ".join(_spelled_out(title))


def role_words(role: DutyRole) -> frozenset[str]:
    own = role.listing
    return frozenset(words_of(" ".join((own.name, *own.aliases, own.department, role.settings.events))))


def says_only(title: str, own_words: Collection[str]) -> bool:
    """Whether it speaks of the duty, and of nobody."""
    return all(_is_of_duty(word, own_words) for word in words_of(title))


class Titles:
    """Those of one role's calendar. A word that all of them have is the calendar's label."""

    def __init__(self, connection: Connection, role: DutyRole, titles: Iterable[str]) -> None:
        self._connection, self._role, self._own_words = connection, role, role_words(role)
        distinct = {frozenset(words_of(title)) for title in titles}
        self._labels = frozenset.intersection(*distinct) - _ABSENCE if distinct else frozenset()
        self._are_several = len(distinct) > 1

    def named(self, title: str) -> list[Listing]:
        """Everyone whom it could mean, hidden ones too."""
        pieces = [words_of(piece) for piece in _BREAK.split(title)]
        found: dict[Listing, None] = {}
        for index, piece in enumerate(pieces):
            elsewhere = [word for other in (*pieces[:index], *pieces[index + 1 :]) for word in other]
            found |= dict.fromkeys(self._in_piece(piece, self._unexplained(elsewhere)))
        return self._narrowed(list(found), words_of(title))

    def _in_piece(self, piece: Sequence[str], elsewhere: set[str]) -> list[Listing]:
        """Those with the longest name that leaves nothing but labels."""
        if not elsewhere <= self._labels:
            return []
        for length in range(min(len(piece), LONGEST_NAME), 0, -1):
            for start in range(len(piece) - length + 1):
                name = piece[start : start + length]
                beside = self._unexplained([*piece[:start], *piece[start + length :]])
                if not self._unexplained(name) or (
                    beside and not (self._are_several and beside <= self._labels)
                ):
                    continue
                # A surname or a service may itself be the label, or stand beside an unlisted given name.
                needs_given = bool(beside or (elsewhere and self._labels.issuperset(name)))
                if found := [each for each in self._like(name) if _is_named(each, name, needs_given)]:
                    return found
        return []

    def _unexplained(self, words: Iterable[str]) -> set[str]:
        return {word for word in words if not _is_of_duty(word, self._own_words)}

    def _like(self, name: Sequence[str]) -> list[Listing]:
        """Those whose surname is in it, and whose given name begins alike."""
        prefixes = {
            f"{key} {given[0][0] if given else ''}"
            for surname, given in _readings(name)
            for key in (" ".join(surname), re.sub(r"(?<=[aou])e", "", " ".join(surname)))
        }

        def begins(column: ColumnElement[str]) -> ColumnElement[bool]:
            return or_(*((column >= prefix) & (column < f"{prefix}~") for prefix in prefixes))

        ids = union(
            select(listings.c.id).where(begins(listings.c.by_surname)),
            select(other_names.c.listing_id).where(begins(other_names.c.key)),
        )
        query = rows.PRESENT.where(listings.c.id.in_(ids), listings.c.id != self._role.listing.id)
        return list(map(rows.to_listing, self._connection.execute(query.order_by(listings.c.id))))

    def _narrowed(self, found: list[Listing], words: Sequence[str]) -> list[Listing]:
        """Namesakes differ by an extension in the title, or by being in the role's department."""
        if len({fold(each.surname) for each in found}) > 1:
            return found
        department, numbers = fold(self._role.listing.department), {word.lstrip("x") for word in words}
        by_number = [each for each in found if each.number in numbers and len(each.number or "") > 2]
        return (
            by_number
            or [each for each in found if department and fold(each.department) == department]
            or found
        )


def _spelled_out(text: str) -> list[str]:
    return fold(unicodedata.normalize("NFC", text).lower().translate(_UMLAUTS)).split()


def _is_of_duty(word: str, own_words: Collection[str]) -> bool:
    is_own = any(
        word == own or (len(word) >= STEM_LETTERS and own.startswith(word[:STEM_LETTERS]))
        for own in own_words
    )
    return is_own or word in _DUTY or any(map(str.isdigit, word))


def _readings(name: Sequence[str]) -> Iterator[tuple[Sequence[str], Sequence[str]]]:
    """As a surname and given names, in either order."""
    yield name, ()
    for cut in range(1, len(name)):
        yield name[cut:], name[:cut]
        yield name[:cut], name[cut:]


def _is_named(listing: Listing, name: Sequence[str], needs_given: bool) -> bool:
    return any(
        list(surname) == spelling(own_surname) and _are_given(given, spelling(own_given))
        for surname, given in _readings(name)
        if given or not needs_given
        for own_surname, own_given in listing.names()
        for spelling in (words_of, lambda text: fold(text.replace(".", " ")).split())
    )


def _are_given(written: Sequence[str], own: Sequence[str]) -> bool:
    """Any may be an initial. A middle name may be missing, but only an initial may be extra."""
    fit = all(a == b or (len(a) == 1 and a == b[0]) for a, b in zip(written[:1], own, strict=False)) and all(
        a == b or (1 in (len(a), len(b)) and a[0] == b[0]) for a, b in zip(written[1:], own[1:], strict=False)
    )
    return fit and (bool(own) or not written) and all(len(word) == 1 for word in written[len(own) :])
