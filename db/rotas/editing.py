"""What an operator does to a role, checked alike for the console and the command line."""

import re
from dataclasses import replace
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any

from namedial.db import limits
from namedial.db.errors import DirectoryError, Outdated
from namedial.db.folding import fold
from namedial.db.listings.fields import checked_value, clean
from namedial.db.listings.listing import DESK, Listing
from namedial.db.listings.search import search
from namedial.db.listings.store import Store
from namedial.db.paging import LARGEST_PAGE
from namedial.db.rotas.following import Reader
from namedial.db.rotas.role import MOST_STALE_HOURS, DutyRole, RoleSettings, Shift
from namedial.db.rotas.store import CalendarCopy, Roles
from namedial.db.rotas.timeline import duty_number

FURTHEST = timedelta(days=5 * 366)  # ahead, for a shift
MOST_REPEATS = 400
MOST_ADDRESS_CHARACTERS = 2000

_READ_AGAIN = ("calendar", "uploaded", "events", "day_starts", "renewed")  # when one of these changes


def add_role(
    store: Store, name: str, read: Reader, public: bool = False, upload: bytes | None = None, **chosen: Any
) -> DutyRole:
    """A service that has this name already becomes the role. `chosen` are fields of `RoleSettings`."""
    roles, name = Roles(store), checked_value("surname", name)
    named = [each for each in search(store, name, limit=LARGEST_PAGE).items if fold(each.name) == fold(name)]
    if any(each.identity in roles.identities() for each in named):
        raise DirectoryError(f"{name} is a role already.")
    if len(named) > 1 or any(each.given for each in named):
        raise DirectoryError(f"{name} is the name of a person, or of several listings. Name the duty itself.")
    role = DutyRole(named[0] if named else Listing(name, service=True, public=public))
    role = replace(role, settings=_checked(roles, role, chosen))
    copy = _copy(role, read, upload or b"")
    listing = store.edit(role.listing.id, public=public, service=True) if named else store.add(role.listing)
    roles.put(replace(role, listing=listing), copy, upload)
    return roles.get(listing.id)


def change_role(
    store: Store,
    role: DutyRole,
    read: Reader,
    public: bool | None = None,
    upload: bytes | None = None,
    shown: str | None = None,
    **chosen: Any,
) -> DutyRole:
    """Nothing changes if a new calendar cannot be read. `shown` is the `version` that the operator saw."""
    roles = Roles(store)
    if shown not in (None, role.version):
        raise Outdated("Someone else has changed this role. Load the page again, and repeat your change.")
    changed = replace(role, settings=_checked(roles, role, chosen))
    is_new = upload is not None or any(
        getattr(changed.settings, key) != getattr(role.settings, key) for key in _READ_AGAIN
    )
    roles.put(
        changed,
        _copy(changed, read, roles.upload(role) if upload is None else upload) if is_new else None,
        upload,
    )
    if public not in (None, role.listing.public):
        store.edit(role.listing.id, public=public)
    return roles.get(role.listing.id)


def add_shift(
    store: Store,
    role: DutyRole,
    person: Listing,
    starts: datetime,
    ends: datetime,
    zone: tzinfo | None,
    every_days: int = 0,
    until: date | None = None,
) -> list[Shift]:
    """Times with no offset are on the site's clock. Repeats keep them through a change of that clock."""
    _check_holder(store, role, person)
    now = datetime.now(zone).replace(tzinfo=None)
    if any(abs(each.replace(tzinfo=None) - now) > FURTHEST for each in (starts, ends)):
        raise DirectoryError("Check the year: a shift must be within five years of today.")
    starts, ends = (
        each.astimezone(zone).replace(tzinfo=None) if each.tzinfo else each for each in (starts, ends)
    )
    if ends <= starts:
        raise DirectoryError("A shift must end after it starts.")
    if bool(every_days) != bool(until) or not 0 <= every_days <= FURTHEST.days:
        raise DirectoryError("To repeat a shift, give both the days between its starts and the last day.")
    count = (until - starts.date()).days // every_days + 1 if until else 1
    if not 1 <= count <= MOST_REPEATS:
        raise DirectoryError(f"The last day must be after the start, and give {MOST_REPEATS} shifts at most.")
    steps = [timedelta(days=every_days * index) for index in range(count)]
    if ends + steps[-1] <= now:
        raise DirectoryError("That shift has ended already. Check its date.")
    times = [[(each + step).replace(tzinfo=zone).timestamp() for each in (starts, ends)] for step in steps]
    return Roles(store).add_shifts(role, person, [(first, last) for first, last in times])


def mean_title(store: Store, role: DutyRole, title: str, person: Listing | None) -> None:
    if person:
        _check_holder(store, role, person)
    Roles(store).mean(role, title, person)


def _copy(role: DutyRole, read: Reader, upload: bytes) -> CalendarCopy:
    return read(role, upload) if role.settings.calendar else CalendarCopy((), None)


def _check_holder(store: Store, role: DutyRole, person: Listing) -> None:
    if person.identity in Roles(store).identities():
        raise DirectoryError(f"{person.name} is a role. Only the second in line can be one.")
    if person.hidden:
        raise DirectoryError(f"{person.name} is hidden, so callers cannot be put through to them.")
    if not duty_number(role, person):
        raise DirectoryError(f"{person.name} has no {role.settings.number} number, which this role dials.")


def _checked(roles: Roles, role: DutyRole, chosen: dict[str, Any]) -> RoleSettings:
    settings = replace(role.settings, **chosen)
    settings = replace(
        settings,
        number=checked_value("number_label", settings.number) or DESK,
        events=clean(settings.events),
        calendar=_calendar(settings),
    )
    if settings.day_starts.tzinfo:
        raise DirectoryError("Give the start of the day on the site's clock, with no offset.")
    if not 0 < settings.stale_hours <= MOST_STALE_HOURS:
        raise DirectoryError(f"A calendar may be trusted for more than 0 and up to {MOST_STALE_HOURS} hours.")
    if settings.second and settings.second != role.settings.second:
        _check_second(roles, replace(role, settings=settings))
    return settings


def _calendar(settings: RoleSettings) -> str:
    if settings.uploaded:
        return clean(Path(settings.calendar).name[: limits.FIELD_CHARACTERS]) or "uploaded"
    calendar = settings.calendar.strip()
    if not calendar.isprintable() or len(calendar) > MOST_ADDRESS_CHARACTERS:
        raise DirectoryError("The calendar is neither the path of a file nor an address.")
    if "://" in calendar and not re.match(
        r"(?i)(https?|webcals?)://([^/\[\]\s]+|\[[0-9a-f:]+\](:\d+)?)([/?]|$)", calendar
    ):
        raise DirectoryError("A calendar's address begins with https://, http:// or webcal://, and a host.")
    if calendar and "://" not in calendar and not Path(calendar).is_absolute():
        raise DirectoryError("Give the calendar as an address with https://, or as a file's whole path.")
    return calendar


def _check_second(roles: Roles, role: DutyRole) -> None:
    seconds = {each.listing.identity: each.settings.second for each in roles.all()}
    later = role.settings.second
    if later not in seconds:
        _check_holder(roles.store, role, roles.store.identified([later])[later])
    while later in seconds:
        if later == role.listing.identity:
            raise DirectoryError(f"That second in line leads back to {role.listing.name}.")
        later = seconds.pop(later)
