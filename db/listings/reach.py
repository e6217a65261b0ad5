"""Which listings callers may reach, by id. It is read far sooner than the listings themselves."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from namedial.db import rows
from namedial.db.listings.store import Store
from namedial.db.schema import listings, sources, state

NOBODY, INSIDE, ANYONE = range(3)

# Inside a text, JSON would escape these quotes.
_PRIVATE = listings.c.details.contains('"public": false')


class Edition(NamedTuple):
    """It changes whenever the listings that a server offers do. Cheap enough to poll."""

    revision: str = ""
    unserved: tuple[str, ...] = ()  # the sources that exist only for another served file than ours


class Reach(NamedTuple):
    edition: Edition
    callers: bytes  # by a listing's id: NOBODY, INSIDE or ANYONE


def read_edition(store: Store, served: str) -> Edition:
    """`served` is the source of this server's own file, if it has one."""
    with store.reading() as connection:
        return _edition(connection, served)


def read_reach(store: Store, served: str) -> Reach:
    with store.reading() as connection:
        edition = _edition(connection, served)
        callers = bytearray(1 + connection.execute(select(state.c.last_listing_id)).scalar_one())
        query: Any = select(listings.c.id, _PRIVATE).where(
            listings.c.hidden == 0,
            ~listings.c.retired,
            listings.c.source_id.not_in(_source_ids(connection, edition.unserved)),
        )
        for listing_id, is_private in rows.stream(connection, query):
            callers[listing_id] = INSIDE if is_private else ANYONE
    return Reach(edition, bytes(callers))


def unserved_ids(store: Store, edition: Edition) -> set[int]:
    with store.reading() as connection:
        unserved = listings.c.source_id.in_(_source_ids(connection, edition.unserved))
        return set(connection.scalars(select(listings.c.id).where(unserved)))


def _edition(connection: Connection, served: str) -> Edition:
    unserved = select(sources.c.name).where(sources.c.served_only, sources.c.name != served)
    revision = connection.execute(select(state.c.revision)).scalar_one()
    return Edition(revision, tuple(connection.scalars(unserved.order_by(sources.c.id))))


def _source_ids(connection: Connection, names: Collection[str]) -> list[int]:
    return list(connection.scalars(select(sources.c.id).where(sources.c.name.in_(names))))
