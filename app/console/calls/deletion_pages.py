"""Choose whose calls to delete, see which they are, and delete them."""

import hashlib
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.calls import deletion_api
from namedial.app.console.listings.listing_api import Text
from namedial.app.console.rendering import address, onward, page
from namedial.app.console.site import TheSite
from namedial.db.calls.selection import CallDoubt, SelectedCalls, Selection, select_calls
from namedial.db.listings.search import search

router = APIRouter()

MATCHES = 8
SHOWN_DOUBTS = 200
DOUBTS = {
    CallDoubt.NAMESAKE: "The name is also someone else’s.",
    CallDoubt.GUESS: "The line thought that they might be meant.",
    CallDoubt.PART_OF_NAME: "It has only a part of the name.",
    CallDoubt.THEIR_NUMBER: "It came from one of their numbers, or went to one.",
    CallDoubt.PART_OF_NUMBER: "Its number ends in the same digits.",
}

Typed = Annotated[str | None, Form(max_length=256)]


@router.get("/calls/delete")
@needs("administer")
def deletion_page(
    request: Request,
    site: TheSite,
    caller: Text = "",
    listing_id: int | None = None,
    name: Text = "",
    q: Text = "",
) -> Response:
    selection = Selection(caller=caller.strip() or None, listing_id=listing_id, name=name.strip() or None)
    found = select_calls(site.store, selection) if any(selection) else None
    doubted = list(found.in_doubt)[-SHOWN_DOUBTS:] if found else []
    return page(
        request,
        "call_deletion.html",
        selection=selection,
        found=found,
        shown=found and _digest(found),
        doubted=site.calls.page(ids=doubted, limit=SHOWN_DOUBTS).items if doubted else [],
        person=site.store.get(listing_id) if listing_id else None,
        choices=search(site.store, q, limit=MATCHES).items if q.strip() else [],
        q=q.strip(),
        DOUBTS=DOUBTS,
    )


@router.post("/calls/delete")
def delete_many(
    request: Request,
    site: TheSite,
    shown: Annotated[str, Form()],
    also: Annotated[list[int], Form(default_factory=list)],
    caller: Typed = None,
    listing_id: Annotated[int | None, Form()] = None,
    name: Typed = None,
) -> Response:
    """`shown` stands for the calls that the page counted. `also` are the ticked ones among those in doubt."""
    selection = Selection(caller=caller, listing_id=listing_id, name=name)
    found, again = select_calls(site.store, selection), address("/calls/delete", **selection._asdict())
    if _digest(found) != shown:
        return onward(request, again, "Nothing was deleted, as the calls have changed. Look again.", "warn")
    ticked = found.in_doubt.keys() & also
    count = deletion_api.delete_selected(site, found._replace(sure=[*found.sure, *ticked])).deleted
    done = f"Deleted {count:,} call{'s' * (count != 1)}, with any audio."
    return onward(request, again if len(found.in_doubt) > len(ticked) else "/calls", done)


@router.post("/calls/{call}/delete")
def delete_one(request: Request, site: TheSite, call: int) -> Response:
    deletion_api.delete_call(site, call)
    return onward(request, "/calls", "Deleted the call, with any audio.")


def _digest(found: SelectedCalls) -> str:
    return hashlib.sha256(repr(found.sure).encode()).hexdigest()[:16]
