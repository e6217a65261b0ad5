"""The list of calls, the review of one, and deleting them."""

import re
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.calls import call_api
from namedial.app.console.calls import words as call_words
from namedial.app.console.listings.listing_api import Text
from namedial.app.console.plots import waveform
from namedial.app.console.rendering import onward, page, telling
from namedial.app.console.site import TheSite
from namedial.db.calls.deletion import Selection, count_calls
from namedial.db.listings.search import search

router = APIRouter()

ROWS = 20
MATCHES = 8
_TYPED_NUMBER = re.compile(r"[ (+]*\d[\d ()./-]*")  # "(303) 555-01"


@router.get("/calls")
def call_list(
    request: Request,
    site: TheSite,
    show: Literal["", "failed", "marked"] = "",
    q: Text = "",
    listing: int | None = None,
    wanted: int | None = None,
    unlisted: Text = "",
    offered: int | None = None,
    after: str | None = None,
) -> Response:
    """`q` is a Call-ID, or else a part of a number. The others narrow it to the calls of a problem name."""
    find = partial(
        site.calls.page,
        failed=show == "failed" or None,
        marked=show == "marked" or None,
        listing_id=listing,
        wanted_id=wanted,
        wanted_name=unlisted or None,
        ids=site.review.calls_of(listing, offered) if offered else None,
        after=after,
        limit=ROWS,
    )
    found = find(call_id=q.strip() or None)
    if q.strip() and not found.items:
        found = find(digits=re.sub(r"\D", "", q) if _TYPED_NUMBER.fullmatch(q) else q.strip())
    ids = [
        listing,
        wanted,
        offered,
        *(each for call in found.items for each in (call.listing_id, call.wanted_id)),
    ]
    narrowed = {"listing": listing, "wanted": wanted, "unlisted": unlisted, "offered": offered}
    values: dict[str, Any] = {
        "show": show,
        "q": q,
        "after": after,
        "present": site.calls.present_listings(ids),
    }
    return page(request, "calls.html", found=found, narrowed=narrowed, words=call_words, **values)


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
    """Choose whose calls, and see how many they are."""
    selection = Selection(caller=caller.strip() or None, listing_id=listing_id, name=name.strip() or None)
    return page(
        request,
        "call_deletion.html",
        selection=selection,
        count=count_calls(site.calls.store, selection) if any(selection) else None,
        person=site.calls.present_listings([listing_id]).get(listing_id or 0),
        choices=search(site.store, q, limit=MATCHES).items if q.strip() else [],
        q=q.strip(),
    )


@router.post("/calls/delete")
def delete_many(
    request: Request,
    site: TheSite,
    caller: Annotated[str | None, Form(max_length=256)] = None,
    listing_id: Annotated[int | None, Form()] = None,
    name: Annotated[str | None, Form(max_length=256)] = None,
) -> Response:
    count = call_api.delete_calls(
        site, call_api.Whose(caller=caller, listing_id=listing_id, name=name)
    ).deleted
    return onward(request, "/calls", f"Deleted {count:,} call{'s' * (count != 1)}, with any audio.")


@router.post("/calls/{call}/delete")
def delete_one(request: Request, site: TheSite, call: int) -> Response:
    call_api.delete_call(site, call)
    return onward(request, "/calls", "Deleted the call, with any audio.")


@router.get("/calls/marked.zip")
@needs("hear")
def export(site: TheSite) -> Response:
    """As in the API, but a refusal is a page."""
    return call_api.export_marked(site)


@router.get("/calls/{call}")
def call_page(request: Request, site: TheSite, call: int, q: Text = "") -> Response:
    record = call_api.get_call(site, call)
    kept = site.calls.turns_with_audio(call) if request.state.account.may("hear") else []
    waves = {turn: waveform(wav) for turn in kept if (wav := site.calls.audio(call, turn))}
    leaders = (each for turn in reversed(record.turns) for each in turn.candidates[:3])
    ids = list(dict.fromkeys([record.wanted_id, record.listing_id, *(each.listing_id for each in leaders)]))
    present = site.calls.present_listings(ids)
    likely = [present[each] for each in ids if each in present][:MATCHES]
    choices = search(site.store, q, limit=MATCHES).items if q.strip() else likely
    values: dict[str, Any] = {"waves": waves, "present": present, "choices": choices, "q": q.strip()}
    return page(request, "call.html", call=record, words=call_words, **values)


@router.post("/calls/{call}/wanted")
@needs("edit")
def mark(
    request: Request,
    site: TheSite,
    call: int,
    listing_id: Annotated[int | None, Form()] = None,
    name: Annotated[str, Form(max_length=256)] = "",
) -> Response:
    with telling(request, "The call is marked." if listing_id or name.strip() else "The mark is taken off."):
        call_api.mark_call(site, call, call_api.Wanted(listing_id=listing_id, name=name.strip()))
    return onward(request, f"/calls/{call}")
