"""The list of listings, and the form of one."""

import hashlib
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response, UploadFile
from pydantic import BeforeValidator, ConfigDict

from namedial.app.console.access.roles import needs
from namedial.app.console.api import listings
from namedial.app.console.api.listings import ListingFields, Text
from namedial.app.console.rendering import SAVED, onward, page, telling
from namedial.app.console.site import Site, TheSite
from namedial.app.errors import MISTAKES, InputError
from namedial.db import search
from namedial.db.listing import Listing
from namedial.db.paging import Page

router = APIRouter()

ROWS = 20

Lines = Annotated[list[str], BeforeValidator(lambda texts: [n for text in texts for n in text.splitlines()])]


class ListingForm(ListingFields):
    """A browser sends nothing for a box that is not ticked."""

    model_config = ConfigDict(extra="ignore")

    announce: bool = False
    public: bool = False
    aliases: Lines = []  # noqa: RUF012 (pydantic copies defaults)
    nicknames: Lines = []  # noqa: RUF012
    seen: str = ""  # the version that the form was filled from

    def values(self) -> dict[str, Any]:
        others = {"aliases": tuple(self.aliases), "nicknames": tuple(self.nicknames)}
        return self.model_dump(exclude={"seen"}) | others | {"number": self.number or None}


@router.get("/listings")
def listing_list(
    request: Request, site: TheSite, q: Text = "", similar: bool = False, after: str | None = None
) -> Response:
    if similar:
        near = search.lookup(site.store, q, ROWS)
        found, notes = Page(near.listings), near.notes
    else:
        found, notes = search.search(site.store, q, after=after, limit=ROWS), []
    values: dict[str, Any] = {"found": found, "notes": notes, "q": q, "similar": similar, "after": after}
    return page(request, "listings.html", count=site.store.count(), **values)


@router.get("/listings/new")
@needs("edit")
def new_form(request: Request) -> Response:
    return page(request, "listing.html", listing=None, typed=Listing(""), error="")


@router.post("/listings/new")
@needs("edit")
def add(request: Request, site: TheSite, form: Annotated[ListingForm, Form()]) -> Response:
    try:
        added = listings.add_listing(site, ListingFields(**form.values()))
    except MISTAKES as error:
        return page(request, "listing.html", 400, listing=None, typed=form, error=str(error))
    return onward(request, f"/listings/{added.id}", SAVED)


@router.get("/listings/{listing}")
def edit_form(request: Request, site: TheSite, listing: int) -> Response:
    return _form(request, site, site.store.get(listing))


@router.post("/listings/{listing}")
@needs("edit")
def edit(request: Request, site: TheSite, listing: int, form: Annotated[ListingForm, Form()]) -> Response:
    current = site.store.get(listing)
    changes = {name: value for name, value in form.values().items() if value != getattr(current, name)}
    try:
        if form.seen != _version(current):
            fields = ", ".join(changes).replace("_", " ") or "nothing"
            raise InputError(f"This listing has changed meanwhile. Saving again will overwrite: {fields}.")
        listings.edit_listing(site, listing, ListingFields(**changes))
    except MISTAKES as error:
        return _form(request, site, current, form, str(error))
    return onward(request, f"/listings/{listing}", SAVED)


@router.post("/listings/{listing}/hidden")
@needs("edit")
def hide(request: Request, site: TheSite, listing: int, hidden: Annotated[bool, Form()]) -> Response:
    with telling(request, SAVED):
        listings.edit_listing(site, listing, ListingFields(hidden=hidden))
    return onward(request, f"/listings/{listing}")


@router.post("/listings/{listing}/recording")
@needs("edit")
def upload_recording(request: Request, site: TheSite, listing: int, file: UploadFile) -> Response:
    with telling(request, SAVED):
        listings.set_recording(site, listing, file)
    return onward(request, f"/listings/{listing}")


@router.post("/listings/{listing}/recording/remove")
@needs("edit")
def remove_recording(request: Request, site: TheSite, listing: int) -> Response:
    listings.remove_recording(site, listing)
    return onward(request, f"/listings/{listing}", "The voice says this name again.")


@router.post("/listings/{listing}/revert")
@needs("edit")
def revert(request: Request, site: TheSite, listing: int) -> Response:
    listings.revert_listing(site, listing)
    return onward(request, f"/listings/{listing}", "The listing follows its source again.")


@router.post("/listings/{listing}/remove")
@needs("edit")
def remove(request: Request, site: TheSite, listing: int) -> Response:
    listings.remove_listing(site, listing)
    return onward(request, "/listings", "The listing is deleted.")


def _version(listing: Listing) -> str:
    return hashlib.sha256(repr(listing).encode()).hexdigest()[:16]


def _form(
    request: Request, site: Site, listing: Listing, typed: ListingForm | None = None, error: str = ""
) -> Response:
    values = {"typed": typed or listing, "seen": _version(listing), "origin": site.store.origin(listing.id)}
    return page(request, "listing.html", 400 if error else 200, listing=listing, error=error, **values)
