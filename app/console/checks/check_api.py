"""What will go wrong for callers, as `namedial check` finds it."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from namedial.app.console.access.roles import needs
from namedial.app.console.checks.checking import check
from namedial.app.console.site import TheSite
from namedial.app.directory_check.finding import Finding
from namedial.db.paging import LARGEST_PAGE, Page, page_of

router = APIRouter(tags=["Check"])


class CheckStatus(BaseModel):
    running: bool
    failure: str = Field(description="Why the last run gave no result.")
    finished: datetime | None
    outdated: bool = Field(default=False, description="The listings have changed since.")
    listings: int = 0
    severities: dict[str, int] = {}
    kinds: dict[str, int] = {}


@router.post("/check", status_code=202)
@needs("edit")
def start_check(site: TheSite) -> CheckStatus:
    """Start checking the directory."""
    site.check.start(check, site.listings_url, site.settings)
    return check_status(site)


@router.delete("/check", status_code=204)
@needs("edit")
def stop_check(site: TheSite) -> None:
    """Stop a check that is running."""
    site.check.stop()


@router.get("/check")
def check_status(site: TheSite) -> CheckStatus:
    """Whether a check is running, and the counts of the last one."""
    state = site.check.state
    status = CheckStatus(running=state.running, failure=state.failure, finished=state.finished)
    if last := state.result:
        status.outdated = last.revision != site.store.revision()
        status.listings, status.severities, status.kinds = last.listings, last.severities, last.kinds
    return status


@router.get("/check/findings")
def check_findings(
    site: TheSite,
    kind: str = "",
    after: Annotated[str | None, Query(description="`next` of the page before.")] = None,
    limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = 50,
) -> Page[Finding]:
    """What the last check found, worst first, each with its remedy."""
    last = site.check.state.result
    found = [each for each in (last.findings if last else ()) if kind in ("", each.kind)]
    return page_of(found, after, limit)
