"""Check the directory, and read what was found."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.checks import check_api
from namedial.app.console.checks.checking import KEPT_FINDINGS
from namedial.app.console.rendering import address, onward, page
from namedial.app.console.site import TheSite, TheStore
from namedial.app.directory_check.finding import KINDS
from namedial.app.errors import InputError
from namedial.db.paging import page_of

router = APIRouter()

LINKS = 8  # beside a finding; more listings get a page of their own
PAGE_LINKS = 100
QUICK_LISTINGS = 20_000  # are checked again unasked after a change, so that what was remedied goes


@router.get("/check")
def check_page(
    request: Request, site: TheSite, kind: str = "", after: str | None = None, dismissed: bool = False
) -> Response:
    state = check_api.check_status(site)
    is_due = state.outdated and not (state.running or state.failure) and state.listings <= QUICK_LISTINGS
    if is_due and request.state.account.may("edit"):
        with suppress(InputError):  # a colleague's page has just started it
            state = check_api.start_check(site)
    found = check_api.check_findings(site, kind, after, dismissed=dismissed)
    return page(
        request,
        "check.html",
        state=state,
        found=found,
        present=site.store.present(each for item in found.items for each in item.listing_ids[:LINKS]),
        kind=kind,
        after=after,
        dismissed=dismissed,
        KINDS=KINDS,
        KEPT_FINDINGS=KEPT_FINDINGS,
        LINKS=LINKS,
    )


@router.get("/check/findings/{key}")
def finding_page(request: Request, site: TheSite, key: str, after: str | None = None) -> Response:
    finding = check_api.get_finding(site, key)
    found = page_of(list(finding.listing_ids), after, PAGE_LINKS)
    present = site.store.present(found.items)
    return page(request, "finding.html", finding=finding, found=found, present=present, after=after)


@router.post("/check/findings/{key}")
@needs("edit")
def dismiss(
    request: Request,
    site: TheSite,
    store: TheStore,
    key: str,
    dismissed: Annotated[bool, Form()],
    kind: Annotated[str, Form(max_length=40)] = "",
) -> Response:
    (check_api.dismiss_finding if dismissed else check_api.restore_finding)(site, store, key)
    notice = "Dismissed. It comes back only if it changes." if dismissed else "The finding is back."
    return onward(request, address("/check", kind=kind), notice)


@router.post("/check")
@needs("edit")
def start(request: Request, site: TheSite) -> Response:
    check_api.start_check(site)
    return onward(request, "/check")


@router.post("/check/stop")
@needs("edit")
def stop(request: Request, site: TheSite, run: Annotated[int | None, Form()] = None) -> Response:
    check_api.stop_check(site, run)
    return onward(request, "/check")
