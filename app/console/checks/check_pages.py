"""Check the directory, and read what was found."""

import re

from fastapi import APIRouter, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.checks import check_api
from namedial.app.console.checks.checking import KEPT_FINDINGS
from namedial.app.console.rendering import onward, page
from namedial.app.console.site import TheSite

router = APIRouter()

KINDS = {
    "route": "Routes",
    "dial_plan": "Refused numbers",
    "command": "Like a command",
    "namesakes": "Namesakes",
    "sounds_alike": "Sound alike",
    "no_number": "No number",
    "hours": "Opening hours",
    "pronunciation": "Guessed pronunciations",
}


@router.get("/check")
def check_page(request: Request, site: TheSite, kind: str = "", after: str | None = None) -> Response:
    return page(
        request,
        "check.html",
        state=check_api.check_status(site),
        found=check_api.check_findings(site, kind, after),
        kind=kind,
        after=after,
        around_ids=re.compile(r"(?<=\()#(\d+)(?=\))").split,
        KINDS=KINDS,
        KEPT_FINDINGS=KEPT_FINDINGS,
    )


@router.post("/check")
@needs("edit")
def start(request: Request, site: TheSite) -> Response:
    check_api.start_check(site)
    return onward(request, "/check")


@router.post("/check/stop")
@needs("edit")
def stop(request: Request, site: TheSite) -> Response:
    check_api.stop_check(site)
    return onward(request, "/check")
