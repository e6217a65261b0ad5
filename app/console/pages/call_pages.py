"""The list of calls, and the review of one."""

from contextlib import suppress
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.api import calls
from namedial.app.console.api.listings import Text
from namedial.app.console.plots import waveform
from namedial.app.console.rendering import onward, page, telling
from namedial.app.console.site import TheSite
from namedial.db.errors import NotFound
from namedial.db.search import search

router = APIRouter()

ROWS = 20
MATCHES = 8


@router.get("/calls")
def call_list(
    request: Request,
    site: TheSite,
    show: Literal["", "failed", "marked"] = "",
    q: Text = "",
    listing: int | None = None,
    after: str | None = None,
) -> Response:
    """`q` is a caller's number, or else a Call-ID."""
    wanted = calls.CallFilter.model_validate({show: True} if show else {})
    wanted = wanted.model_copy(update={"listing_id": listing, "after": after, "limit": ROWS})
    found = calls.find_calls(site, wanted.model_copy(update={"caller": q.strip() or None}))
    if q.strip() and not found.items:
        found = calls.find_calls(site, wanted.model_copy(update={"call_id": q.strip()}))
    return page(request, "calls.html", found=found, show=show, q=q, listing=listing, after=after)


@router.get("/calls/marked.zip")
@needs("hear")
def export(site: TheSite) -> Response:
    """As in the API, but a refusal is a page."""
    return calls.export_marked(site)


@router.get("/calls/{call}")
def call_page(request: Request, site: TheSite, call: int, q: Text = "") -> Response:
    record = calls.get_call(site, call)
    audio = ((turn, site.calls.audio(call, turn)) for turn in site.calls.turns_with_audio(call))
    waves = {turn: waveform(wav) for turn, wav in audio if wav} if request.state.account.may("hear") else {}
    if q.strip():
        choices = {each.id: each for each in search(site.store, q, limit=MATCHES).items}
    else:
        leaders = (each for turn in reversed(record.turns) for each in turn.candidates[:3])
        ids = [record.wanted_id, record.listing_id, *(each.listing_id for each in leaders)]
        choices = {}
        for listing_id in list(dict.fromkeys(filter(None, ids)))[:MATCHES]:
            with suppress(NotFound):
                choices[listing_id] = site.store.get(listing_id)
    return page(request, "call.html", call=record, waves=waves, choices=choices.values(), q=q.strip())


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
        calls.mark_call(site, call, calls.Wanted(listing_id=listing_id, name=name.strip()))
    return onward(request, f"/calls/{call}")
