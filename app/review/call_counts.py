"""Calls over time, summed into the steps of a plot."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal

from namedial.db.calls.log import REACHED, CallLog

Span = Literal["day", "week", "month"]

STEPS: dict[Span, tuple[int, int]] = {"day": (24, 1), "week": (28, 6), "month": (30, 24)}  # count, hours each


@dataclass
class Step:
    start: datetime
    outcomes: dict[str, int] = field(default_factory=dict)
    turns: int = 0
    replies: int = 0
    reply_seconds: float = 0.0

    @property
    def calls(self) -> int:
        return sum(self.outcomes.values())

    @property
    def reached_share(self) -> float | None:
        return sum(self.outcomes.get(each, 0) for each in REACHED) / self.calls if self.calls else None

    @property
    def turns_a_call(self) -> float | None:
        return self.turns / self.calls if self.calls else None

    @property
    def reply_delay(self) -> float | None:
        return self.reply_seconds / self.replies if self.replies else None

    def add(self, outcomes: dict[str, int], turns: int, replies: int, reply_seconds: float) -> None:
        for outcome, calls in outcomes.items():
            self.outcomes[outcome] = self.outcomes.get(outcome, 0) + calls
        self.turns += turns
        self.replies += replies
        self.reply_seconds += reply_seconds


def history(calls: CallLog, span: Span, zone: tzinfo | None, now: datetime | None = None) -> list[Step]:
    """A week and a month are whole local days, to the hour."""
    count, hours = STEPS[span]
    now = (now or datetime.now(UTC)).astimezone(UTC).replace(minute=0, second=0, microsecond=0)
    length = timedelta(hours=hours)
    hours_left = 1 if span == "day" else 24 - now.astimezone(zone).hour
    first = now + timedelta(hours=hours_left) - count * length
    steps = [Step(first + index * length) for index in range(count)]
    for hour in calls.hours(first):
        step = steps[min((hour.start - first) // length, count - 1)]  # another server's clock may be ahead
        step.add({hour.outcome: hour.calls}, hour.turns, hour.replies, hour.reply_seconds)
    return steps


def total(steps: list[Step]) -> Step:
    whole = Step(steps[0].start)
    for step in steps:
        whole.add(step.outcomes, step.turns, step.replies, step.reply_seconds)
    return whole
