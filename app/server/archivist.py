"""Store finished calls and expire old ones, away from the calls' threads."""

import logging
import threading
import time
from collections import deque
from datetime import timedelta

from namedial.app.engine.journal import Journal
from namedial.app.settings import Calls
from namedial.db.calls import CallLog
from namedial.db.errors import StoreUnavailable

BACKLOG = 2000  # calls that wait in memory during an outage; further ones are lost
RETRY_SECONDS = 5.0
EXPIRY_SECONDS = 600.0

log = logging.getLogger(__name__)


class Archivist:
    def __init__(self, calls: CallLog, settings: Calls) -> None:
        self._calls = calls
        self._settings = settings
        self._waiting: deque[Journal] = deque()
        self._wake = threading.Event()
        self._closing = False
        self._next_expiry = 0.0

    @property
    def backlog(self) -> int:
        return len(self._waiting)

    def keep(self, journal: Journal) -> None:
        """Returns at once."""
        if len(self._waiting) >= BACKLOG:
            log.warning("Call %r is not stored: %d calls wait already.", journal.caller.call_id, BACKLOG)
            return
        self._waiting.append(journal)
        self._wake.set()

    def close(self) -> None:
        """Have `run` store what waits, and return."""
        self._closing = True
        self._wake.set()

    def run(self) -> None:
        failing = False
        while True:
            self._wake.clear()
            closing = self._closing
            try:
                self._store_waiting()
                self._expire()
                failing = False
            except StoreUnavailable as error:
                if not failing:
                    log.warning("Calls are served, and will be stored later. %s", error)
                failing = True
            if closing:
                return
            self._wake.wait(RETRY_SECONDS if failing else EXPIRY_SECONDS)

    def _store_waiting(self) -> None:
        while self._waiting:
            journal = self._waiting[0]
            try:
                self._calls.add(journal.record(), journal.audio)
            except StoreUnavailable:
                raise
            except Exception:
                log.exception("Call %r cannot be stored.", journal.caller.call_id)
            self._waiting.popleft()

    def _expire(self) -> None:
        if time.monotonic() >= self._next_expiry:
            self._calls.expire(timedelta(self._settings.keep_days), timedelta(self._settings.audio_days))
            self._next_expiry = time.monotonic() + EXPIRY_SECONDS
