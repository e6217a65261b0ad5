"""One queue of a worker's heavy work, by deadline.

Calls compute one at a time. Thirty threads that all want the interpreter would gain nothing, and each would
be done last. Work is due a fixed time after the audio that it is for arrived, so a reply goes before the
audio of callers who are still speaking. That audio then comes in larger pieces, which cost less.
"""

import heapq
import itertools
import math
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from enum import Enum
from typing import NamedTuple

SPEED_MEMORY_SECONDS = 3.0  # of work, over which the speed is measured
SPEED_RECOVERY_SECONDS = 30.0  # by the wall clock, after which a slow spell is mostly forgotten
LOAD_SECONDS = 2.0  # over which the share of the time that is spent at work is measured
ASIDE_PATIENCE = 1.5  # seconds for which a caller waits in line for long work, before going without
LIGHT_LOAD = 0.4  # up to this share, work is done that only helps


class Work(Enum):
    """The seconds after its audio's arrival at which it is due."""

    VOICE = -0.1  # but after the end of the sound that is playing, as a name takes about so long to make
    REPLY = 0.0  # a caller is waiting
    PAUSE = 0.1  # for a turn that may be over
    HEARING = 0.3  # of a turn that goes on


class Pace(NamedTuple):
    """How a worker keeps up."""

    speed: float = 1.0  # seconds of CPU that the machine gives it in a second of work
    late: float = 0.0  # seconds for which the longest-waiting work has been overdue in the queue
    busy: float = 0.0  # seconds for which the present work has run


class _Waiting(NamedTuple):
    deadline: float
    order: int
    overdue_from: float
    turn: threading.Event


class _Queue:
    """A lock that goes to the earliest deadline."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._order = itertools.count()
        self.waiting: list[_Waiting] = []
        self.taken: float | None = None  # since when

    def enter(self, deadline: float, patience: float | None = None) -> bool:
        """False if the turn has not come within `patience` seconds."""
        with self._lock:
            now = time.monotonic()
            if self.taken is None:
                self.taken = now
                return True
            # A call that is behind for a reason of its own says nothing about the queue.
            waiting = _Waiting(deadline, next(self._order), max(deadline, now), threading.Event())
            heapq.heappush(self.waiting, waiting)
        waiting.turn.wait(patience)
        with self._lock:
            if not waiting.turn.is_set():
                self.waiting.remove(waiting)
                heapq.heapify(self.waiting)
        return waiting.turn.is_set()

    def leave(self) -> None:
        with self._lock:
            self.taken = time.monotonic() if self.waiting else None
            if self.waiting:
                heapq.heappop(self.waiting).turn.set()


class Scheduler:
    """Each call has a thread of its own, which says by `follow` how far its audio has come."""

    def __init__(self) -> None:
        self._core, self._aside = _Queue(), _Queue()
        self._call = threading.local()
        self._shortfall = 0.0  # of the speed, from 1
        self._load = 0.0
        self._measured = time.monotonic()
        self.helped_until = 0.0  # when the last work that only helps ended; infinite while it runs

    def follow(self, arrived: float | None) -> None:
        """`arrived`: when this thread's latest audio came, by `time.monotonic`."""
        self._call.arrived = arrived

    def sound_until(self, end: float) -> None:
        """`end`: when this thread's caller will have heard all that has been made, by `time.monotonic`."""
        self._call.sound_end = end

    def voice(self) -> AbstractContextManager[None]:
        """Wait for a live call's turn to make a sentence. A rehearsal would hold the core too long."""
        return self.core(Work.VOICE) if self._is_live() else nullcontext()

    @contextmanager
    def core(self, work: Work) -> Iterator[None]:
        """Wait for the work's turn."""
        self._core.enter(self._deadline(work))
        began, used = time.monotonic(), time.process_time()
        try:
            yield
        finally:
            self._measure(time.monotonic() - began, time.process_time() - used)
            self._core.leave()

    @contextmanager
    def aside(self, needed: bool = True) -> Iterator[bool]:
        """Inside `core`: long work that releases the interpreter. Other calls are heard meanwhile.

        It gives whether to do the work. What is not `needed` is left out while live calls keep us busy,
        and so is any for which a live call would wait too long.
        """
        is_live = self._is_live()
        if is_live and not needed and self._is_busy():
            yield False
            return
        deadline = self._deadline(Work.REPLY)
        self._core.leave()
        has_turn = self._aside.enter(deadline, ASIDE_PATIENCE if is_live else None)
        if has_turn and not needed:
            self.helped_until = math.inf
        try:
            yield has_turn
        finally:
            if has_turn:
                self.helped_until = min(self.helped_until, time.monotonic())
                self._aside.leave()
            self._core.enter(deadline)

    def pace(self) -> Pace:
        now, queues = time.monotonic(), (self._core, self._aside)
        overdue = [now - each.overdue_from for queue in queues for each in queue.waiting.copy()]
        busy = [now - taken for queue in queues if (taken := queue.taken) is not None]
        return Pace(1.0 - self._recent_shortfall(now), max([0.0, *overdue]), max([0.0, *busy]))

    def _is_live(self) -> bool:
        return bool(getattr(self._call, "arrived", None))

    def _is_busy(self) -> bool:
        return self._aside.taken is not None or self._recent_load(time.monotonic()) > LIGHT_LOAD

    def _recent_load(self, now: float) -> float:
        return self._load * math.exp((self._measured - now) / LOAD_SECONDS)

    def _deadline(self, work: Work) -> float:
        since = "sound_end" if work is Work.VOICE else "arrived"
        return (getattr(self._call, since, None) or time.monotonic()) + work.value

    def _recent_shortfall(self, now: float) -> float:
        return self._shortfall * max(0.0, 1 - (now - self._measured) / SPEED_RECOVERY_SECONDS)

    def _measure(self, seconds: float, used: float) -> None:
        now, weight = time.monotonic(), min(1.0, seconds / SPEED_MEMORY_SECONDS)
        missed = max(0.0, 1 - used / seconds) if seconds else 0.0
        self._shortfall = (1 - weight) * self._recent_shortfall(now) + weight * missed
        self._load = self._recent_load(now) + 1 - math.exp(-seconds / LOAD_SECONDS)
        self._measured = now


scheduler = Scheduler()  # of this process
