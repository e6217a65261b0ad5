"""The history of the directory, and one change in it."""

from fastapi import APIRouter, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.listings import change_api
from namedial.app.console.listings.differences import ListingChange, compare
from namedial.app.console.rendering import onward, page, telling
from namedial.app.console.site import TheStore
from namedial.db.listings.history import Change, History

router = APIRouter()

ROWS = 20
LISTINGS = 50


@router.get("/changes")
def change_list(
    request: Request, store: TheStore, listing: int | None = None, after: str | None = None
) -> Response:
    history = History(store)
    found = history.page(listing, after=after, limit=ROWS)
    details = {change.id: _detail(history, change, listing) for change in found.items}
    return page(request, "changes.html", found=found, details=details, listing=listing, after=after)


@router.get("/changes/{change}")
def change_page(request: Request, store: TheStore, change: int, after: str | None = None) -> Response:
    found = change_api.changed_listings(store, change, after, LISTINGS)
    return page(request, "change.html", change=change_api.get_change(store, change), found=found, after=after)


@router.post("/changes/{change}/undo")
@needs("edit")
def undo(request: Request, store: TheStore, change: int) -> Response:
    shown = change_api.get_change(store, change).id
    with telling(request, "Undone. Callers get the change as soon as the server has prepared it."):
        shown = change_api.undo_change(request, store, change).id
    return onward(request, f"/changes/{shown}")


def _detail(history: History, change: Change, listing_id: int | None) -> ListingChange | None:
    """What became of the listing whose history is shown, or else of the only one that was changed."""
    if listing_id is not None:
        transitions = [history.transition(change.id, listing_id)]
    else:
        transitions = [] if change.source else history.transitions(change.id, limit=1).items
    return next((compare(each.old, each.new) for each in transitions if each.old or each.new), None)
