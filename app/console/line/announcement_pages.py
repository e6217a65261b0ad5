"""Set a temporary announcement, and end one."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.line import announcement_api
from namedial.app.console.line.announcement_api import NewAnnouncement
from namedial.app.console.rendering import onward, page
from namedial.app.console.site import TheSite, TheStore

router = APIRouter()

USUAL_LENGTH = timedelta(days=1)


@router.get("/announcements")
def announcement_page(request: Request, store: TheStore) -> Response:
    running = announcement_api.running_announcements(store)
    return page(request, "announcements.html", running=running, usual_end=datetime.now(UTC) + USUAL_LENGTH)


@router.post("/announcements")
def announce(
    request: Request,
    site: TheSite,
    store: TheStore,
    text: Annotated[str, Form()],
    ends: Annotated[datetime, Form()],
    attendant: Annotated[str, Form()] = "",
) -> Response:
    announcement_api.announce(site, store, NewAnnouncement(text=text, ends=ends, attendant=attendant))
    return onward(request, "/announcements", "New calls hear the announcement from now on.")


@router.post("/announcements/end")
def end(
    request: Request, store: TheStore, attendant: Annotated[str, Form(pattern=r"^[\w-]*$")] = ""
) -> Response:
    announcement_api.end_announcement(store, attendant)
    return onward(request, "/announcements", "The announcement has ended.")
