"""Rehearse the directory with a file of written test calls."""

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, Form, Query, UploadFile
from pydantic import Field

from namedial.app.console.access.roles import needs
from namedial.app.console.checks.runs import RunStatus
from namedial.app.console.checks.written_calls import TriedCall, try_calls
from namedial.app.console.imports.uploads import file_name, save_upload
from namedial.app.console.site import TheSite
from namedial.app.errors import InputError
from namedial.app.simulation.occasion import Occasion
from namedial.app.simulation.written import read_written_calls
from namedial.db.paging import LARGEST_PAGE, Page, page_of

router = APIRouter(tags=["Test calls"])

WORST_FIRST = ("unasked", "confirmed", "missed", "right")


class WrittenCallsStatus(RunStatus):
    file: str = ""
    occasion: str = Field(default="", description="Who called, and when.")
    verdicts: dict[str, int] = Field(default={})
    offered_a_wrong_one: int = Field(default=0, description="Calls, even if the caller declined it.")


@router.post("/test-calls", status_code=202)
@needs("edit")
def start_test_calls(
    site: TheSite,
    file: UploadFile | None = None,
    attendant: Annotated[str, Form(description="The one that answers. By default the main line.")] = "",
    at: Annotated[str, Form(description='Such as "sat 22:30" or "2027-03-26 22:30". By default now.')] = "",
    outside: Annotated[bool, Form(description="The calls come from outside callers.")] = False,
) -> WrittenCallsStatus:
    """Start a file of written calls, or with none the last again. Nothing is dialled or stored."""
    occasion = Occasion.of(site.settings, attendant, at, outside)
    if file and file.filename:
        with TemporaryDirectory(prefix="namedial-") as folder:
            save_upload(file.file, path := Path(folder, name := file_name(file.filename)))
            try:
                written = read_written_calls(path)
            except InputError as error:
                raise InputError(str(error).replace(str(path), name)) from None
    elif last := site.test_calls.state.result:
        name, written = last.name, last.written
    else:
        raise InputError("Choose a file of test calls.")
    site.test_calls.start(try_calls, name, written, site.settings, occasion)
    return status_of_test_calls(site)


@router.delete("/test-calls", status_code=204)
@needs("edit")
def stop_test_calls(site: TheSite, run: int | None = None) -> None:
    """Stop test calls that are running."""
    site.test_calls.stop(run)


@router.get("/test-calls")
def status_of_test_calls(site: TheSite) -> WrittenCallsStatus:
    """Whether test calls are running, and the counts of the last ones."""
    state = site.test_calls.state
    status = WrittenCallsStatus.of(state, site.store, site.settings)
    if last := state.result:
        status.file, status.verdicts = last.name, dict(Counter(call.verdict for call in last.calls))
        status.occasion = str(last.occasion)
        status.offered_a_wrong_one = sum(bool(call.wrong_offers) for call in last.calls)
    return status


@router.get("/test-calls/results")
def results_of_test_calls(
    site: TheSite,
    after: Annotated[str | None, Query(description="`next` of the page before.")] = None,
    limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = 50,
) -> Page[TriedCall]:
    """How each of the last test calls went, worst first."""
    last = site.test_calls.state.result
    calls = sorted(
        last.calls if last else (), key=lambda call: (WORST_FIRST.index(call.verdict), not call.wrong_offers)
    )
    return page_of(calls, after, limit)
