"""The engine that all lines share."""

import logging
import time
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Self

from namedial.app.engine.announcer import Announcer
from namedial.app.engine.attendant import Attendant
from namedial.app.engine.call import Call, Watcher
from namedial.app.engine.journal import Journal
from namedial.app.engine.rescue import cut_off, rescue
from namedial.app.engine.snapshot import Snapshot
from namedial.app.settings.site import Settings
from namedial.db.announcements import MAIN_LINE
from namedial.db.calls.record import CallRecord
from namedial.db.listings.listing import Listing
from namedial.db.rotas.duty import Rotas
from namedial.telephony.line import HungUp, Line

BROKEN_AFTER = 3  # calls in a row that ended in a fault of ours
RETRY_SECONDS = 30.0  # after which a broken engine is given another call
CUT_OFF = ("lost", "no_ack", "shutdown", "too_long")  # the reasons for a call's end that lie with us

log = logging.getLogger(__name__)


class Engine:
    """`attendants`, `announcements` and `rotas` may be replaced at any time.

    A call keeps those that it began with. The first two are by the attendant's name, which is
    empty for the top level.
    """

    def __init__(self, attendants: Mapping[str, Attendant]) -> None:
        self.attendants = attendants
        self.announcements: Mapping[str, str] = {}
        self.rotas: Rotas = {}
        self._faults = 0
        self._last_fault = 0.0

    @classmethod
    def for_listings(cls, listings: Iterable[Listing], settings: Settings, announcer: Announcer) -> Self:
        """One attendant with no database behind it, for which every caller is inside."""
        snapshot = Snapshot.of(listings, settings)
        return cls({"": Attendant(settings, announcer, snapshot, snapshot)})

    def converse(self, line: Line, watcher: Watcher | None = None, now: datetime | None = None) -> Journal:
        """Hold one call, in this thread, to its end. `watcher` is shown each step of the dialog.

        `now` is the time that hours and rotas go by.
        """
        attendant = self.attendants[""]
        journal = Journal(line.caller, attendant.settings.calls.keep_audio)
        Call(line, attendant, journal, watcher).run(self.announcement(""), self.rotas, now)
        return journal

    def serve(
        self, line: Line, attendant: Attendant, journal: Journal, watcher: Watcher | None = None
    ) -> CallRecord:
        """Likewise, but after a fault of ours the caller is sent on, and nothing is raised."""
        try:
            Call(line, attendant, journal, watcher).run(self.announcement(journal.attendant), self.rotas)
        except Exception:
            log.exception("Call %r met a fault.", line.caller.call_id)
            self._faults, self._last_fault = self._faults + 1, time.monotonic()
            return rescue(line, attendant.settings.policy(), journal.record(), journal.transferring)
        self._faults, record, end = 0, journal.record(), line.receive()
        if isinstance(end, HungUp) and end.reason in CUT_OFF and record.ending == "hangup":
            return cut_off(record, end.reason)
        return record

    def announcement(self, attendant: str) -> str:
        return self.announcements.get(attendant or MAIN_LINE) or self.announcements.get("", "")

    def working(self) -> bool:
        return self._faults < BROKEN_AFTER or time.monotonic() > self._last_fault + RETRY_SECONDS
