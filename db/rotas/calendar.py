"""The events of an iCalendar file as shifts, with recurrence, time zones and changes of the clock."""

import re
from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime, time, tzinfo
from functools import lru_cache
from typing import Any

import recurring_ical_events
from icalendar import Calendar, Component, use_zoneinfo, vCalAddress

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.listings.fields import clean
from namedial.db.rotas.role import Shift
from namedial.db.rotas.titles import says_only

_TIMES = ("DTSTART", "DTEND", "DURATION", "RECURRENCE-ID", "RRULE", "RDATE", "EXDATE")
_TRAILING_SPACES = re.compile(rb"(?<![ \t])[ \t]++(?=\r?\n(?![ \t])|\Z)")  # but not before a fold


class _Unusable(Exception):
    """Its text is the cause, in our words."""


def read_shifts(
    data: bytes,
    between: tuple[float, float],
    zone: tzinfo | None,
    day_starts: time = time(0),
    role_words: Collection[str] = (),
) -> list[Shift]:
    """All or nothing: an event that cannot be read may be the very one that changes who has the duty.

    Times with no zone are the calendar's, else in `zone`, else the machine's. An event whose title has only
    `role_words` and other words for duty is its attendees'.
    """

    def moment(value: date) -> float:
        found = value if isinstance(value, datetime) else datetime.combine(value, day_starts)
        return (found if found.tzinfo else found.replace(tzinfo=zone)).timestamp()

    try:
        calendar = _parse(data)
        for event in calendar.walk("VEVENT"):
            _check(event)
        start, end = (datetime.fromtimestamp(each, UTC) for each in between)
        events = recurring_ical_events.of(calendar).between(start, end)
        series = {str(x.get("UID")): x for x in calendar.walk("VEVENT") if "RECURRENCE-ID" not in x}
        shifts = {
            Shift(moment(event["DTSTART"].dt), moment(event["DTEND"].dt), _title(event, series, role_words))
            for event in events
            if str(event.get("STATUS", "")).upper() != "CANCELLED"
        }
    except _Unusable as error:
        raise DirectoryError(str(error)) from None
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, OSError, RecursionError):
        raise DirectoryError("one of its events has times that cannot be read. Export it again.") from None
    if len(shifts) > limits.SHIFTS:
        raise DirectoryError(f"it has more than {limits.SHIFTS:,} shifts. Export a calendar for each role.")
    return sorted(shift for shift in shifts if shift.ends > shift.starts)


@lru_cache(maxsize=1)  # several roles may share a calendar
def _parse(data: bytes) -> Calendar:
    """The library's errors quote the file, which need not be one that the reader of ours may see."""
    use_zoneinfo()  # forgets an earlier file's own zones: Outlook calls them all "Customized Time Zone"
    try:
        calendar = Calendar.from_ical(_TRAILING_SPACES.sub(b"", data))
    except ValueError:
        calendar = None
    if calendar is not None and calendar.name == "VCALENDAR":
        return calendar
    if b"BEGIN:VCALENDAR" in data[:200].upper():
        raise _Unusable("it is cut off or damaged. Export it again.")
    raise _Unusable("it is not an iCalendar (.ics) file in UTF-8. Use the program's export or feed for iCal.")


def _check(event: Component) -> None:
    name = f"the event “{_text(event.get('SUMMARY', ''))}”"
    if "DTSTART" not in event or any(key is None or key.upper() in _TIMES for key, _ in event.errors):
        raise _Unusable(f"{name} has times that cannot be read. Correct it.")
    for key in ("DTSTART", "DTEND", "RECURRENCE-ID"):
        zone = value.params.get("TZID") if (value := event.get(key)) else None
        if zone and isinstance(value.dt, datetime) and not value.dt.tzinfo:
            raise _Unusable(
                f"{name} is in the time zone “{_text(zone)}”, which is not known. Choose another."
            )
    for rule in _all(event, "RRULE"):
        times = [len(rule.get(key, [0])) for key in ("BYMINUTE", "BYSECOND")]
        if {"SECONDLY", "MINUTELY"} & set(rule.get("FREQ", ())) or times[0] > 2 or times[1] > 1:
            raise _Unusable(f"{name} repeats by the minute, which no shift does. Correct it.")


def _title(event: Component, series: Mapping[str, Component], role_words: Collection[str]) -> str:
    """Of a moved occurrence, Outlook writes only what differs from its series, which has the same UID."""
    titled = event if "SUMMARY" in event or "UID" not in event else series.get(str(event["UID"]), event)
    title = _text(titled.get("SUMMARY", ""))
    if not says_only(title, role_words):
        return title
    attendees = map(_attendee, _all(event, "ATTENDEE") or _all(titled, "ATTENDEE"))
    return _text(" / ".join(filter(None, (title, *attendees))))


def _attendee(attendee: vCalAddress) -> str:
    """One who has declined is marked and not left out, or the duty would fall to the organizer."""
    kind, part, answer = (str(attendee.params.get(key, "")).upper() for key in ("CUTYPE", "ROLE", "PARTSTAT"))
    if kind in ("ROOM", "RESOURCE") or part in ("OPT-PARTICIPANT", "NON-PARTICIPANT"):
        return ""
    name = attendee.params.get("CN") or attendee.removeprefix("mailto:")
    return f"{name} declined" if answer in ("DECLINED", "DELEGATED") else name


def _all(event: Component, key: str) -> list[Any]:
    found = event.get(key, [])
    return found if isinstance(found, list) else [found]


def _text(value: object) -> str:
    return clean(str(value)[: limits.FIELD_CHARACTERS])
