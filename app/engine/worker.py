"""An engine process: it holds the calls that the router gives it, each in a thread.

from the server                          to the server
("start",)                               ("ready",)
("load", serial, plan)                   ("loaded", serial, a `Loaded` or an error)
("use", serial) or ("drop", serial)      ("listings", count), whenever that may have changed
("reach", a `Reach`)                     ("report", a `WorkerReport`), every `REPORT_SECONDS`
("announce", announcements)              ("progress", record, prompt, transferring), at each step
("call", caller, attendant, socket)      ("finished", record, the call if it is not in the spool, usage)
("rotas", the roles' rotas)
("resume", Call-ID, socket)
"""

import ctypes
import gc
import logging
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from namedial.app.engine.engine import Engine
from namedial.app.engine.held_call import HeldCall
from namedial.app.engine.loading import LoadedPlan, Loader
from namedial.app.engine.metering import Meter, WorkerReport
from namedial.app.engine.plan import Plan
from namedial.app.engine.scheduler import scheduler
from namedial.app.engine.spool import Spool
from namedial.app.errors import MISTAKES, InputError
from namedial.app.runtime.child import Parent
from namedial.db.listings.reach import Reach
from namedial.telephony.line import Caller
from namedial.telephony.sip.link import Note
from namedial.telephony.sip.sip_line import SipLine

REPORT_SECONDS = 0.4
FAREWELL_SECONDS = 4.0  # for calls that were hung up to reach the spool

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._engine = Engine({})
        self._loader = Loader()
        self._meter = Meter()
        self._loading, self._rehearsing, self._announcing = (
            ThreadPoolExecutor(1, name) for name in ("loading", "rehearsing", "announcing")
        )
        self._chores: list[Future[object]] = []
        self._loaded: dict[int, LoadedPlan] = {}  # by the plan's serial, until one is used
        self._used: LoadedPlan | None = None
        self._reach: Reach | None = None
        self._calls: dict[HeldCall, threading.Thread] = {}

    def run(self) -> None:
        """Until the server closes the link, or dies."""
        next_report = 0.0
        with suppress(EOFError):
            while True:
                if note := self._parent.receive(max(0.0, next_report - time.monotonic())):
                    self._obey(note)
                if time.monotonic() >= next_report:
                    next_report = time.monotonic() + REPORT_SECONDS
                    self._report()
        deadline = time.monotonic() + FAREWELL_SECONDS
        for call in (calls := self._calls.copy()):
            call.resume(None)
        for thread in calls.values():
            thread.join(max(0.0, deadline - time.monotonic()))

    def _report(self) -> None:
        has_helped = scheduler.helped_until > time.monotonic() - REPORT_SECONDS
        calls = self._meter.read(only_needed=not (self._chores or has_helped))
        self._chores = [chore for chore in self._chores if not chore.done()]
        self._parent.send("report", WorkerReport(scheduler.pace(), self._engine.working(), calls))

    def _obey(self, note: Note) -> None:
        match note:
            case ("load", serial, plan):
                self._chore(self._loading, self._load, serial, plan)
            case ("use", serial):
                self._used = self._loaded.pop(serial)
                self._offer_listings()
                self._chore(self._announcing, self._rehearse_openings)
                self._chore(self._rehearsing, self._rehearse_prompts)
            case ("drop", serial):
                self._chore(self._loading, self._loaded.pop, serial, None)
            case ("reach", reach):
                self._reach = reach
                self._offer_listings()
            case ("announce", announcements):
                self._engine.announcements = announcements
                self._chore(self._announcing, self._rehearse_openings)
            case ("rotas", rotas):
                self._engine.rotas = rotas
            case ("call", caller, name, end):
                self._answer(caller, name, end)
            case ("resume", call_id, end):
                for call in self._calls.copy():
                    if call.call_id == call_id:
                        call.resume(end)

    def _chore(self, thread: ThreadPoolExecutor, work: Callable[..., object], *arguments: object) -> None:
        self._chores.append(thread.submit(work, *arguments))

    def _load(self, serial: int, plan: Plan) -> None:
        self._spool = Spool.of(plan.database)
        try:
            loaded = self._loaded[serial] = self._loader.load(plan)
        except MISTAKES as error:
            self._parent.send("loaded", serial, error)
        except Exception as error:
            log.exception("Loading met a fault.")
            self._parent.send(
                "loaded", serial, InputError(f"An engine met a fault while loading: {error!r}.")
            )
        else:
            self._parent.send("loaded", serial, loaded.summary)
        finally:
            gc.enable()  # the process starts without

    def _offer_listings(self) -> None:
        if self._used:
            self._engine.attendants = self._used.within(self._reach)
            self._parent.send("listings", self._engine.attendants[""].inside.count)

    def _rehearse_openings(self) -> None:
        """In a thread of their own, so that an announcement waits for no other prompt."""
        for name, attendant in self._engine.attendants.items():
            attendant.rehearse_opening(self._engine.announcement(name))

    def _rehearse_prompts(self) -> None:
        for attendant in self._engine.attendants.values():
            attendant.rehearse_prompts()
        _release_memory()

    def _answer(self, caller: Caller, name: str, end: socket.socket) -> None:
        call = HeldCall(SipLine(caller, end), name, self._engine, self._meter, self._parent)
        thread = threading.Thread(target=self._hold, args=[call], name="call", daemon=True)
        self._calls[call] = thread
        thread.start()

    def _hold(self, call: HeldCall) -> None:
        try:
            call.hold(self._spool)
        finally:
            del self._calls[call]


def _release_memory() -> None:
    """glibc would keep all that loading and the longest prompt have needed."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
