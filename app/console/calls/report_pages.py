"""The report of a week or a month."""

from datetime import datetime, timedelta

from fastapi import APIRouter, Request, Response

from namedial.app.console.calls import report_api
from namedial.app.console.calls import words as call_words
from namedial.app.console.rendering import page
from namedial.app.console.site import TheSite
from namedial.app.review.reports import Period

router = APIRouter()


@router.get("/reports")
def report_page(
    request: Request, site: TheSite, period: Period = "week", day: report_api.Day = None
) -> Response:
    today = datetime.now(site.settings.hours.timezone).date()
    found = report_api.report(site, period, day or today)
    earlier, later = found.first_day - timedelta(1), found.last_day + timedelta(1)
    return page(
        request,
        "reports.html",
        report=found,
        day=day or today,
        earlier=earlier if earlier >= report_api.FIRST_DAY else None,
        later=later if later <= today else None,
        is_running=found.first_day <= today <= found.last_day,
        words=call_words,
    )
