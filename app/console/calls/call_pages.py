"""The list of calls, and the review of one."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Query, Request, Response

from namedial.app.console.access.roles import needs
from namedial.app.console.calls import call_api
from namedial.app.console.calls import words as call_words
from namedial.app.console.listings.listing_api import Text
from namedial.app.console.plots import waveform
from namedial.app.console.rendering import onward, page, telling
from namedial.app.console.site import MayHear, TheSite
from namedial.app.review import labelling
from namedial.db.calls.record import Saying, TurnLabel
from namedial.db.listings.search import search

router = APIRouter()

ROWS = 20
MATCHES = 8
FAINT = 0.001  # a candidate that is less likely is not suggested as the one who was wanted
NO_LISTING = "none"  # in an address, as the listing reached


Identity = Annotated[str, Query(max_length=2000)]
Shown = Annotated[str | None, Form(description="The mark that the page showed.")]


@router.get("/calls")
def call_list(
    request: Request,
    site: TheSite,
    may_hear: MayHear,
    show: Literal["", "failed", "marked", "handovers"] = "",
    q: Text = "",
    reached: Identity = "",
    wanted: Identity = "",
    offered: Identity = "",
    listing: int | None = None,
    after: str | None = None,
) -> Response:
    """The three identities narrow it to the calls of a problem name."""
    chosen = call_api.CallFilter(
        q=q,
        failed=show == "failed" or None,
        marked=show == "marked" or None,
        handed_over=show == "handovers",
        listing_identity="" if reached == NO_LISTING else reached or None,
        listing_id=listing,
        wanted_identity=wanted or None,
        offered_identity=offered or None,
        after=after,
        limit=ROWS,
    )
    found = call_api.find_calls(site, may_hear, chosen)
    named = (each for call in found.items for each in (call.listing_identity, call.wanted_identity))
    present = site.calls.listed([reached, wanted, offered, *named])
    narrowed = {"reached": reached, "wanted": wanted, "offered": offered, "listing": listing}
    values: dict[str, Any] = {"show": show, "q": q, "after": after, "present": present}
    values["listing"] = site.store.present([listing]).get(listing or 0)
    return page(request, "calls.html", found=found, narrowed=narrowed, words=call_words, **values)


@router.get("/calls/marked.zip")
@needs("hear")
def export(site: TheSite) -> Response:
    """As in the API, but a refusal is a page."""
    return call_api.export_marked(site)


@router.get("/calls/{call}")
def call_page(request: Request, site: TheSite, may_hear: MayHear, call: int, q: Text = "") -> Response:
    shown = site.calls.get(call).mark_version  # read first, so that it is never newer than what is shown
    record = call_api.get_call(site, may_hear, call)
    kept = site.calls.turns_with_audio(call) if may_hear else []
    waves = {turn: waveform(wav) for turn in kept if (wav := site.calls.audio(call, turn))}
    leaders = (
        each for turn in reversed(record.turns) for each in turn.candidates[:3] if each.probability >= FAINT
    )
    ids = list(dict.fromkeys([record.wanted_id, record.listing_id, *(each.listing_id for each in leaders)]))
    present = site.store.present(ids)
    likely = [present[each] for each in ids if each in present][:MATCHES]
    choices = search(site.store, q, limit=MATCHES).items if q.strip() else likely
    values: dict[str, Any] = {"waves": waves, "present": present, "choices": choices, "q": q.strip()}
    forms = labelling.name_forms(site.store, record) if record.marked else []
    return page(request, "call.html", call=record, words=call_words, forms=forms, shown=shown, **values)


@router.post("/calls/{call}/wanted")
@needs("edit")
def mark(
    request: Request,
    site: TheSite,
    call: int,
    listing_id: Annotated[int | None, Form()] = None,
    name: Annotated[str, Form(max_length=256)] = "",
    shown: Shown = None,
) -> Response:
    with telling(request, "The call is marked." if listing_id or name.strip() else "The mark is taken off."):
        labelling.mark(site.calls, call, listing_id, name.strip(), shown=shown)
    return onward(request, f"/calls/{call}")


@router.post("/calls/{call}/labels")
@needs("edit")
def label(
    request: Request,
    site: TheSite,
    call: int,
    saying: Annotated[list[Saying], Form()],
    form: Annotated[list[str], Form(description="A surname, a tab and a given name.")],
    shown: Shown = None,
) -> Response:
    labels = [TurnLabel(how, *name.split("\t")[:2]) for how, name in zip(saying, form, strict=False)]
    with telling(request, "The labels are saved. The export and learning follow them."):
        site.calls.label(call, labelling.checked(labels, site.calls.get(call)), shown)
    return onward(request, f"/calls/{call}")
