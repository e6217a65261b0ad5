"""Keeps the pronunciations that were learned from calls until someone accepts or dismisses them."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein
from sqlalchemy import ColumnElement, delete, func, insert, select, update

from namedial.db.listings.store import Store
from namedial.db.schema import calls, lessons, proposals

SAME_SOUND = 0.25  # the share of its signs in which IPA may differ from a dismissed one, and stay dismissed


class StoredProposal(NamedTuple):
    listing_id: int  # at the time
    ipa: str
    surname: str
    support: int  # the calls that it fits better than any known way
    recordings: int  # the calls that were usable
    calls: int  # those that asked for the listing
    sample_call: int
    sample_turn: int
    identity: str


class LessonSummary(NamedTuple):
    finished: datetime
    calls: int  # that asked for a known listing
    usable: int  # of them, with kept audio of the spoken name


class Proposals:
    def __init__(self, store: Store) -> None:
        self._store = store

    def replace(self, summary: LessonSummary, found: Iterable[StoredProposal]) -> None:
        """Keep a new lesson's proposals, but none with the sound or the sample of one that was dismissed."""
        with self._store.writing() as connection:
            connection.execute(delete(lessons))
            connection.execute(
                insert(lessons), summary._asdict() | {"finished": summary.finished.timestamp()}
            )
            connection.execute(delete(proposals).where(~proposals.c.dismissed))
            for each in found:
                same = (proposals.c.identity == each.identity) | (
                    (proposals.c.listing_id == each.listing_id) & (proposals.c.ipa == each.ipa)
                )
                if all(
                    each.sample_call > last and Levenshtein.normalized_distance(ipa, each.ipa) > SAME_SOUND
                    for ipa, last in connection.execute(
                        select(*proposals.c["ipa", "last_call"]).where(same)
                    ).all()
                ):
                    connection.execute(insert(proposals), each._asdict() | {"dismissed": False})

    def summary(self) -> LessonSummary | None:
        with self._store.reading() as connection:
            row = connection.execute(select(lessons)).first()
        return LessonSummary(datetime.fromtimestamp(row.finished, UTC), *row[1:]) if row else None

    def waiting(self) -> list[StoredProposal]:
        """The best supported first."""
        query = select(*proposals.c[StoredProposal._fields]).where(~proposals.c.dismissed)
        with self._store.reading() as connection:
            found = connection.execute(query.order_by(proposals.c.support.desc(), proposals.c.listing_id))
            return [StoredProposal(*row) for row in found]

    def judged_calls(self) -> dict[str, int]:
        """By a listing's identity: the last call that a dismissed proposal may have been drawn from."""
        query = select(proposals.c.identity, func.max(proposals.c.last_call)).where(proposals.c.dismissed)
        with self._store.reading() as connection:
            return {row[0]: row[1] for row in connection.execute(query.group_by(proposals.c.identity))}

    def dismiss(self, proposal: StoredProposal) -> None:
        newest = select(func.coalesce(func.max(calls.c.id), 0)).scalar_subquery()
        with self._store.writing() as connection:
            connection.execute(
                update(proposals).where(_is(proposal)).values(dismissed=True, last_call=newest)
            )

    def remove(self, proposal: StoredProposal) -> None:
        with self._store.writing() as connection:
            connection.execute(delete(proposals).where(_is(proposal)))


def _is(proposal: StoredProposal) -> ColumnElement[bool]:
    return (proposals.c.listing_id == proposal.listing_id) & (proposals.c.ipa == proposal.ipa)
