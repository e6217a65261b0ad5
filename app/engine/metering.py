"""Measure what each of a worker's calls costs. The server's budget admits calls by that."""

import threading
import time
from typing import NamedTuple

from namedial.app.engine.scheduler import Pace, scheduler
from namedial.telephony.line import Audio, Digit, Event, Line, Samples, TransferRequest


class Usage(NamedTuple):
    """Of one call, so far."""

    cpu: float = 0.0  # seconds, with its share of the voice and of all else in its worker
    keyed: bool = False
    spoke: bool = False


class WorkerReport(NamedTuple):
    pace: Pace
    working: bool  # its last calls did not all end in faults
    calls: dict[str, Usage]  # by Call-ID


class MeteredLine:
    """It also tells the scheduler how far the call's audio has come."""

    def __init__(self, line: Line) -> None:
        self.caller, self._line = line.caller, line
        self.keyed = self.spoke = False
        self.cpu = 0.0
        self.thread_cpu = self.counted = 0.0  # what the call's own thread has used, and how much is in `cpu`

    @property
    def usage(self) -> Usage:
        return Usage(self.cpu + self.thread_cpu - self.counted, self.keyed, self.spoke)

    def receive(self) -> Event:
        self.thread_cpu = time.thread_time()
        event = self._line.receive()
        if isinstance(event, Audio):
            scheduler.follow(event.arrived)
        elif isinstance(event, Digit):
            self.keyed = True
        return event

    def play(self, samples: Samples) -> None:
        self._line.play(samples)

    def stop(self) -> None:
        self._line.stop()

    def transfer(self, request: TransferRequest) -> None:
        self._line.transfer(request)

    def cancel_transfer(self) -> None:
        self._line.cancel_transfer()

    def hang_up(self) -> None:
        self._line.hang_up()


class Meter:
    """Shares out the CPU time of the process among its calls, as their own threads have used theirs."""

    def __init__(self) -> None:
        self._lines: list[MeteredLine] = []
        self._lock = threading.Lock()
        self._counted = time.process_time()

    def add(self, line: Line) -> MeteredLine:
        with self._lock:
            self._lines.append(metered := MeteredLine(line))
        return metered

    def remove(self, line: MeteredLine) -> None:
        with self._lock:
            self._lines.remove(line)

    def read(self, only_needed: bool) -> dict[str, Usage]:
        """`only_needed`: since the last reading, other threads did nothing that a busy worker leaves out."""
        with self._lock:
            used, self._counted = time.process_time() - self._counted, time.process_time()
            own = [line.thread_cpu - line.counted for line in self._lines]
            total = sum(own)
            shared = max(0.0, used - total) if only_needed else 0.0
            for line, seconds in zip(self._lines, own, strict=True):
                # A call's thread uses nothing while it waits for its transcript.
                line.cpu += seconds + shared * (seconds / total if total else 1 / len(own))
                line.counted += seconds
            return {line.caller.call_id: line.usage for line in self._lines}
