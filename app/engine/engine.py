"""The engine that all lines share."""

import logging
import time
from collections.abc import Iterable
from typing import NamedTuple, Self

from namedial.app.engine.announcer import Announcer
from namedial.app.engine.call import Call, Watcher
from namedial.app.engine.edition import Edition, pack_edition
from namedial.app.engine.journal import Journal
from namedial.app.settings import Settings
from namedial.db.listing import Listing
from namedial.dialog import conversation
from namedial.dialog.state import Outcome, Result
from namedial.telephony.line import HungUp, Line, Transfer, Transferred

BROKEN_AFTER = 3  # calls in a row that ended in a fault of ours
RETRY_SECONDS = 30.0  # after which a broken engine is given another call

log = logging.getLogger(__name__)


class Editions(NamedTuple):
    inside: Edition
    outside: Edition


class Engine:
    """`editions` may be replaced at any time. A call keeps the edition that it began with."""

    def __init__(self, settings: Settings, editions: Editions, announcer: Announcer) -> None:
        self.editions = editions
        self._settings = settings
        self._announcer = announcer
        self._live: list[Journal] = []
        self._faults = 0
        self._last_fault = 0.0

    @classmethod
    def for_listings(cls, listings: Iterable[Listing], settings: Settings, announcer: Announcer) -> Self:
        """An engine with no database behind it, for which every caller is inside."""
        edition = Edition.open(pack_edition(listings, settings.wording().language), settings)
        return cls(settings, Editions(edition, edition), announcer)

    def converse(self, line: Line, watcher: Watcher | None = None) -> Journal:
        """Hold one call, in this thread, to its end. `watcher` is shown each step of the dialog."""
        journal = Journal(line.caller, self._settings.calls.keep_audio)
        self._run(line, journal, watcher)
        return journal

    def serve(self, line: Line, watcher: Watcher | None = None) -> Journal:
        """Likewise, but a fault of ours sends the caller to the operator and is not raised."""
        journal = Journal(line.caller, self._settings.calls.keep_audio)
        try:
            self._run(line, journal, watcher)
            self._faults = 0
        except Exception:
            log.exception("Call %r met a fault.", line.caller.call_id)
            self._faults, self._last_fault = self._faults + 1, time.monotonic()
            journal.result = _rescue(line, self._settings.policy().operator)
        return journal

    def working(self) -> bool:
        return self._faults < BROKEN_AFTER or time.monotonic() > self._last_fault + RETRY_SECONDS

    def live_calls(self) -> list[Journal]:
        return list(self._live)

    def _run(self, line: Line, journal: Journal, watcher: Watcher | None) -> None:
        settings, editions = self._settings, self.editions
        edition = editions.outside if line.caller.outside else editions.inside
        call = Call(line, edition, self._announcer, journal, settings.dialog.barge_in, watcher)
        self._live.append(journal)
        try:
            call.run(conversation.begin(edition.directory, settings.wording(), settings.policy()))
        finally:
            self._live.remove(journal)


def _rescue(line: Line, operator: str | None) -> Result:
    """With no word, as the voice may be what failed."""
    result = Result()
    if operator is not None:
        line.stop()
        line.transfer(operator)
        while not isinstance(event := line.receive(), Transferred | HungUp):
            pass
        if event == Transferred(Transfer.CONNECTED):
            result = Result(Outcome.OPERATOR, operator)
    line.hang_up()
    return result
