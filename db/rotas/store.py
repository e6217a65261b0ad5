"""The roles of a database, and the shifts of their rotas."""

import json
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, fields
from datetime import time as time_of_day
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from namedial.db import limits, rows
from namedial.db.errors import DirectoryError, NotFound
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.db.rotas.role import DAY, NO_SHIFT, DutyRole, RoleSettings, Shift
from namedial.db.rotas.titles import title_key
from namedial.db.schema import listings, roles, shifts, state

KEPT_DAYS = 31  # after a shift's end


class CalendarCopy(NamedTuple):
    shifts: Sequence[Shift]
    current_at: float | None


class Roles:
    def __init__(self, store: Store) -> None:
        self.store = store

    def stamp(self) -> tuple[object, ...]:
        """Changes with all that a rota is made of. Cheap enough to poll."""
        with self.store.reading() as connection:
            own = connection.scalars(select(roles.c.revision).order_by(roles.c.identity)).all()
            return (connection.scalar(select(state.c.revision)), *own) if own else ()

    def all(self) -> list[DutyRole]:
        with self.store.reading() as connection:
            return read_roles(connection)

    def identities(self) -> frozenset[str]:
        with self.store.reading() as connection:
            return frozenset(connection.scalars(select(roles.c.identity)))

    def get(self, listing_id: int) -> DutyRole:
        for role in self.all():
            if role.listing.id == listing_id:
                return role
        raise NotFound(f"The listing {listing_id} is not a role. `namedial role list` shows the roles.")

    def upload(self, role: DutyRole) -> bytes:
        with self.store.reading() as connection:
            return connection.scalar(select(roles.c.upload).filter_by(identity=role.listing.identity)) or b""

    def put(self, role: DutyRole, copy: CalendarCopy | None = None, upload: bytes | None = None) -> None:
        """Store its settings. With `copy`, the calendar's shifts are replaced too."""
        identity = role.listing.identity
        settings = json.dumps(asdict(role.settings), default=str)
        with self.store.writing() as connection:
            rows.lock_listings(connection)
            if not _change(connection, identity, settings=settings):
                new = {"settings": settings, "meanings": "{}", "failure": "", "revision": uuid.uuid4().hex}
                connection.execute(insert(roles).values(identity=identity, **new))
            if upload or not role.settings.uploaded:
                _change(connection, identity, upload=upload)
            if copy:
                _keep_copy(connection, identity, copy)

    def note_reading(self, role: DutyRole, result: CalendarCopy | str) -> None:
        """What reading its calendar gave, or why that failed. Not if it was changed in the meantime."""
        with self.store.writing() as connection:
            rows.lock_listings(connection)
            identity = role.listing.identity
            now = [each for each in read_roles(connection) if each.listing.identity == identity]
            if (
                not now
                or now[0].settings != role.settings
                or (role.settings.uploaded and now[0].revision != role.revision)
            ):
                return
            if isinstance(result, str):
                _change(connection, identity, failure=result)
            else:
                _keep_copy(connection, identity, result)

    def remove(self, role: DutyRole) -> None:
        """With its shifts. A listing that came from a source stays."""
        if not self.store.origin(role.listing.id).source:
            self.store.remove(role.listing.id)
        with self.store.writing() as connection:
            connection.execute(delete(roles).filter_by(identity=role.listing.identity))
            connection.execute(delete(shifts).filter_by(role=role.listing.identity))

    def entered_shifts(self, role: DutyRole, after: float) -> list[Shift]:
        """Those that were entered here, and end after that time."""
        with self.store.reading() as connection:
            return [each for each in read_shifts(connection, role, after, float("inf")) if each.person]

    def add_shifts(
        self, role: DutyRole, person: Listing, times: Iterable[tuple[float, float]]
    ) -> list[Shift]:
        now, author = time.time(), self.store.author.name
        new = [
            Shift(*each, person.name, person.identity, now, author, uuid.uuid4().hex[:8]) for each in times
        ]
        with self._changing(role) as connection:
            own = (shifts.c.role == role.listing.identity, shifts.c.person != "")
            connection.execute(delete(shifts).where(*own, shifts.c.ends < now - KEPT_DAYS * DAY))
            if len(new) + connection.execute(select(func.count()).where(*own)).scalar_one() > limits.SHIFTS:
                raise DirectoryError(f"A role may have {limits.SHIFTS:,} shifts at most. Remove some.")
            _insert(connection, role.listing.identity, new)
        return new

    def remove_shift(self, role: DutyRole, shift_id: str, with_repeats: bool = False) -> int:
        """`with_repeats` also takes the later ones that were entered with it. Returns how many went."""
        own = (shifts.c.role == role.listing.identity, shifts.c.person != "")
        with self._changing(role) as connection:
            found = (
                shift_id.isalnum()
                and connection.execute(select(shifts).where(*own).filter_by(id=shift_id)).first()
            )
            if not found:
                raise NotFound(f"{role.listing.name} has no such shift. It may have been removed already.")
            later = (shifts.c.entered == found.entered) & (shifts.c.starts >= found.starts)
            chosen = later if with_repeats else shifts.c.id == shift_id
            return connection.execute(delete(shifts).where(*own, chosen)).rowcount

    def mean(self, role: DutyRole, title: str, person: Listing | None) -> None:
        """Say whom events with this title mean. With no person, they are not shifts."""
        if not title_key(title) or len(title) > limits.FIELD_CHARACTERS:
            raise DirectoryError("Give the title as the calendar has it.")
        self._set_meaning(role, title_key(title), person.identity if person else NO_SHIFT)

    def forget(self, role: DutyRole, title: str) -> None:
        if title_key(title) not in role.meanings:
            raise NotFound(f"{role.listing.name} has no meaning for the title “{title[:80]}”.")
        self._set_meaning(role, title_key(title), None)

    def _set_meaning(self, role: DutyRole, key: str, identity: str | None) -> None:
        with self._changing(role) as connection:
            stored = connection.execute(select(roles.c.meanings).filter_by(identity=role.listing.identity))
            meanings = json.loads(stored.scalar_one()) | {key: identity}
            kept = {title: each for title, each in meanings.items() if each is not None}
            _change(connection, role.listing.identity, meanings=json.dumps(kept))

    @contextmanager
    def _changing(self, role: DutyRole) -> Iterator[Connection]:
        with self.store.writing() as connection:
            if not _change(connection, role.listing.identity):
                raise NotFound(f"{role.listing.name} is no longer a role.")
            yield connection


def read_roles(connection: Connection) -> list[DutyRole]:
    """By name. One whose listing has left its source is back when the listing is."""
    query = rows.PRESENT.add_columns(*roles.c["settings", "meanings", "refreshed", "failure", "revision"])
    query = query.where(listings.c.identity == roles.c.identity).order_by(listings.c.by_surname)
    return [
        DutyRole(rows.to_listing(row), _settings(row.settings), json.loads(row.meanings), *row[-3:])
        for row in connection.execute(query)
    ]


def read_shifts(connection: Connection, role: DutyRole, start: float, end: float) -> list[Shift]:
    query = select(*shifts.c[Shift._fields]).filter_by(role=role.listing.identity)
    query = query.where(shifts.c.ends > start, shifts.c.starts < end).order_by(
        shifts.c.starts, shifts.c.entered
    )
    return [Shift(*row) for row in connection.execute(query)]


def _settings(text: str) -> RoleSettings:
    stored = json.loads(text)
    known = {each.name: stored[each.name] for each in fields(RoleSettings) if each.name in stored}
    known["day_starts"] = time_of_day.fromisoformat(stored["day_starts"])
    return RoleSettings(**known)


def _change(connection: Connection, identity: str, **values: Any) -> bool:
    changed = update(roles).filter_by(identity=identity).values(revision=uuid.uuid4().hex, **values)
    return bool(connection.execute(changed).rowcount)


def _keep_copy(connection: Connection, identity: str, copy: CalendarCopy) -> None:
    _change(connection, identity, refreshed=copy.current_at, failure="")
    connection.execute(delete(shifts).filter_by(role=identity, person=""))
    _insert(connection, identity, [each._replace(id=f"event {at}") for at, each in enumerate(copy.shifts)])


def _insert(connection: Connection, identity: str, new: Iterable[Shift]) -> None:
    rows.insert_rows(connection, shifts, ("role", *Shift._fields), [(identity, *each) for each in new])
