"""Finished calls on the local disk, from when they end until the database has them."""

import base64
import hashlib
import json
import logging
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, Self

import platformdirs
from filelock import FileLock

from namedial.db.calls.record import CallRecord
from namedial.db.errors import StoreUnavailable

ABANDONED_SECONDS = 60.0  # after which a file that was never finished is removed

# Release 0.1 deletes a waiting call whose "record" has any other field than these. So the call stands under
# "call", and "record" has as much of it as that release can store.
_FIRST_FIELDS = {
    *("call_id", "caller", "started", "outcome", "seconds", "turns", "listing_id", "listing_name", "number"),
    *("attendant", "route", "cause", "trial"),
    *("start", "prompt", "heard", "mode", "boundary", "candidates", "decision", "reason", "reply_delay"),
    *("details", "name", "probability"),
}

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
        """Whether it could be written. A turn's words are kept only with its audio."""
        words = {at: turn.words for at, turn in enumerate(call.record.turns) if at in call.audio}
        record = asdict(call.record.with_words(words)) | {"started": call.record.started.isoformat()}
        audio = {turn: base64.b64encode(wav).decode() for turn, wav in call.audio.items()}
        content = {"call": record, "record": _in_first_format(record), "audio": audio}
        partial = self.folder / f"{time.time_ns()}-{uuid.uuid4().hex[:8]}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            partial.write_text(json.dumps(content, default=float))
            partial.rename(partial.with_suffix(".json"))
        except OSError as error:
            log.warning("Call %r cannot wait in %s: %s.", call.record.call_id, self.folder, error.strerror)
            return False
        return True

    def waiting(self) -> list[Path]:
        """The oldest first."""
        return sorted(self.folder.glob("*.json"))

    def hand_over(self, file: Path, store: Callable[[FinishedCall], None]) -> None:
        """The file stays while the database is away, and is set aside if it cannot be read or stored.

        Of two servers that share the spool, only one gets the call.
        """
        with FileLock(self.folder / "lock"), suppress(FileNotFoundError):
            content = file.read_bytes()
            try:
                store(_parsed(content))
            except StoreUnavailable:
                raise
            except Exception as error:
                aside = file.rename(file.with_suffix(".faulty"))
                log.error(
                    "The call in %s cannot be stored, and is tried again at each start: %r", aside, error
                )
            else:
                file.unlink()

    def retry_faulty(self) -> None:
        """Another release may be able to store them."""
        for file in self.folder.glob("*.faulty"):
            with suppress(OSError):
                file.rename(file.with_suffix(".json"))

    def move_to(self, other: "Spool") -> None:
        for file in self.waiting():
            other.folder.mkdir(exist_ok=True, mode=0o700)
            file.rename(other.folder / file.name)

    def tidy(self, faulty_seconds: float) -> None:
        """A call that was set aside expires as a stored one does."""
        for ending, seconds in (("partial", ABANDONED_SECONDS), ("faulty", faulty_seconds)):
            for file in self.folder.glob(f"*.{ending}"):
                with suppress(OSError):
                    if file.stat().st_mtime < time.time() - seconds:
                        file.unlink()


def _in_first_format(values: Mapping[str, Any]) -> dict[str, Any]:
    """Of a call, a turn or a candidate."""
    return {
        name: list(map(_in_first_format, value)) if name in ("turns", "candidates") else value
        for name, value in values.items()
        if name in _FIRST_FIELDS
    }


def _parsed(content: bytes) -> FinishedCall:
    call = json.loads(content)
    record = call.get("call") or call["record"]
    return FinishedCall(
        CallRecord.from_values(record | {"started": datetime.fromisoformat(record["started"])}),
        {int(turn): base64.b64decode(wav) for turn, wav in call["audio"].items()},
    )
