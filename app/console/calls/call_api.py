"""Finished calls: find, hear, mark, export and delete them."""

from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from namedial.app.console.access.roles import needs
from namedial.app.console.site import Site, TheSite
from namedial.app.review.labelling import write_archive
from namedial.db.calls import deletion as call_deletion
from namedial.db.calls.deletion import Selection
from namedial.db.calls.record import CallRecord
from namedial.db.errors import NotFound
from namedial.db.paging import LARGEST_PAGE, Page

router = APIRouter(tags=["Calls"])

BLOCK_BYTES = 1 << 16


class CallFilter(BaseModel):
    model_config = ConfigDict(extra="forbid")

    failed: bool | None = Field(None, description="Reached no listing, or not the one marked as wanted.")
    marked: bool | None = None
    outcome: Literal["transfer", "number", "operator", "hangup"] | None = None
    caller: str | None = None
    call_id: str | None = None
    digits: str | None = Field(None, description="A part of the caller's number, or of the one dialled.")
    attendant: str | None = Field(None, description="Empty for the main line.")
    listing_id: int | None = Field(None, description="The listing reached, or 0 for none.")
    wanted_id: int | None = Field(None, description="The listing marked as wanted.")
    wanted_name: str | None = Field(None, description="Someone unlisted who is marked as wanted.")
    since: AwareDatetime | None = None
    until: AwareDatetime | None = None
    after: str | None = Field(None, description="`next` of the page before.")
    limit: int = Field(50, ge=1, le=LARGEST_PAGE)


class Wanted(BaseModel):
    """A listing, or by name someone who is not listed. With neither, the mark is taken off."""

    model_config = ConfigDict(extra="forbid")

    listing_id: int | None = None
    name: str = Field("", max_length=256)


class Whose(BaseModel):
    """Give exactly one."""

    model_config = ConfigDict(extra="forbid")

    caller: str | None = Field(None, max_length=256, description="A caller's whole number.")
    listing_id: int | None = Field(None, description="A listing that was reached, asked for or marked.")
    name: str | None = Field(None, max_length=256, description="Someone unlisted, as marked.")


class Deleted(BaseModel):
    deleted: int


@router.get("/calls")
def find_calls(site: TheSite, wanted: Annotated[CallFilter, Query()]) -> Page[CallRecord]:
    """The newest calls that pass every filter, with their turns."""
    return site.calls.page(**wanted.model_dump())


@router.get("/calls/marked.zip", response_class=StreamingResponse)
@needs("hear")
def export_marked(site: TheSite) -> StreamingResponse:
    """The marked calls' audio, with a manifest for `evaluate` and `train`."""

    def blocks() -> Iterator[bytes]:
        with TemporaryFile() as file:
            write_archive(site.store, site.calls, file)
            file.seek(0)
            yield b""
            yield from iter(lambda: file.read(BLOCK_BYTES), b"")

    next(archive := blocks())  # an error must come before the headers do
    headers = {"Content-Disposition": 'attachment; filename="marked.zip"'}
    return StreamingResponse(archive, media_type="application/zip", headers=headers)


@router.get("/calls/{call}")
def get_call(site: TheSite, call: int) -> CallRecord:
    """One call, with each turn's candidates, decision and reason."""
    return site.calls.get(call)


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
    """Mark who was really wanted."""
    return site.calls.mark(call, wanted.listing_id, wanted.name.strip())


@router.delete("/calls")
def delete_calls(site: TheSite, whose: Annotated[Whose, Query()]) -> Deleted:
    """Delete all calls from a number or about a person, with their audio. This cannot be undone."""
    return _delete(site, Selection(**whose.model_dump()))


@router.delete("/calls/{call}")
def delete_call(site: TheSite, call: int) -> Deleted:
    """Delete one call, with its audio."""
    return _delete(site, Selection(call=site.calls.get(call).id))


def _delete(site: Site, selection: Selection) -> Deleted:
    deleted = call_deletion.delete_calls(site.calls.store, selection)
    site.review.refresh(force=True)
    return Deleted(deleted=deleted)
