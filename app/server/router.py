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

from namedial.app.engine.metering import WorkerReport
from namedial.app.engine.rescue import ENGINE, cut_off, rescue
from namedial.app.engine.spool import FinishedCall
from namedial.app.runtime.supervisor import Supervisor
from namedial.app.server.budget import Budget, Charge
from namedial.app.server.call_writer import CallWriter
from namedial.app.server.status import Tally
from namedial.app.server.workers import WorkerProcess, Workers, core_count
from namedial.app.settings.site import Settings
from namedial.db.calls.record import CallRecord
from namedial.telephony.line import Caller
from namedial.telephony.sip.link import Note
from namedial.telephony.sip.sip_line import SipLine

LATE_SECONDS = 0.6  # for which work has been overdue in every worker's queue; then no call is admitted
ALWAYS_ADMITTED = 4  # calls at once in each worker: a slow machine still serves a few callers
ENGINES_SHARE = 0.9  # of the cores; the rest is for SIP and media
RESUME_SECONDS = 3.0  # for a dead worker's call to be handed back; else its caller has left

log = logging.getLogger(__name__)


@dataclass
class RoutedCall:
    caller: Caller
    settings: Settings  # its attendant's
    record: CallRecord  # so far
    worker: WorkerProcess | None
    charge: Charge
    prompt: str = ""
    transferring: bool = False
    rescuing: bool = False
    spare: socket.socket | None = None  # a copy of the new socket that its worker was sent
    began: float = field(default_factory=time.monotonic)


class Router:
    """`follower` is shown each step of a call from the console, and with `over` its end."""

    def __init__(self, supervisor: Supervisor, writer: CallWriter) -> None:
        self._supervisor, self._writer = supervisor, writer
        self.workers = Workers(self._heard, self._lost, supervisor)
        self.calls: dict[str, RoutedCall] = {}  # by Call-ID
        self.tally = Tally()
        self.budget = Budget(lambda: self.workers.trial_cpu)
        self.follower: Callable[[RoutedCall, bool], None] = lambda call, over: None

    def refusal(self) -> str | None:
        """Why no call at all can be taken now."""
        if not self._available():
            return "engine"
        return None if self.workers.listings else "empty"

    def has_room(self) -> bool:
        """Whether one more call would be served in time."""
        workers = self._available()
        speed = min(sum(worker.pace.speed for worker in workers), ENGINES_SHARE * core_count())
        fits = self.budget.fits(speed) and any(worker.pace.late <= LATE_SECONDS for worker in workers)
        return fits or len(self.calls) + self.budget.unanswered < ALWAYS_ADMITTED * len(workers)

    def admit(self) -> bool:
        """If there is room, the call counts from now on."""
        if room := self.has_room():
            self.budget.admit()
        return room

    def answer(self, caller: Caller, end: socket.socket, attendant: str | None = None) -> None:
        """`end` is the call's own socket. Without `attendant`, the dialled number chooses."""
        assert self.workers.plan
        if caller.resumed and (call := self.calls.get(caller.call_id)):
            self._resume(call, end)
            return
        settings = self.workers.plan.settings
        caller = replace(caller, dialled=settings.number_answered(caller.dialled, *caller.dialled_before))
        name = attendant if attendant in settings.attendants else settings.attendant_name(caller.dialled)
        record = CallRecord(caller.call_id, caller.number, datetime.now(UTC), "hangup")
        record = replace(record, attendant=name, trial=caller.trial, dialled=caller.dialled)
        call = RoutedCall(
            caller, settings.for_attendant(name), record, self._least_busy(), self.budget.answer()
        )
        self.calls[caller.call_id] = call
        if call.worker and not caller.resumed:
            call.worker.child.send("call", caller, name, end)
        else:
            self._rescue(call, end)

    def _available(self) -> list[WorkerProcess]:
        return [worker for worker in self.workers.processes if worker.takes_calls]

    def _least_busy(self) -> WorkerProcess | None:
        calls = Counter(call.worker for call in self.calls.values())
        return min(self._available(), key=lambda each: (each.is_slow, calls[each]), default=None)

    def _heard(self, note: Note) -> None:
        match note:
            case ("progress", record, prompt, transferring) if call := self.calls.get(record.call_id):
                call.record, call.prompt, call.transferring = record, prompt, transferring
                if call.caller.trial:
                    self.follower(call, False)
            case ("report", WorkerReport(calls=usages)):
                for call_id in usages.keys() & self.calls.keys():
                    self.calls[call_id].charge.usage = usages[call_id]
            case ("finished", record, unspooled, usage):
                if call := self.calls.get(record.call_id):
                    call.charge.usage = usage
                self._finish(record, unspooled)

    def _finish(self, record: CallRecord, unspooled: FinishedCall | None) -> None:
        self._writer.keep(unspooled)
        if not record.trial:
            self.tally.count(record)
        if call := self.calls.pop(record.call_id, None):
            self.budget.settle(call.charge)
            if call.spare:
                call.spare.close()
        if call and record.trial:
            self.follower(replace(call, record=record), True)
        answered_by = f" by {record.attendant}" if record.attendant else ""
        log.info(
            "Call %r%s: %s after %d turns.", record.call_id, answered_by, record.outcome, len(record.turns)
        )

    def _lost(self, worker: WorkerProcess) -> None:
        for call in self.calls.values():
            if call.worker is worker:
                call.worker = None
                if call.spare:
                    self._rescue(call, call.spare)
                else:
                    asyncio.get_running_loop().call_later(RESUME_SECONDS, self._give_up, call)

    def _resume(self, call: RoutedCall, end: socket.socket) -> None:
        """The media process has died, or the worker, of which we may not have heard yet."""
        if call.worker:
            call.spare = end.dup()
            call.worker.child.send("resume", call.caller.call_id, end)
        else:
            self._rescue(call, end)

    def _give_up(self, call: RoutedCall) -> None:
        if not call.rescuing and self.calls.get(call.caller.call_id) is call:
            self._conclude(call, call.record if call.transferring else cut_off(call.record, ENGINE))

    def _rescue(self, call: RoutedCall, end: socket.socket) -> None:
        """In this process, as there may be no other worker. It only waits for the transfer."""

        def hold(line: SipLine) -> None:
            record = rescue(line, call.settings.policy(), call.record, call.transferring)
            line.close()
            self._supervisor.soon(self._conclude, call, record)

        call.worker, call.rescuing = None, True
        threading.Thread(target=hold, args=[SipLine(call.caller, end)], name="rescue", daemon=True).start()

    def _conclude(self, call: RoutedCall, record: CallRecord) -> None:
        record = replace(record, seconds=round(time.monotonic() - call.began, 2))
        finished = FinishedCall(record, {})
        self._finish(record, None if self._writer.spool.put(finished) else finished)
