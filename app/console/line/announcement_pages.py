"""Set a temporary announcement, and end one."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.line import announcement_api
from namedial.app.console.line.announcement_api import ATTENDANT, NewAnnouncement
from namedial.app.console.rendering import onward, page
from namedial.app.console.site import TheSite, TheStore
from namedial.db.announcements import MAIN_LINE, Announcements
from namedial.db.errors import Outdated

router = APIRouter()

USUAL_LENGTH = timedelta(days=1)

Shown = Annotated[str, Form(description="The versions of the announcements that the page showed.")]


@router.get("/announcements")
def announcement_page(request: Request, store: TheStore) -> Response:
    running = announcement_api.running_announcements(store)
    usual_end = datetime.now(UTC) + USUAL_LENGTH
    return page(request, "announcements.html", running=running, usual_end=usual_end, main_line=MAIN_LINE)


@router.post("/announcements")
def announce(
    request: Request,
    site: TheSite,
    store: TheStore,
    text: Annotated[str, Form()],
    ends: Annotated[datetime, Form()],
    attendant: Annotated[str, Form()] = "",
    shown: Shown = "",
) -> Response:
    announcement_api.put(
        site, store, NewAnnouncement(text=text, ends=ends, attendant=attendant), shown.split()
    )
    return onward(request, "/announcements", "New calls hear the announcement from now on.")


@router.post("/announcements/end")
def end(
    request: Request,
    store: TheStore,
    attendant: Annotated[str, Form(pattern=ATTENDANT)] = "",
    shown: Shown = "",
) -> Response:
    try:
        ended = Announcements(store).end(attendant, shown.split())
    except Outdated:
        notice = "Nothing was ended: that announcement has been replaced. This is what callers hear now."
        return onward(request, "/announcements", notice, "warn")
    return onward(request, "/announcements", f"The announcement {'has' if ended else 'had already'} ended.")
