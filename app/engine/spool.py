"""Finished calls on the local disk, from when they end until the database has them."""

import base64
import hashlib
import json
import logging
import sys
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Self

import platformdirs

from namedial.db.calls.record import CallRecord, Candidate, TurnRecord

if sys.platform != "win32":  # where `serve` must get as far as its message
    import fcntl

ABANDONED_SECONDS = 60.0  # after which a file that was never finished is removed

log = logging.getLogger(__name__)


class FinishedCall(NamedTuple):
    record: CallRecord
    audio: Mapping[int, bytes]  # WAV files by turn


class Spool(NamedTuple):
    """A JSON file for each call, so that another release can read it. Any number of processes may use one."""

    folder: Path

    @classmethod
    def of(cls, database: str) -> Self:
        """For the calls of the database with this label."""
        name = hashlib.sha256(database.encode()).hexdigest()[:16]
        return cls(platformdirs.user_data_path("namedial") / "unstored" / name)

    def put(self, call: FinishedCall) -> bool:
        """Whether it could be written."""
        record = asdict(call.record) | {"started": call.record.started.isoformat()}
        audio = {turn: base64.b64encode(wav).decode() for turn, wav in call.audio.items()}
        partial = self.folder / f"{time.time_ns()}-{uuid.uuid4().hex[:8]}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            partial.write_text(json.dumps({"record": record, "audio": audio}, default=float))
            partial.rename(partial.with_suffix(".json"))
        except OSError as error:
            log.warning("Call %r cannot wait in %s: %s.", call.record.call_id, self.folder, error.strerror)
            return False
        return True

    def waiting(self) -> list[Path]:
        """The oldest first."""
        return sorted(self.folder.glob("*.json"))

    def hand_over(self, file: Path, store: Callable[[FinishedCall], None]) -> None:
        """The file stays if `store` raises. Of two servers that share the spool, only one gets the call."""
        with suppress(FileNotFoundError, BlockingIOError), file.open("rb") as opened:
            fcntl.flock(opened, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not file.exists():
                return
            try:
                call = _parsed(opened.read())
            except (ValueError, KeyError, TypeError) as error:
                log.error("%s holds no call, and is removed: %s", file, error)
            else:
                store(call)
            file.unlink()

    def tidy(self) -> None:
        for partial in self.folder.glob("*.partial"):
            with suppress(OSError):
                if partial.stat().st_mtime < time.time() - ABANDONED_SECONDS:
                    partial.unlink()


def _parsed(data: bytes) -> FinishedCall:
    call = json.loads(data)
    record = call["record"]
    turns = tuple(
        TurnRecord(**turn | {"candidates": tuple(Candidate(**each) for each in turn["candidates"])})
        for turn in record["turns"]
    )
    return FinishedCall(
        CallRecord(**record | {"started": datetime.fromisoformat(record["started"]), "turns": turns}),
        {int(turn): base64.b64decode(wav) for turn, wav in call["audio"].items()},
    )
