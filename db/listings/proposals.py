"""Keeps the pronunciations that were learned from calls until someone accepts or dismisses them."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein
from sqlalchemy import delete, insert, select, update

from namedial.db.errors import NotFound
from namedial.db.listings.fields import clean
from namedial.db.listings.store import LARGEST_ID, Store
from namedial.db.schema import lessons, proposals

SAME_SOUND = 0.25  # the share of its signs in which IPA may differ from a dismissed one, and stay dismissed


class StoredProposal(NamedTuple):
    listing_id: int
    ipa: str
    surname: str
    support: int  # the calls that it fits better than any known way
    recordings: int  # the calls that were usable
    calls: int  # those that asked for the listing
    sample_call: int
    sample_turn: int


class LessonSummary(NamedTuple):
    finished: datetime
    calls: int  # that asked for a known listing
    usable: int  # of them, with kept audio of the spoken name


class Proposals:
    def __init__(self, store: Store) -> None:
        self._store = store

    def replace(self, summary: LessonSummary, found: Iterable[StoredProposal]) -> None:
        """Keep a new lesson's proposals, but none that sounds like one that was dismissed."""
        with self._store.writing() as connection:
            connection.execute(delete(lessons))
            connection.execute(
                insert(lessons), summary._asdict() | {"finished": summary.finished.timestamp()}
            )
            connection.execute(delete(proposals).where(~proposals.c.dismissed))
            for each in found:
                query = select(proposals.c.ipa).where(proposals.c.listing_id == each.listing_id)
                dismissed = connection.scalars(query).all()
                if all(Levenshtein.normalized_distance(ipa, each.ipa) > SAME_SOUND for ipa in dismissed):
                    connection.execute(insert(proposals), each._asdict() | {"dismissed": False})

    def summary(self) -> LessonSummary | None:
        with self._store.reading() as connection:
            row = connection.execute(select(lessons)).first()
        return LessonSummary(datetime.fromtimestamp(row.finished, UTC), *row[1:]) if row else None

    def waiting(self) -> list[StoredProposal]:
        """The best supported first."""
        query = select(*(proposals.c[name] for name in StoredProposal._fields)).where(~proposals.c.dismissed)
        with self._store.reading() as connection:
            found = connection.execute(query.order_by(proposals.c.support.desc(), proposals.c.listing_id))
            return [StoredProposal(*row) for row in found]

    def dismiss(self, listing_id: int, ipa: str) -> None:
        chosen = update(proposals).filter_by(listing_id=listing_id, ipa=clean(ipa)).values(dismissed=True)
        with self._store.writing() as connection:
            if not (0 < listing_id <= LARGEST_ID and connection.execute(chosen).rowcount):
                raise NotFound("There is no such proposal. A later listening may have replaced it.")
