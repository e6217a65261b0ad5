"""Calls from a browser or a program, with no telephone."""

import base64
from typing import Annotated

from fastapi import APIRouter, Body, Query
from pydantic import BaseModel, Field

from namedial.app.console.access.roles import needs
from namedial.app.console.line.trial import Remark
from namedial.app.console.site import TheSite

router = APIRouter(tags=["Try it"])


class BegunCall(BaseModel):
    call_id: str


class Reply(BaseModel):
    audio: str = Field(description="Base64 of 16-bit little-endian samples at 8 kHz.")
    remarks: list[Remark]
    over: bool


@router.post("/trials", status_code=201)
@needs("edit")
def begin_trial(
    site: TheSite,
    rate: Annotated[int, Query(ge=8000, le=192_000)] = 8000,
    attendant: str = "",
    outside: bool = False,
) -> BegunCall:
    """Begin a call whose audio will come at `rate` Hz. A transfer is only shown."""
    site.settings_of(attendant)
    return BegunCall(call_id=site.server.begin_trial(rate, attendant, outside))


@router.post("/trials/{call_id}/audio")
@needs("edit")
def exchange(
    site: TheSite,
    call_id: str,
    audio: Annotated[bytes, Body(media_type="application/octet-stream", min_length=2)],
    keys: Annotated[str, Query(pattern=r"^[0-9*#]{0,32}$")] = "",
) -> Reply:
    """Send the next 16-bit little-endian samples and any keys; get what the line has said meanwhile."""
    reply = site.server.exchange(call_id, audio, keys)
    return Reply(audio=base64.b64encode(reply.audio).decode(), remarks=reply.remarks, over=reply.over)


@router.delete("/trials/{call_id}", status_code=204)
@needs("edit")
def end_trial(site: TheSite, call_id: str) -> None:
    """Hang up."""
    site.server.end_trial(call_id)
