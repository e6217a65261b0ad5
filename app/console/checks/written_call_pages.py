"""Run written test calls, and read how they went."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile

from namedial.app.console.access.roles import needs
from namedial.app.console.checks import written_call_api
from namedial.app.console.rendering import onward, page
from namedial.app.console.site import TheSite
from namedial.db.errors import Outdated

router = APIRouter()


@router.get("/test-calls")
def results(request: Request, site: TheSite, after: str | None = None) -> Response:
    last, state = site.test_calls.state.result, written_call_api.status_of_test_calls(site)
    found = written_call_api.results_of_test_calls(site, after)
    return page(
        request, "written_calls.html", state=state, found=found, after=after, last=last and last.occasion
    )


@router.post("/test-calls")
@needs("edit")
def start(
    request: Request,
    site: TheSite,
    file: UploadFile | None = None,
    attendant: Annotated[str, Form()] = "",
    at: Annotated[str, Form()] = "",
    outside: Annotated[bool, Form()] = False,
    shown: Annotated[str, Form(description="The file that the page offered to run again.")] = "",
) -> Response:
    if not (file and file.filename) and shown != written_call_api.status_of_test_calls(site).file:
        raise Outdated("Someone has run another file meanwhile. Choose yours again.")
    written_call_api.start_test_calls(site, file, attendant, at, outside)
    return onward(request, "/test-calls")


@router.post("/test-calls/stop")
@needs("edit")
def stop(request: Request, site: TheSite, run: Annotated[int | None, Form()] = None) -> Response:
    written_call_api.stop_test_calls(site, run)
    return onward(request, "/test-calls")
