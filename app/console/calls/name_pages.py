"""The names that give trouble, and the pronunciations that calls suggest."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.calls import name_api
from namedial.app.console.rendering import SAVED, onward, page, telling
from namedial.app.console.site import TheSite, TheStore
from namedial.db.limits import FIELD_CHARACTERS

router = APIRouter()

Ipa = Annotated[str, Form(max_length=FIELD_CHARACTERS)]


@router.get("/names")
def problem_names(request: Request, site: TheSite) -> Response:
    return page(request, "names.html", mixups=name_api.confusions(site), lesson=name_api.proposals(site))


@router.post("/names/listen")
@needs("edit")
def listen(request: Request, site: TheSite) -> Response:
    name_api.listen(site)
    return onward(request, "/names")


@router.post("/listings/{listing}/pronunciation")
@needs("edit")
def accept(request: Request, site: TheSite, store: TheStore, listing: int, ipa: Ipa) -> Response:
    with telling(request, SAVED):
        name_api.accept(site, store, listing, name_api.ProposalChoice(ipa=ipa))
    return onward(request, "/names")


@router.post("/names/{listing}/dismiss")
@needs("edit")
def dismiss(request: Request, site: TheSite, listing: int, ipa: Ipa) -> Response:
    with telling(request, "Dismissed. Only later calls can bring another proposal for this name."):
        name_api.dismiss(site, listing, name_api.ProposalChoice(ipa=ipa))
    return onward(request, "/names")
