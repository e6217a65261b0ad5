"""The findings of the directory's check that an operator has chosen to live with, by their keys."""

import time

from sqlalchemy import delete, insert, select

from namedial.db import rows
from namedial.db.listings.store import Store
from namedial.db.schema import dismissed_findings


def dismissed_keys(store: Store) -> set[str]:
    with store.reading() as connection:
        return set(connection.scalars(select(dismissed_findings.c.key)))


def set_dismissed(store: Store, key: str, dismissed: bool) -> None:
    with store.writing() as connection:
        rows.lock_listings(connection)  # so that two who dismiss at once take turns
        connection.execute(delete(dismissed_findings).where(dismissed_findings.c.key == key))
        if dismissed:
            row = {"key": key, "time": time.time(), "author": store.author.name}
            connection.execute(insert(dismissed_findings).values(row))
