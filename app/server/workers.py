"""The pool of engine processes, which all serve one plan. Everything here runs on the supervisor's loop."""

import asyncio
import itertools
import logging
import os
from collections.abc import Callable, Mapping

from namedial.app.engine.plan import Loaded, Plan
from namedial.app.runtime.process import ChildFailed
from namedial.app.runtime.supervisor import Supervisor
from namedial.app.settings.site import Settings
from namedial.telephony.sip.link import Note

SILENT_CHECKS = 15
LAG_MEMORY = 0.8  # of the smoothed lag, at each of a worker's four reports a second

log = logging.getLogger(__name__)


def worker_count(settings: Settings) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return settings.workers or min(cores, settings.sip.lines)


class WorkerProcess:
    """A place in the pool."""

    def __init__(self, pool: "Workers", supervisor: Supervisor) -> None:
        self.reset()
        self.child = supervisor.start(
            "An engine",
            "namedial.app.engine",
            lambda: ("start",),
            lambda note: pool.hear(self, note),
            lambda: pool.lose(self),
            SILENT_CHECKS,
        )

    def reset(self) -> None:
        self.serving = False  # it has the pool's plan
        self.working = True  # its last calls did not all end in faults
        self.lag = 0.0
        self.answers: dict[int, Loaded | Exception] = {}  # by a plan's serial


class Workers:
    """`heard` is given a worker's notes about its calls, and `lost` a worker that has died."""

    def __init__(
        self, heard: Callable[[Note], None], lost: Callable[[WorkerProcess], None], supervisor: Supervisor
    ) -> None:
        self._heard, self._lost, self._supervisor = heard, lost, supervisor
        self.processes: list[WorkerProcess] = []
        self.plan: Plan | None = None
        self.listings = 0
        self.stale = False  # a new process could not load the plan
        self._serials = itertools.count(1)
        self._serial = 0
        self._offered: tuple[int, Plan] | None = None
        self._news = asyncio.Event()
        self._announcements: Mapping[str, str] = {}

    async def start(self, count: int) -> None:
        self.processes = [WorkerProcess(self, self._supervisor) for _ in range(count)]

    async def close(self) -> None:
        await asyncio.gather(*(process.child.close() for process in self.processes))

    async def serve(self, plan: Plan) -> Loaded:
        """New calls get the plan once every worker has loaded it. If one cannot, this raises, and none do."""
        self._offered = serial, _ = next(self._serials), plan
        self._send_all("load", serial, plan)
        try:
            await asyncio.gather(*(process.child.first_start for process in self.processes))
            loaded = await self._loaded(serial)
        except BaseException:
            self._send_all("drop", serial)
            raise
        finally:
            self._offered = None
        self.plan, self._serial, self.listings, self.stale = plan, serial, loaded.listings[""], False
        for process in self.processes:
            if process.child.up:
                self._use(process)
        return loaded

    def announce(self, announcements: Mapping[str, str]) -> None:
        if announcements != self._announcements:
            self._announcements = announcements
            self._send_all("announce", announcements)

    def hear(self, process: WorkerProcess, note: Note) -> None:
        match note:
            case ("ready",):
                process.child.send("announce", self._announcements)
                for offer in ((self._serial, self.plan) if self.plan else None, self._offered):
                    if offer:
                        process.child.send("load", *offer)
            case ("loaded", self._serial, Loaded()):
                self._use(process)
            case ("loaded", self._serial, error):
                log.warning("A new engine cannot take calls yet. %s", error)
                self.stale = True
            case ("loaded", serial, answer):
                process.answers = {serial: answer}
                self._news.set()
            case ("lag", lag, working):
                process.lag = lag and LAG_MEMORY * process.lag + (1 - LAG_MEMORY) * lag
                process.working = working
            case _:
                self._heard(note)

    def lose(self, process: WorkerProcess) -> None:
        process.reset()
        if self._offered:
            process.answers[self._offered[0]] = ChildFailed("An engine ended while it loaded the listings.")
            self._news.set()
        self._lost(process)

    async def _loaded(self, serial: int) -> Loaded:
        while True:
            self._news.clear()
            asked = (each for each in self.processes if each.child.up or serial in each.answers)
            answers = [process.answers.get(serial) for process in asked]
            for answer in answers:
                if isinstance(answer, Exception):
                    raise answer
            if answers and all(answers) and isinstance(answers[0], Loaded):
                return answers[0]
            await self._news.wait()

    def _use(self, process: WorkerProcess) -> None:
        process.child.send("use", self._serial)
        process.serving = True

    def _send_all(self, *note: object) -> None:
        for process in self.processes:
            if process.child.up:
                process.child.send(*note)
