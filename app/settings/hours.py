"""Opening hours and holidays, which choose the operator's route."""

import re
from datetime import UTC, date, datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from namedial.db.listings.opening_hours import Moment, checked_span, is_open

_LEAP_YEAR = 2000


def _holiday(text: str) -> str:
    if re.fullmatch("([0-9]{4}-)?[0-9]{2}-[0-9]{2}", text):
        date.fromisoformat(text if text.count("-") == 2 else f"{_LEAP_YEAR}-{text}")
        return text
    raise ValueError(f'write "{text}" as 2027-03-26, or as "12-25" for every year')


class Hours(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    open: tuple[Annotated[str, AfterValidator(checked_span)], ...] | None = Field(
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

    def moment(self, now: datetime | None = None) -> Moment:
        """The time on the site's clock and calendar, which listings' own hours go by too."""
        now = (now or datetime.now(UTC)).astimezone(self.timezone)
        return Moment(now, holiday=bool({f"{now:%Y-%m-%d}", f"{now:%m-%d}"} & set(self.holidays)))

    def is_open(self, now: datetime | None = None) -> bool:
        moment = self.moment(now)
        return not moment.holiday if self.open is None else is_open(self.open, moment)
