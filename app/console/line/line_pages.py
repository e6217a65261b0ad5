"""The overview, the page for trying the line, and the API's reference."""

from collections import defaultdict
from typing import Any

from fastapi import APIRouter, Request, Response

from namedial.app.console import plots
from namedial.app.console.access.roles import needs
from namedial.app.console.calls import words as call_words
from namedial.app.console.line import line_api
from namedial.app.console.rendering import ENDINGS, page
from namedial.app.console.site import MayHear, Site, TheSite
from namedial.app.review.call_counts import Span, total
from namedial.db.errors import StoreUnavailable
from namedial.db.listings.search import search

router = APIRouter()


@router.get("/")
def overview(request: Request, site: TheSite, may_hear: MayHear, span: Span = "day") -> Response:
    return page(request, "overview.html", **_overview(site, may_hear, span))


@router.get("/live")
def live(request: Request, site: TheSite, may_hear: MayHear, span: Span = "day") -> Response:
    """All of the overview that changes."""
    return page(request, "_live.html", **_overview(site, may_hear, span))


def _overview(site: Site, may_hear: bool, span: Span) -> dict[str, Any]:
    values = {"line": line_api.status(site), "span": span, "words": call_words}
    try:
        steps = line_api.call_history(site, span)
        handovers = line_api.handovers(site, may_hear)
    except StoreUnavailable:
        return values | {"steps": None, "handovers": []}
    return values | {
        "steps": steps,
        "whole": total(steps),
        "handovers": handovers,
        "endings": plots.stacked_bars([step.endings for step in steps], list(ENDINGS)),
        "turns": plots.curve([step.turns_a_call for step in steps]),
        "delays": plots.curve([step.reply_delay for step in steps]),
    }


@router.get("/try")
@needs("edit")
def try_it(request: Request, site: TheSite) -> Response:
    try:
        listings = search(site.store, limit=10).items
    except StoreUnavailable:
        listings = []
    example = next(
        (each for each in listings if each.number and each.given and each.public and not each.hidden), None
    )
    return page(request, "try.html", example=example)


@router.get("/reference")
def reference(request: Request) -> Response:
    groups = defaultdict(list)
    for path, methods in request.app.openapi()["paths"].items():
        for method, operation in methods.items():
            groups[operation["tags"][0]].append((method.upper(), path, operation))
    return page(request, "reference.html", groups=groups)
