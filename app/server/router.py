"""Give each call to the attendant of its dialled number, in the least busy worker, and follow it to its end.

Everything here runs on the supervisor's loop, but for the rescue of a call whose worker has died.
"""

import asyncio
import logging
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from namedial.app.engine.rescue import rescue
from namedial.app.engine.spool import FinishedCall
from namedial.app.runtime.supervisor import Supervisor
from namedial.app.server.call_writer import CallWriter
from namedial.app.server.status import Tally
from namedial.app.server.workers import WorkerProcess, Workers
from namedial.app.settings.site import Settings
from namedial.db.calls.record import CallRecord
from namedial.dialog.state import Cause, Result
from namedial.telephony.line import Caller
from namedial.telephony.sip.link import Note
from namedial.telephony.sip.sip_line import SipLine

OVERLOADED = 0.6  # seconds that a worker has been behind its callers; then it gets no more of them
RESUME_SECONDS = 3.0  # for the SIP process to hand back a dead worker's call; else its caller has left

log = logging.getLogger(__name__)


@dataclass
class RoutedCall:
    caller: Caller
    settings: Settings  # its attendant's
    record: CallRecord  # so far
    worker: WorkerProcess | None
    prompt: str = ""
    transferring: bool = False
    rescuing: bool = False
    began: float = field(default_factory=time.monotonic)


class Router:
    """`follower` is shown each step of a call from the console, and with `over` its end."""

    def __init__(self, supervisor: Supervisor, writer: CallWriter) -> None:
        self._supervisor, self._writer = supervisor, writer
        self.workers = Workers(self._heard, self._lost, supervisor)
        self.calls: dict[str, RoutedCall] = {}  # by Call-ID
        self.tally = Tally()
        self.follower: Callable[[RoutedCall, bool], None] = lambda call, over: None

    def refusal(self) -> str | None:
        """Why a new call must be refused now."""
        if not (workers := self._available()):
            return "engine"
        if not self.workers.listings:
            return "empty"
        return "overload" if all(worker.lag > OVERLOADED for worker in workers) else None

    def answer(self, caller: Caller, end: socket.socket, attendant: str | None = None) -> None:
        """`end` is the call's own socket. Without `attendant`, the dialled number chooses."""
        assert self.workers.plan
        if caller.resumed and (call := self.calls.get(caller.call_id)):
            self._rescue(call, end)
            return
        settings = self.workers.plan.settings
        caller = replace(caller, dialled=settings.number_answered(caller.dialled, *caller.dialled_before))
        name = attendant if attendant in settings.attendants else settings.attendant_name(caller.dialled)
        record = CallRecord(caller.call_id, caller.number, datetime.now(UTC), "hangup")
        record = replace(record, attendant=name, trial=caller.trial)
        call = RoutedCall(caller, settings.for_attendant(name), record, self._least_busy())
        self.calls[caller.call_id] = call
        if call.worker and not caller.resumed:
            call.worker.child.send("call", caller, name, end)
        else:
            self._rescue(call, end)

    def _available(self) -> list[WorkerProcess]:
        return [worker for worker in self.workers.processes if worker.serving and worker.working]

    def _least_busy(self) -> WorkerProcess | None:
        calls = Counter(call.worker for call in self.calls.values())
        return min(self._available(), key=lambda each: (each.lag > OVERLOADED, calls[each]), default=None)

    def _heard(self, note: Note) -> None:
        match note:
            case ("progress", record, prompt, transferring) if call := self.calls.get(record.call_id):
                call.record, call.prompt, call.transferring = record, prompt, transferring
                if call.caller.trial:
                    self.follower(call, False)
            case ("finished", record, unspooled):
                self._finish(record, unspooled)

    def _finish(self, record: CallRecord, unspooled: FinishedCall | None) -> None:
        self._writer.keep(unspooled)
        if not record.trial:
            self.tally.count(record)
        if (call := self.calls.pop(record.call_id, None)) and record.trial:
            self.follower(replace(call, record=record), True)
        answered_by = f" by {record.attendant}" if record.attendant else ""
        log.info(
            "Call %r%s: %s after %d turns.", record.call_id, answered_by, record.outcome, len(record.turns)
        )

    def _lost(self, worker: WorkerProcess) -> None:
        for call in self.calls.values():
            if call.worker is worker:
                call.worker = None
                asyncio.get_running_loop().call_later(RESUME_SECONDS, self._give_up, call)

    def _give_up(self, call: RoutedCall) -> None:
        if not call.rescuing and self.calls.get(call.caller.call_id) is call:
            self._conclude(call, None if call.transferring else Result(cause=Cause.FAULT))

    def _rescue(self, call: RoutedCall, end: socket.socket) -> None:
        """In this process, as there may be no other worker. It only waits for the transfer."""

        def hold(line: SipLine) -> None:
            result = rescue(line, call.settings.policy(), call.transferring)
            line.close()
            self._supervisor.soon(self._conclude, call, result)

        call.worker, call.rescuing = None, True
        threading.Thread(target=hold, args=[SipLine(call.caller, end)], name="rescue", daemon=True).start()

    def _conclude(self, call: RoutedCall, result: Result | None) -> None:
        """With no `result`, the one that the worker last reported stands."""
        record = replace(call.record, seconds=round(time.monotonic() - call.began, 2))
        if result:
            ending = {"outcome": result.outcome.value, "route": str(result.route), "cause": str(result.cause)}
            record = replace(record, number=result.number, listing_id=None, listing_name="", **ending)  # type: ignore[arg-type]
        finished = FinishedCall(record, {})
        self._finish(record, None if self._writer.spool.put(finished) else finished)
