"""What will go wrong for callers, as `namedial check` finds it."""

from collections import Counter
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from namedial.app.console.access.roles import needs
from namedial.app.console.checks.checking import check
from namedial.app.console.checks.runs import RunStatus
from namedial.app.console.site import Site, TheSite, TheStore
from namedial.app.directory_check.finding import Finding
from namedial.db.errors import NotFound
from namedial.db.listings.dismissals import dismissed_keys, set_dismissed
from namedial.db.paging import LARGEST_PAGE, Page, page_of

router = APIRouter(tags=["Check"])


class CheckStatus(RunStatus):
    listings: int = 0
    dismissed: int = Field(default=0, description="These findings are in no other count.")
    severities: dict[str, int] = Field(default={})
    kinds: dict[str, int] = Field(default={})


@router.post("/check", status_code=202)
@needs("edit")
def start_check(site: TheSite) -> CheckStatus:
    """Start checking the directory."""
    site.check.start(check, site.settings)
    return check_status(site)


@router.delete("/check", status_code=204)
@needs("edit")
def stop_check(site: TheSite, run: int | None = None) -> None:
    """Stop a check that is running."""
    site.check.stop(run)


@router.get("/check")
def check_status(site: TheSite) -> CheckStatus:
    """Whether a check is running, and the counts of the last one."""
    state = site.check.state
    status = CheckStatus.of(state, site.store, site.settings)
    if last := state.result:
        status.listings = last.listings
        standing = _findings(site, dismissed=False)
        status.dismissed = len(last.findings) - len(standing)
        counts = Counter((each.severity.value, each.kind) for each in standing) + last.unkept
        status.severities = Counter(severity for severity, _ in counts.elements())
        status.kinds = Counter(kind for _, kind in counts.elements())
    return status


@router.get("/check/findings")
def check_findings(
    site: TheSite,
    kind: str = "",
    after: Annotated[str | None, Query(description="`next` of the page before.")] = None,
    limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = 50,
    dismissed: Annotated[bool, Query(description="Give the dismissed ones, and not the others.")] = False,
) -> Page[Finding]:
    """What the last check found, worst first, each with its remedy."""
    return page_of([each for each in _findings(site, dismissed) if kind in ("", each.kind)], after, limit)


@router.get("/check/findings/{key}")
def get_finding(site: TheSite, key: str) -> Finding:
    """One finding of the last check."""
    last = site.check.state.result
    if found := next((each for each in (last.findings if last else ()) if each.key == key), None):
        return found
    raise NotFound("The last check has no such finding. It may have been remedied.")


@router.put("/check/findings/{key}/dismissed", status_code=204)
@needs("edit")
def dismiss_finding(site: TheSite, store: TheStore, key: str) -> None:
    """Leave a finding out of this and later checks, for as long as it says the same."""
    set_dismissed(store, get_finding(site, key).key, True)


@router.delete("/check/findings/{key}/dismissed", status_code=204)
@needs("edit")
def restore_finding(site: TheSite, store: TheStore, key: str) -> None:
    """Bring a dismissed finding back."""
    set_dismissed(store, get_finding(site, key).key, False)


def _findings(site: Site, dismissed: bool) -> list[Finding]:
    last, keys = site.check.state.result, dismissed_keys(site.store)
    return [each for each in (last.findings if last else ()) if (each.key in keys) == dismissed]
