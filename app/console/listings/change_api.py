"""The history of the directory, and undoing a change."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from namedial.app.console.access.guard import require
from namedial.app.console.access.roles import needs
from namedial.app.console.listings.differences import ListingChange, compare
from namedial.app.console.site import TheStore
from namedial.db.listings.history import Change, History
from namedial.db.listings.undoing import undo
from namedial.db.paging import LARGEST_PAGE, Page

router = APIRouter(tags=["History of the directory"])

After = Annotated[str | None, Query(description="`next` of the page before.")]
Limit = Annotated[int, Query(ge=1, le=LARGEST_PAGE)]


@router.get("/changes")
def find_changes(
    store: TheStore, listing_id: int | None = None, after: After = None, limit: Limit = 50
) -> Page[Change]:
    """Who changed the directory, when and how. The newest first."""
    return History(store).page(listing_id, after=after, limit=limit)


@router.get("/changes/{change}")
def get_change(store: TheStore, change: int) -> Change:
    """One change."""
    return History(store).get(change)


@router.get("/changes/{change}/listings")
def changed_listings(
    store: TheStore, change: int, after: After = None, limit: Limit = 50
) -> Page[ListingChange]:
    """The listings of one change, with their old and new values."""
    found = History(store).transitions(change, after, limit)
    return Page([compare(each.old, each.new) for each in found.items], found.next)


@router.post("/changes/{change}/undo", status_code=201)
@needs("edit")
def undo_change(request: Request, store: TheStore, change: int) -> Change:
    """Undo one change, and keep later ones. For an import or a whole source, this needs an administrator."""
    if History(store).get(change).source:
        require(request, "administer")
    return undo(store, change)
