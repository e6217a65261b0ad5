"""A week's or a month's calls, summed for each attendant."""

import csv
import io
from collections import Counter
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Literal

from pydantic import BaseModel, Field

from namedial.db.announcements import MAIN_LINE
from namedial.db.calls import sums as call_sums
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import SERVED, Arrival, Ending
from namedial.db.importing.readers.exported import as_text
from namedial.db.listings.listing import Listing

Period = Literal["week", "month"]

MOST_ASKED = 10
NO_CAUSE = "unknown"  # of calls that were stored before causes were
ALL = "(all)"  # in CSV. No attendant's name has brackets.


class AskedListing(BaseModel):
    listing_id: int | None
    name: str = Field(description="As it is now. Empty if it is listed no longer.")
    department: str = ""
    number: str | None = None
    calls: int


class Sums(BaseModel):
    attendant: str | None = Field(description="Empty for the main line, and null for all together.")
    calls: int
    outcomes: dict[str, int]
    endings: dict[Ending, int] = Field(description="The calls by how they ended, as the pages show them.")
    transfers: dict[Arrival, int] = Field(description="Every try to put a caller through, handovers too.")
    served_share: float | None = Field(
        description="Of the calls: put through, or given a number or a message."
    )
    put_through_share: float | None = Field(
        description="Of the calls: to a listing, and not known to have failed."
    )
    handovers: dict[str, int] = Field(description="To the operator or the emergency route, by cause.")
    messages: int = Field(description="The calls that ended after a listing's message.")
    turns: int
    most_asked: list[AskedListing]


class CallReport(BaseModel):
    period: Period
    first_day: date
    last_day: date
    total: Sums
    attendants: list[Sums] = Field(description="Those that had calls.")


def days_of(period: Period, day: date) -> tuple[date, date]:
    """The first day of the week or month that holds `day`, and of the next. A week begins on Monday."""
    if period == "week":
        first = day - timedelta(day.weekday())
        return first, first + timedelta(7)
    first = day.replace(day=1)
    return first, (first + timedelta(31)).replace(day=1)


def report(calls: CallLog, period: Period, day: date, zone: tzinfo | None) -> CallReport:
    first, following = days_of(period, day)
    since, until = (datetime.combine(each, time(), zone) for each in (first, following))
    with calls.store.reading() as connection:
        endings = call_sums.endings(connection, since, until)
        names: list[str | None] = list(dict.fromkeys(ending.attendant for ending in endings))
        asked = {name: call_sums.most_asked(connection, since, until, name, MOST_ASKED) for name in names}
        is_one = len(names) == 1
        asked[None] = (
            asked[names[0]] if is_one else call_sums.most_asked(connection, since, until, None, MOST_ASKED)
        )
    present = calls.listed(identity for pairs in asked.values() for identity, _ in pairs)
    total, *attendants = (_sums(name, endings, _asked(asked[name], present)) for name in (None, *names))
    last = following - timedelta(1)
    return CallReport(period=period, first_day=first, last_day=last, total=total, attendants=attendants)


def as_csv(report: CallReport) -> str:
    """One figure a row, so that the reports of several periods can be joined and pivoted."""
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(("first_day", "last_day", "attendant", "figure", "item", "listing_id", "value"))
    for sums in (report.total, *report.attendants):
        attendant = ALL if sums.attendant is None else sums.attendant or MAIN_LINE
        shares = {"served_share": sums.served_share, "put_through_share": sums.put_through_share}
        rows = [
            ("calls", "", "", sums.calls),
            *((name, "", "", "" if share is None else round(share, 4)) for name, share in shares.items()),
            *(("outcome", outcome, "", count) for outcome, count in sums.outcomes.items()),
            *(("ending", ending, "", count) for ending, count in sums.endings.items()),
            *(("transfer", arrival, "", count) for arrival, count in sums.transfers.items()),
            *(("handover", cause, "", count) for cause, count in sums.handovers.items()),
            ("messages", "", "", sums.messages),
            ("turns", "", "", sums.turns),
            *(("asked_for", each.name, each.listing_id, each.calls) for each in sums.most_asked),
        ]
        start = (report.first_day, report.last_day, as_text(attendant))
        writer.writerows((*start, figure, as_text(item), *rest) for figure, item, *rest in rows)
    return file.getvalue()


def _sums(attendant: str | None, ended: list[call_sums.EndedCalls], most_asked: list[AskedListing]) -> Sums:
    outcomes: Counter[str] = Counter()
    endings: Counter[Ending] = Counter()
    handovers: Counter[str] = Counter()
    own = [each for each in ended if attendant in (None, each.attendant)]
    for each in own:
        outcomes[each.outcome] += each.calls
        endings[each.ending] += each.calls
        if each.ending == "operator":
            handovers[each.cause or NO_CAUSE] += each.calls
    calls = outcomes.total()
    return Sums(
        attendant=attendant,
        calls=calls,
        outcomes=dict(outcomes.most_common()),
        endings=dict(endings.most_common()),
        transfers={arrival: sum(each.transfers[arrival] for each in own) for arrival in call_sums.ARRIVALS},
        served_share=sum(endings[each] for each in SERVED) / calls if calls else None,
        put_through_share=outcomes["transfer"] / calls if calls else None,
        handovers=dict(handovers.most_common()),
        messages=endings["message"],
        turns=sum(each.turns for each in own),
        most_asked=most_asked,
    )


def _asked(counts: list[tuple[str, int]], present: dict[str, Listing]) -> list[AskedListing]:
    """One listing may be counted under its identity and, from an earlier release, under its name."""
    calls: Counter[Listing | str] = Counter()
    for identity, count in counts:
        calls[present.get(identity, identity)] += count
    return [
        AskedListing(listing_id=None, name="", calls=count)
        if isinstance(each, str)
        else AskedListing(
            listing_id=each.id, name=each.name, department=each.department, number=each.number, calls=count
        )
        for each, count in calls.most_common()
    ]
