"""Finished calls: find, hear, mark and export them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from tempfile import TemporaryFile
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from namedial.app.console.access.roles import REFUSALS, needs
from namedial.app.console.site import MayHear, TheSite
from namedial.app.review import labelling
from namedial.app.review.marked_archive import write_archive
from namedial.db.calls.record import CallRecord, TurnLabel
from namedial.db.errors import NotFound
from namedial.db.paging import LARGEST_PAGE, Page

router = APIRouter(tags=["Calls"])

BLOCK_BYTES = 1 << 16
_TYPED_NUMBER = re.compile(r"[ (+]*\d[\d ()./-]*")  # "(303) 555-01"


class CallFilter(BaseModel):
    model_config = ConfigDict(extra="forbid")

    q: str = Field(
        default="", description="A Call-ID, a part of a number or, for who may hear callers, of their words."
    )
    failed: bool | None = Field(
        default=None, description="Reached no listing, or not the one marked as wanted."
    )
    marked: bool | None = None
    outcome: Literal["transfer", "number", "operator", "hangup"] | None = None
    caller: str | None = None
    call_id: str | None = None
    digits: str | None = Field(default=None, description="A part of any of the call's numbers.")
    dialled: str | None = Field(default=None, description="The whole number that the caller dialled.")
    said: str | None = Field(
        default=None, description="A part of the caller's words. It needs the right to hear."
    )
    handed_over: bool = Field(
        default=False, description="Only those for the operator or the emergency route."
    )
    attendant: str | None = Field(default=None, description="Empty for the main line.")
    listing_id: int | None = Field(default=None, description="The listing reached, or 0 for none.")
    wanted_id: int | None = Field(default=None, description="The listing marked as wanted.")
    wanted_name: str | None = Field(default=None, description="Someone unlisted who is marked as wanted.")
    listing_identity: str | None = Field(default=None, description="As a call has it; empty for no listing.")
    wanted_identity: str | None = None
    offered_identity: str | None = Field(
        default=None, description="With `listing_identity`: a recent wrong offer."
    )
    since: AwareDatetime | None = None
    until: AwareDatetime | None = None
    after: str | None = Field(default=None, description="`next` of the page before.")
    limit: int = Field(default=50, ge=1, le=LARGEST_PAGE)


class Wanted(BaseModel):
    """A listing, or by name someone who is not listed. With neither, the mark is taken off."""

    model_config = ConfigDict(extra="forbid")

    listing_id: int | None = None
    name: str = Field(default="", max_length=256)
    labels: list[TurnLabel] | None = Field(
        default=None, description="One for each turn. By default they are guessed."
    )


@router.get("/calls")
def find_calls(site: TheSite, words: MayHear, wanted: Annotated[CallFilter, Query()]) -> Page[CallRecord]:
    """The newest calls that pass every filter, with their turns."""
    if wanted.said and not words:
        raise HTTPException(403, REFUSALS["hear"])
    find = partial(site.calls.page, words=words, **wanted.model_dump(exclude={"q", "offered_identity"}))
    if wanted.offered_identity:
        find = partial(find, ids=site.review.calls_of(wanted.listing_identity or "", wanted.offered_identity))
    if not (text := wanted.q.strip()):
        return find()
    digits = re.sub(r"\D", "", text) if _TYPED_NUMBER.fullmatch(text) else text
    found = find(call_id=text)
    found = found if found.items else find(digits=digits)
    return find(said=text) if words and not found.items else found


@router.get("/calls/marked.zip", response_class=StreamingResponse)
@needs("hear")
def export_marked(site: TheSite) -> StreamingResponse:
    """The marked calls' audio, with a manifest for `evaluate` and `train`."""

    def blocks() -> Iterator[bytes]:
        with TemporaryFile() as file:
            write_archive(site.calls, file)
            file.seek(0)
            yield b""
            yield from iter(lambda: file.read(BLOCK_BYTES), b"")

    next(archive := blocks())  # an error must come before the headers do
    headers = {"Content-Disposition": 'attachment; filename="marked.zip"'}
    return StreamingResponse(archive, media_type="application/zip", headers=headers)


@router.get("/calls/{call}")
def get_call(site: TheSite, words: MayHear, call: int) -> CallRecord:
    """One call, with each turn's candidates, decision and reason. Its words need the right to hear."""
    record = site.calls.get(call, words=True)
    record = replace(record, labels=labelling.labels_of(site.store, record))
    return record if words else record.with_words({})


@router.get("/calls/{call}/turns/{turn}/audio", response_class=Response)
@needs("hear")
def turn_audio(site: TheSite, call: int, turn: int) -> Response:
    """What the caller said, as WAV. Turns count from 0."""
    if (wav := site.calls.audio(call, turn)) is None:
        raise NotFound("This turn has no audio. It was not kept, or has expired.")
    return Response(wav, media_type="audio/wav")


@router.put("/calls/{call}/wanted")
@needs("edit")
def mark_call(site: TheSite, call: int, wanted: Wanted) -> CallRecord:
    """Mark who was really wanted, and which turns gave that name."""
    return labelling.mark(site.calls, call, wanted.listing_id, wanted.name.strip(), wanted.labels)
