"""How a running server stands with its PBX, in a file, so that the doctor needs no console to learn it."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs
from pydantic import BaseModel, ValidationError

from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.contact import PbxContact

POLL_SECONDS = 0.5


class Standing(BaseModel):
    pid: int
    started: float  # Unix time
    registration: str
    contact: PbxContact


def read_standing(sip: SipSettings) -> Standing | None:
    """Of the server that this user runs on that address, if there is one."""
    try:
        standing = Standing.model_validate_json(_path(sip).read_bytes())
        os.kill(standing.pid, 0)  # a server that was killed leaves its file
    except (OSError, ValidationError):
        return None
    return standing


def keep_written(sip: SipSettings, standing: Callable[[], Standing], stop: threading.Event) -> None:
    path, written = _path(sip), None
    while not stop.wait(POLL_SECONDS if written else 0):
        if (now := standing()) != written:
            written = now
            with suppress(OSError):  # the doctor then says that it cannot tell
                path.parent.mkdir(parents=True, exist_ok=True)
                path.with_suffix(".new").write_text(now.model_dump_json(), encoding="utf-8")
                path.with_suffix(".new").replace(path)
    with suppress(OSError):
        path.unlink()


def _path(sip: SipSettings) -> Path:
    return platformdirs.user_data_path("namedial") / "running" / f"{sip.bind}-{sip.port}.json"
