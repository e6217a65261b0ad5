"""Opening hours and holidays, which choose the operator's route."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY = "|".join(DAYS)
_TIME = "((?:[01]?[0-9]|2[0-3]):[0-5][0-9]|24:00)"
_SPAN = re.compile(rf"({_DAY})(?:-({_DAY}))? +{_TIME}-{_TIME}", re.IGNORECASE)
_LEAP_YEAR = 2000


def _span(text: str) -> str:
    if not _SPAN.fullmatch(text):
        raise ValueError(f'write "{text}" as days and times, such as "mon-fri 08:00-17:00"')
    return text


def _holiday(text: str) -> str:
    if re.fullmatch("([0-9]{4}-)?[0-9]{2}-[0-9]{2}", text):
        date.fromisoformat(text if text.count("-") == 2 else f"{_LEAP_YEAR}-{text}")
        return text
    raise ValueError(f'write "{text}" as 2027-03-26, or as "12-25" for every year')


class Hours(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    open: tuple[Annotated[str, AfterValidator(_span)], ...] | None = Field(
        default=None,
        description='When the operator is there, such as ["mon-fri 08:00-17:00", "sat 09:00-12:00"]. '
        "By default always. A span may run past midnight.",
    )
    holidays: tuple[Annotated[str, BeforeValidator(str), AfterValidator(_holiday)], ...] = Field(
        default=(), description='Closed days: 2027-03-26 for one day, "12-25" for every year.'
    )
    timezone: ZoneInfo | None = Field(
        default=None, description="Such as Europe/Berlin. By default the machine's."
    )

    def is_open(self, now: datetime | None = None) -> bool:
        now = (now or datetime.now(UTC)).astimezone(self.timezone)
        if {f"{now:%Y-%m-%d}", f"{now:%m-%d}"} & set(self.holidays):
            return False
        return self.open is None or any(_covers(span, now) for span in self.open)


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
