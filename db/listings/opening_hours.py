"""Weekly opening hours, written as spans such as "mon-fri 08:00-17:00"."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY = "|".join(DAYS)
_TIME = "((?:[01]?[0-9]|2[0-3]):[0-5][0-9]|24:00)"
_SPAN = re.compile(rf"({_DAY})(?:-({_DAY}))? +{_TIME}-{_TIME}", re.IGNORECASE)


class Moment(NamedTuple):
    time: datetime  # on the site's own clock
    holiday: bool = False


def checked_span(text: str) -> str:
    if not _SPAN.fullmatch(text):
        raise ValueError(f'write "{text}" as days and times, such as "mon-fri 08:00-17:00"')
    return text


def is_open(spans: Iterable[str], moment: Moment) -> bool:
    """A span may run past midnight. None holds on a holiday."""
    return not moment.holiday and any(_covers(span, moment.time) for span in spans)


def _covers(span: str, now: datetime) -> bool:
    match = _SPAN.fullmatch(span.lower())
    assert match, "spans are validated"
    first, last = DAYS.index(match[1]), DAYS.index(match[2] or match[1])
    opens, closes, time = _minutes(match[3]), _minutes(match[4]), now.hour * 60 + now.minute

    def opens_on(day: datetime) -> bool:
        return (day.weekday() - first) % 7 <= (last - first) % 7

    if opens < closes:
        return opens_on(now) and opens <= time < closes
    return (opens_on(now) and time >= opens) or (opens_on(now - timedelta(days=1)) and time < closes)


def _minutes(time: str) -> int:
    hours, minutes = time.split(":")
    return int(hours) * 60 + int(minutes)
