"""When a test call is made, to which attendant, and from where."""

import re
from datetime import datetime, time, timedelta
from typing import NamedTuple, Self

from namedial.app.errors import InputError
from namedial.app.settings.site import Settings
from namedial.db.listings.opening_hours import DAYS

_WEEKLY = re.compile(rf"(?:({'|'.join(DAYS)})[a-z]* +)?([0-9]{{1,2}}):([0-9]{{2}})")
_YEARS = range(2000, 2200)


class Occasion(NamedTuple):
    attendant: str = ""  # the settings' top level
    at: datetime | None = None  # the present
    outside: bool = False

    @classmethod
    def of(cls, settings: Settings, attendant: str = "", at: str = "", outside: bool = False) -> Self:
        """`at` is on the attendant's clock: "22:30" today, the next "sat 22:30", or "2027-03-26 22:30"."""
        if attendant and attendant not in settings.attendants:
            known = ", ".join(settings.attendants) or "none"
            raise InputError(f"There is no attendant {attendant[:40]!r}. The settings have {known}.")
        hours = settings.for_attendant(attendant).hours
        if not (at := at.strip()):
            return cls(attendant, None, outside)
        try:
            moment = _on_the_clock(at, hours.moment().time)
        except ValueError:
            raise InputError(
                f'{at[:40]!r} is no time. Write "22:30", "sat 22:30" or "2027-03-26 22:30".'
            ) from None
        return cls(
            attendant,
            moment.replace(tzinfo=moment.tzinfo or hours.timezone).astimezone(hours.timezone),
            outside,
        )

    def __str__(self) -> str:
        caller = "outside callers" if self.outside else "inside callers"
        attendant = f" of {self.attendant}" if self.attendant else ""
        return f"{caller}{attendant}" + (f", at {self.at:%Y-%m-%d %H:%M}" if self.at else "")


def _on_the_clock(text: str, now: datetime) -> datetime:
    if found := _WEEKLY.fullmatch(text.lower()):
        ahead = (DAYS.index(found[1]) - now.weekday()) % 7 if found[1] else 0
        return datetime.combine(now.date() + timedelta(days=ahead), time(int(found[2]), int(found[3])))
    moment = datetime.fromisoformat(text)
    if ":" not in text or moment.year not in _YEARS:
        raise ValueError(text)
    return moment
