"""A role and its shifts, as they are stored. The role's name, and who may ask for it, are in its listing."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import time
from math import inf
from typing import NamedTuple
from urllib.parse import urlsplit

from namedial.db.listings.listing import DESK, Listing

HOUR, DAY = 3600, 86_400
STALE_HOURS = 6.0  # long enough for a night's maintenance of the calendar's server, and shorter than a shift
MOST_STALE_HOURS = 30 * 24
READ_SECONDS = 60.0  # for one calendar, with its download
NO_SHIFT = ""  # in `meanings`: events with this title are passed over


class Shift(NamedTuple):
    """Times are seconds since 1970."""

    starts: float
    ends: float
    written: str  # an event's title, or the person's name when the shift was entered
    person: str = ""  # the identity, if it was entered here; empty for a calendar's event
    entered: float = 0.0
    author: str = ""
    id: str = ""


@dataclass(frozen=True)
class RoleSettings:
    number: str = DESK  # the label of the number by which the person on duty is reached
    second: str = ""  # the identity of the second in line: a person, a service or another role
    calendar: str = ""  # a file or an address that is followed, or the name of one that was uploaded
    uploaded: bool = False
    events: str = ""  # only events whose title has these words count
    day_starts: time = time(0)  # when an all-day event begins, and ends on the next day
    stale_hours: float = STALE_HOURS
    renewed: bool = False  # a program writes the file anew, so it is as old as its last change

    @property
    def is_address(self) -> bool:
        return "://" in self.calendar and not self.uploaded

    @property
    def shown_calendar(self) -> str:
        """An address is often a secret, so this is only its host."""
        if not self.is_address:
            return self.calendar
        address = urlsplit(self.calendar)
        return f"{address.scheme}://{address.netloc.rpartition('@')[2]}/…"


@dataclass(frozen=True)
class DutyRole:
    listing: Listing
    settings: RoleSettings = RoleSettings()
    meanings: Mapping[str, str] = field(default_factory=dict)  # whom a folded title means, by identity
    refreshed: float | None = None  # when the calendar was last known to be current
    failure: str = ""  # why it could not be read the last time
    revision: str = ""  # changes with the role and its shifts, but not with its listing

    @property
    def version(self) -> str:
        """Changes with what its form shows."""
        return hashlib.sha256(ascii((self.settings, self.listing.public)).encode()).hexdigest()[:16]

    @property
    def stale_at(self) -> float:
        if not self.settings.calendar or self.settings.uploaded:
            return inf
        return -inf if self.refreshed is None else self.refreshed + self.settings.stale_hours * HOUR
