"""Move finished calls from the spool into the database, and expire old ones, away from the calls."""

import logging
import threading
import time
from collections import deque
from datetime import timedelta

from namedial.app.engine.spool import FinishedCall, Spool
from namedial.app.settings.site import Calls
from namedial.db.calls.log import CallLog
from namedial.db.errors import StoreUnavailable

MOST_IN_MEMORY = 2000  # calls, while neither the spool nor the database can be written
RETRY_SECONDS = 5.0
EXPIRY_SECONDS = 600.0

log = logging.getLogger(__name__)


class CallWriter:
    def __init__(self, calls: CallLog, spool: Spool, settings: Calls) -> None:
        self._calls, self.spool, self.settings = calls, spool, settings
        self._unspooled: deque[FinishedCall] = deque()
        self._spooled = 0  # counted, as listing the spool takes long after a long outage
        self._wake = threading.Event()
        self._closing = False
        self._next_expiry = 0.0
        self._is_scrubbed = True

    @property
    def backlog(self) -> int:
        return self._spooled + len(self._unspooled)

    def keep(self, unspooled: FinishedCall | None = None) -> None:
        """A call has finished. It is in the spool, or else given here. Returns at once."""
        if unspooled and len(self._unspooled) >= MOST_IN_MEMORY:
            log.warning("Call %r is not stored: %d wait already.", unspooled.record.call_id, MOST_IN_MEMORY)
        elif unspooled:
            self._unspooled.append(unspooled)
        else:
            self._spooled += 1
        self._wake.set()

    def close(self) -> None:
        """Have `run` try once more to store what waits, and return."""
        self._closing = True
        self._wake.set()

    def report_unstored(self) -> None:
        if spooled := len(self.spool.waiting()):
            log.warning("Calls that will be stored at the next start: %d, in %s.", spooled, self.spool.folder)
        if self._unspooled:
            log.error("Calls that are lost, as nothing could be written: %d.", len(self._unspooled))

    def run(self) -> None:
        failing = False
        self.spool.retry_faulty()
        while True:
            self._wake.clear()
            closing = self._closing
            try:
                self._store_waiting()
                self._expire()
                failing = False
            except Exception as error:
                if not failing:
                    unforeseen = not isinstance(error, StoreUnavailable | OSError)
                    message = "Calls are served, and wait in %s to be stored. %s"
                    log.warning(message, self.spool.folder, error, exc_info=unforeseen)
                failing = True
            if closing:
                return
            self._wake.wait(RETRY_SECONDS if failing or not self._is_scrubbed else EXPIRY_SECONDS)

    def _store_waiting(self) -> None:
        files = self.spool.waiting()
        self._spooled = len(files)
        for file in files:
            self.spool.hand_over(file, self._store)
            self._spooled -= 1
        while self._unspooled:
            try:
                self._store(self._unspooled[0])
            except StoreUnavailable:
                raise
            except Exception:
                log.exception("Call %r cannot be stored.", self._unspooled[0].record.call_id)
            self._unspooled.popleft()

    def _store(self, call: FinishedCall) -> None:
        record = call.record
        # A server that was killed after storing a call has left its file in the spool.
        moment = {"since": record.started, "until": record.started + timedelta(milliseconds=1)}
        if not self._calls.page(call_id=record.call_id, limit=1, **moment).items:  # type: ignore[arg-type]
            self._calls.add(record, call.audio)

    def _expire(self) -> None:
        if time.monotonic() >= self._next_expiry:
            calls, audio = timedelta(self.settings.keep_days), timedelta(self.settings.audio_days)
            try:
                self._calls.expire(calls, audio)
            except StoreUnavailable:
                raise
            except Exception:
                log.exception("Old calls cannot be deleted. New ones are still stored.")
            self.spool.tidy((min(calls, audio) if self.settings.keep_audio else calls).total_seconds())
            self._next_expiry, self._is_scrubbed = time.monotonic() + EXPIRY_SECONDS, False
        self._is_scrubbed = self._is_scrubbed or self._calls.store.scrub()
