"""The names that give trouble, and the pronunciations that calls suggest."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.api import listings, names
from namedial.app.console.api.listings import ListingFields
from namedial.app.console.rendering import SAVED, onward, page, telling
from namedial.app.console.site import TheSite, TheStore

router = APIRouter()


@router.get("/names")
def problem_names(request: Request, site: TheSite) -> Response:
    return page(request, "names.html", mixups=names.confusions(site), lesson=names.proposals(site))


@router.post("/names/listen")
@needs("edit")
def listen(request: Request, site: TheSite) -> Response:
    names.listen(site)
    return onward(request, "/names#learned")


@router.post("/listings/{listing}/pronunciation")
@needs("edit")
def respell(
    request: Request, site: TheSite, store: TheStore, listing: int, ipa: Annotated[str, Form()]
) -> Response:
    with telling(request, SAVED):
        listings.edit_listing(site, store, listing, ListingFields(surname_pronunciation=ipa))
    return onward(request, f"/listings/{listing}")
