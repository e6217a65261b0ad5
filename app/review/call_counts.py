"""Calls over time, summed into the intervals of a plot."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal

from namedial.db.calls.log import CallLog
from namedial.db.calls.record import SERVED

Span = Literal["day", "week", "month"]

# How many there are, and the hours of each.
INTERVALS: dict[Span, tuple[int, int]] = {"day": (24, 1), "week": (28, 6), "month": (30, 24)}


@dataclass
class CallInterval:
    start: datetime
    outcomes: Counter[str] = field(default_factory=Counter)
    endings: Counter[str] = field(default_factory=Counter)
    turns: int = 0
    replies: int = 0
    reply_seconds: float = 0.0

    @property
    def calls(self) -> int:
        return self.endings.total()

    @property
    def served_share(self) -> float | None:
        return sum(self.endings[each] for each in SERVED) / self.calls if self.calls else None

    @property
    def turns_a_call(self) -> float | None:
        return self.turns / self.calls if self.calls else None

    @property
    def reply_delay(self) -> float | None:
        return self.reply_seconds / self.replies if self.replies else None

    def add(self, other: "CallInterval") -> None:
        self.outcomes += other.outcomes
        self.endings += other.endings
        self.turns += other.turns
        self.replies += other.replies
        self.reply_seconds += other.reply_seconds


def history(
    calls: CallLog, span: Span, zone: tzinfo | None, now: datetime | None = None
) -> list[CallInterval]:
    """A week and a month are whole local days, to the hour."""
    count, hours = INTERVALS[span]
    now = (now or datetime.now(UTC)).astimezone(UTC).replace(minute=0, second=0, microsecond=0)
    length = timedelta(hours=hours)
    hours_left = 1 if span == "day" else 24 - now.astimezone(zone).hour
    first = now + timedelta(hours=hours_left) - count * length
    intervals = [CallInterval(first + index * length) for index in range(count)]
    for hour in calls.hours(first):
        interval = intervals[min((hour.start - first) // length, count - 1)]  # another clock may be ahead
        interval.outcomes[hour.outcome] += hour.calls
        interval.endings[hour.ending] += hour.calls
        interval.turns += hour.turns
        interval.replies += hour.replies
        interval.reply_seconds += hour.reply_seconds
    return intervals


def total(intervals: list[CallInterval]) -> CallInterval:
    whole = CallInterval(intervals[0].start)
    for interval in intervals:
        whole.add(interval)
    return whole
