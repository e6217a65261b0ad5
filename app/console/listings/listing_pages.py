"""The list of listings, and the form of one."""

import secrets
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.listings import listing_api
from namedial.app.console.listings.conflicts import Seen, as_they_are, merge
from namedial.app.console.listings.listing_api import Text
from namedial.app.console.listings.listing_form import ListingForm
from namedial.app.console.rendering import SAVED, onward, page, telling, worded
from namedial.app.console.site import Site, TheSite, TheStore
from namedial.app.errors import MISTAKES
from namedial.db.errors import Outdated
from namedial.db.listings import search
from namedial.db.listings.field_labels import label
from namedial.db.listings.fields import PRONUNCIATION_FIELDS, checked
from namedial.db.listings.history import History
from namedial.db.listings.listing import LABELS, MOBILE, PAGER, Listing
from namedial.db.listings.renaming import sound_fields
from namedial.db.listings.store import Store
from namedial.db.paging import Page
from namedial.db.rotas.store import Roles

router = APIRouter()

ROWS = 20

Typed = Annotated[ListingForm, Form()]
Shown = Annotated[str | None, Form(description="The values that the page showed.")]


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
    return page(
        request, "listings.html", count=site.store.count(), roles=Roles(site.store).identities(), **values
    )


@router.get("/listings/new")
@needs("edit")
def new_form(request: Request, site: TheSite) -> Response:
    return _form(request, site, None)


@router.post("/listings/new")
@needs("edit")
def add(request: Request, site: TheSite, store: TheStore, form: Typed) -> Response:
    try:
        listing, wav = Listing(**listing_api.readable(site, checked(form.values()))), _recording(form)
        added = site.once.make((form.seen, listing, hash(wav)), lambda: store.add(listing, wav).id)
    except MISTAKES as error:
        return _form(request, site, None, form, worded(error))
    return onward(request, f"/listings/{added}", SAVED)


@router.get("/listings/{listing}")
def edit_form(request: Request, site: TheSite, listing: int) -> Response:
    return _form(request, site, site.store.get(listing))


@router.post("/listings/{listing}")
@needs("edit")
def edit(request: Request, site: TheSite, store: TheStore, listing: int, form: Typed) -> Response:
    old, seen = store.get(listing), form.seen
    try:
        typed, wav = Listing(**checked(form.values())), _recording(form)
        merged = merge(Seen.read(seen), typed, old, wav is not None)
        if merged.conflicts:
            seen = str(merged.seen)
            raise Outdated(
                f"Nothing was saved, as someone has changed this meanwhile: "
                f"{as_they_are(old, merged.conflicts)}. Save again to store what you typed all the same."
            )
        new = store.edit(listing, wav, **listing_api.readable(site, merged.changes))
    except MISTAKES as error:
        return _form(request, site, old, form, worded(error), seen)
    remarks = _on_renaming(old, new, [*merged.changes, *(["recording"] if wav is not None else [])])
    if merged.kept:
        remarks.append(f"Someone else’s change is kept: {as_they_are(new, merged.kept)}.")
    return onward(request, f"/listings/{listing}", " ".join([SAVED, *remarks]), "warn" if remarks else "good")


@router.post("/listings/{listing}/revert")
@needs("edit")
def revert(request: Request, store: TheStore, listing: int, shown: Shown = None) -> Response:
    with telling(request, "The listing follows its source again."):
        store.revert(_as_shown(store, listing, shown))
    return onward(request, f"/listings/{listing}")


@router.post("/listings/{listing}/remove")
@needs("edit")
def remove(request: Request, store: TheStore, listing: int, shown: Shown = None) -> Response:
    following = f"/listings/{store.get(listing).id}"
    with telling(request, "The listing is deleted. History can bring it back."):
        store.remove(_as_shown(store, listing, shown))
        following = "/listings"
    return onward(request, following)


def _as_shown(store: Store, listing: int, shown: str | None) -> int:
    if shown is not None and Seen.read(shown).differences(store.get(listing)):
        raise Outdated("Nothing was done, as someone has changed this listing meanwhile. Here it is now.")
    return listing


def _recording(form: ListingForm) -> bytes | None:
    """As `Store.edit` takes it: empty to drop the one there is, and None to keep it."""
    if form.file and form.file.filename:
        return listing_api.uploaded_recording(form.file)
    return b"" if form.drop_recording else None


def _on_renaming(old: Listing, new: Listing, typed: list[str]) -> list[str]:
    """What became of the respellings and the recording of a name that was changed."""
    renamed = [part for part in PRONUNCIATION_FIELDS if getattr(old, part) != getattr(new, part)]
    untouched = [field for field in sound_fields(renamed) if getattr(old, field) and field not in typed]
    dropped = ", ".join(f"“{label(field)}”" for field in untouched if not getattr(new, field))
    kept = ", ".join(f"“{label(field)}”" for field in untouched if getattr(new, field))
    return [
        *[f"Dropped with the name {old.name}: {dropped}."] * bool(dropped),
        *[f"Kept from the name {old.name}, so check that it still fits: {kept}."] * bool(kept),
    ]


def _form(
    request: Request,
    site: Site,
    listing: Listing | None,
    typed: ListingForm | None = None,
    error: str = "",
    seen: str | None = None,
) -> Response:
    numbers = typed.pairs() if typed else list(listing.numbers if listing else ())
    spare = [(name, "") for name in (MOBILE, PAGER, "") if name not in dict(numbers)]
    last = History(site.store).page(listing.id, limit=1).items if listing else []
    return page(
        request,
        "listing.html",
        400 if error else 200,
        listing=listing,
        typed=typed or listing or Listing(""),
        numbers=numbers + spare,
        labels=LABELS,
        seen=seen if seen is not None else str(Seen.of(listing)) if listing else secrets.token_hex(8),
        shown=listing and str(Seen.of(listing)),
        is_role=bool(listing and listing.identity in Roles(site.store).identities()),
        origin=listing and site.store.origin(listing.id),
        last_change=next(iter(last), None),
        error=error,
    )
