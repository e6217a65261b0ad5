"""Reports of a week or a month."""

from datetime import date, datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response

from namedial.app.console.site import TheSite
from namedial.app.review import reports
from namedial.app.review.reports import CallReport, Period

router = APIRouter(tags=["Calls"])

FIRST_DAY, LAST_DAY = date(2000, 1, 1), date(2999, 12, 31)

Day = Annotated[date | None, Query(ge=FIRST_DAY, le=LAST_DAY, description="Any day of it. By default today.")]


@router.get("/report")
def report(site: TheSite, period: Period = "week", day: Day = None) -> CallReport:
    """A week's or a month's calls, handovers, turns and most asked-for listings, for each attendant."""
    zone = site.settings.hours.timezone
    return reports.report(site.calls, period, day or datetime.now(zone).date(), zone)


@router.get("/report.csv", response_class=Response)
def report_csv(site: TheSite, period: Period = "week", day: Day = None) -> Response:
    """The same for a spreadsheet."""
    found = report(site, period, day)
    headers = {"Content-Disposition": f'attachment; filename="calls-{period}-{found.first_day}.csv"'}
    return Response(reports.as_csv(found).encode("utf-8-sig"), media_type="text/csv", headers=headers)
