"""An engine process: it holds the calls that the router gives it, each in a thread.

from the server                          to the server
("start",)                               ("ready",)
("load", serial, plan)                   ("loaded", serial, a `Loaded` or an error)
("use", serial) or ("drop", serial)
("announce", announcements)              ("lag", seconds, working), unless it is idle
("call", caller, attendant, socket)      ("progress", record, prompt, transferring), at each step
                                         ("finished", record, the call if it is not in the spool)
"""

import ctypes
import gc
import logging
import socket
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from namedial.app.engine.attendant import Attendant
from namedial.app.engine.engine import Engine
from namedial.app.engine.journal import Journal
from namedial.app.engine.loading import Loader
from namedial.app.engine.plan import Loaded, Plan
from namedial.app.engine.spool import FinishedCall, Spool
from namedial.app.errors import MISTAKES, InputError
from namedial.app.runtime.child import Parent
from namedial.telephony.line import Caller
from namedial.telephony.sip.link import Note
from namedial.telephony.sip.sip_line import SipLine

REPORT_SECONDS = 0.25
FAREWELL_SECONDS = 4.0  # for calls that were hung up to reach the spool

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._engine = Engine({})
        self._loader = Loader()
        self._loading = ThreadPoolExecutor(1, "loading")
        self._rehearsing = ThreadPoolExecutor(1, "rehearsing")
        self._loaded: dict[int, dict[str, Attendant]] = {}  # by the plan's serial, until one is used
        self._calls: dict[threading.Thread, SipLine] = {}

    def run(self) -> None:
        """Until the server closes the link, or dies."""
        next_report, last_report = 0.0, None
        with suppress(EOFError):
            while True:
                if note := self._parent.receive(REPORT_SECONDS if self._calls else 1.0):
                    self._obey(note)
                if time.monotonic() >= next_report:
                    next_report = time.monotonic() + REPORT_SECONDS
                    if (report := (self._lag(), self._engine.working())) != last_report:
                        self._parent.send("lag", *(last_report := report))
        deadline = time.monotonic() + FAREWELL_SECONDS
        for thread in list(self._calls):
            thread.join(max(0.0, deadline - time.monotonic()))

    def _lag(self) -> float:
        """Seconds behind the typical caller. One call that lags may be waiting for something of its own."""
        backlogs = [line.backlog for line in list(self._calls.values())]
        return statistics.median_low(backlogs) if len(backlogs) > 1 else 0.0

    def _obey(self, note: Note) -> None:
        match note:
            case ("load", serial, plan):
                self._loading.submit(self._load, serial, plan)
            case ("use", serial):
                self._engine.attendants = self._loaded.pop(serial)
                self._rehearsing.submit(self._rehearse)
            case ("drop", serial):
                self._loading.submit(self._loaded.pop, serial, None)
            case ("announce", announcements):
                self._engine.announcements = announcements
                self._rehearsing.submit(self._rehearse)
            case ("call", caller, name, end):
                self._answer(caller, name, end)

    def _load(self, serial: int, plan: Plan) -> None:
        self._spool = Spool.of(plan.calls_database)
        try:
            attendants = self._loaded[serial] = self._loader.load(plan)
        except MISTAKES as error:
            self._parent.send("loaded", serial, error)
        except Exception as error:
            log.exception("Loading met a fault.")
            self._parent.send(
                "loaded", serial, InputError(f"An engine met a fault while loading: {error!r}.")
            )
        else:
            listings = {name: len(each.inside.directory) for name, each in attendants.items()}
            self._parent.send("loaded", serial, Loaded(listings, self._loader.voice_name(plan.settings)))
        finally:
            gc.enable()  # the process starts without

    def _rehearse(self) -> None:
        for name, attendant in self._engine.attendants.items():
            attendant.rehearse(self._engine.announcement(name))
        _release_memory()

    def _answer(self, caller: Caller, name: str, end: socket.socket) -> None:
        attendant, line = self._engine.attendants[name], SipLine(caller, end)
        thread = threading.Thread(target=self._hold, args=[line, name, attendant], name="call", daemon=True)
        self._calls[thread] = line
        thread.start()

    def _hold(self, line: SipLine, name: str, attendant: Attendant) -> None:
        def report(journal: Journal) -> None:
            self._parent.send("progress", journal.record(), journal.prompt, journal.transferring)

        journal = Journal(line.caller, attendant.settings.calls.keep_audio, name, report)
        try:
            self._engine.serve(line, attendant, journal)
        finally:
            line.hang_up()
            line.close()
            call = FinishedCall(journal.record(), journal.audio)
            self._parent.send("finished", call.record, None if self._spool.put(call) else call)
            del self._calls[threading.current_thread()]


def _release_memory() -> None:
    """glibc would keep all that loading and the longest prompt have needed."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
