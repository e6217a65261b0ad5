"""The page of requests that the line did not meet."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.rendering import SAVED, onward, page, telling
from namedial.app.console.requests import request_api
from namedial.app.console.site import TheSite, TheStore
from namedial.db.limits import FIELD_CHARACTERS

router = APIRouter()


@router.get("/requests")
@needs("view", "hear")
def unmet(request: Request, site: TheSite) -> Response:
    return page(request, "requests.html", unmet=request_api.requests(site))


@router.post("/requests/examples")
@needs("edit")
def add_example(
    request: Request,
    store: TheStore,
    listing: Annotated[int, Form()],
    sentence: Annotated[str, Form(max_length=FIELD_CHARACTERS, pattern=r"\S")],
) -> Response:
    with telling(request, SAVED):
        request_api.add_example(store, listing, request_api.NewExample(sentence=sentence))
    return onward(request, "/requests")
