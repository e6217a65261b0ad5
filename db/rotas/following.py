"""Keeps the stored copy of each role's calendar current."""

import time
from collections.abc import Callable, Collection
from datetime import tzinfo

from namedial.db.errors import DirectoryError
from namedial.db.listings.store import Store
from namedial.db.rotas.calendar import read_shifts
from namedial.db.rotas.fetching import Fetched, fetch, within_limit
from namedial.db.rotas.role import DAY, DutyRole
from namedial.db.rotas.store import CalendarCopy, Roles
from namedial.db.rotas.titles import role_words

COPIED_DAYS = 62  # ahead; longer than a copy may be trusted, and than `check` looks

Reader = Callable[[DutyRole, bytes], CalendarCopy]  # `read_calendar` with its zone


def read_calendar(zone: tzinfo | None, role: DutyRole, upload: bytes = b"") -> CalendarCopy:
    """`zone` is the site's."""
    settings, now = role.settings, time.time()
    try:
        fetched = Fetched(within_limit(upload), now) if settings.uploaded else fetch(settings, now)
        between = (now - 2 * DAY, now + COPIED_DAYS * DAY)
        found = read_shifts(fetched.data, between, zone, settings.day_starts, role_words(role))
    except DirectoryError as error:
        raise DirectoryError(f"The calendar {settings.shown_calendar} cannot be read: {error}") from None
    return CalendarCopy(found, fetched.current_at)


def refresh(store: Store, zone: tzinfo | None, identities: Collection[str] | None = None) -> None:
    """Read the calendars of these roles, or of all. One that fails keeps its copy, and gets the cause."""
    roles = Roles(store)
    for role in sorted(roles.all(), key=lambda each: each.settings.calendar):
        if role.settings.calendar and (identities is None or role.listing.identity in identities):
            upload = roles.upload(role)
            try:
                result: CalendarCopy | str = read_calendar(zone, role, upload)
            except DirectoryError as error:
                result = str(error)
            roles.note_reading(role, result)


def refresh_at(url: str | None, zone: tzinfo | None, identities: Collection[str]) -> None:
    """For a job."""
    with Store.open(url) as store:
        refresh(store, zone, identities)
