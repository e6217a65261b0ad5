"""One call in a worker, from its socket to its record in the spool."""

import socket
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue

from namedial.app.engine.engine import Engine
from namedial.app.engine.journal import Journal
from namedial.app.engine.metering import Meter
from namedial.app.engine.rescue import ENGINE, cut_off, rescue
from namedial.app.engine.spool import FinishedCall, Spool
from namedial.app.runtime.child import Parent
from namedial.db.calls.record import CallRecord
from namedial.telephony.line import HungUp
from namedial.telephony.sip.control import MEDIA_SECONDS
from namedial.telephony.sip.sip_line import SipLine


class HeldCall:
    """It keeps the attendant that it was made with."""

    def __init__(self, line: SipLine, attendant: str, engine: Engine, meter: Meter, parent: Parent) -> None:
        self.call_id = line.caller.call_id
        self._line, self._engine, self._meter, self._parent = line, engine, meter, parent
        self._attendant = engine.attendants[attendant]
        keep_audio = self._attendant.settings.calls.keep_audio
        self._journal = Journal(line.caller, keep_audio, attendant, self._report)
        self._reported = self._journal.record(), False  # and whether it was transferring
        self._next_socket: SimpleQueue[socket.socket | None] = SimpleQueue()

    def hold(self, spool: Spool) -> None:
        """In the call's own thread."""
        self._metered = self._meter.add(self._line)
        record = cut_off(self._journal.record(), ENGINE)
        try:
            record = self._engine.serve(self._metered, self._attendant, self._journal)
            if self._line.receive() == HungUp("lost"):
                record = self._rescued() or record
        finally:
            self._line.hang_up()
            self._line.close()
            self._meter.remove(self._metered)
            call = FinishedCall(record, self._journal.audio)
            self._parent.send("finished", record, None if spool.put(call) else call, self._metered.usage)

    def resume(self, end: socket.socket | None) -> None:
        """`end` takes the place of a socket that died with the media process. None says that none will."""
        self._next_socket.put(end)

    def _report(self, journal: Journal) -> None:
        self._metered.spoke = any(turn.heard and turn.mode != "keys" for turn in journal.turns)
        self._reported = record, transferring = journal.record(), journal.transferring
        self._parent.send("progress", record, journal.prompt, transferring)

    def _rescued(self) -> CallRecord | None:
        with suppress(Empty):
            if end := self._next_socket.get(timeout=MEDIA_SECONDS + 2):
                self._line.close()
                self._line = SipLine(self._line.caller, end)
                record = rescue(self._line, self._attendant.settings.policy(), *self._reported)
                return replace(record, seconds=round(self._journal.seconds, 2))
        return None
