"""The pool of engine processes, which all serve one plan. Everything here runs on the supervisor's loop."""

import asyncio
import itertools
import logging
import os
from collections.abc import Callable, Mapping

from namedial.app.engine.metering import WorkerReport
from namedial.app.engine.plan import Loaded, Plan
from namedial.app.engine.scheduler import Pace
from namedial.app.runtime.process import ChildFailed
from namedial.app.runtime.supervisor import Supervisor
from namedial.app.settings.site import Settings
from namedial.db.listings.reach import Reach
from namedial.db.rotas.duty import Rotas
from namedial.telephony.sip.link import Note

SILENT_CHECKS = 15
# Seconds without a report, or with one piece of work in hand.
SLOW_SECONDS = 0.9  # then other workers get the calls
HUNG_SECONDS = 2.5  # then a worker that is silent gets none
LONGEST_WORK_SECONDS = 8.0  # then it gets none either
STUCK_SECONDS = 30.0  # then it is killed, so that its callers are sent on

log = logging.getLogger(__name__)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(settings: Settings) -> int:
    return settings.workers or min(core_count(), settings.sip.lines)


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
        self.pace = Pace()
        self.listings = 0  # that it offers
        self.answers: dict[int, Loaded | Exception] = {}  # by a plan's serial

    @property
    def takes_calls(self) -> bool:
        is_hung = self.child.silent_seconds > HUNG_SECONDS or self.pace.busy > LONGEST_WORK_SECONDS
        return self.serving and self.working and not is_hung

    @property
    def is_slow(self) -> bool:
        return max(self.child.silent_seconds, self.pace.late) > SLOW_SECONDS


class Workers:
    """`heard` is given a worker's notes about its calls, and `lost` a worker that has died."""

    def __init__(
        self, heard: Callable[[Note], None], lost: Callable[[WorkerProcess], None], supervisor: Supervisor
    ) -> None:
        self._heard, self._lost, self._supervisor = heard, lost, supervisor
        self.processes: list[WorkerProcess] = []
        self.plan: Plan | None = None
        self.listings = 0
        self.trial_cpu = 0.0
        self.stale = False  # a new process could not load the plan
        self._serials = itertools.count(1)
        self._serial = 0
        self._offered: tuple[int, Plan] | None = None
        self._news = asyncio.Event()
        self._announcements: Mapping[str, str] = {}
        self._reach: Reach | None = None
        self._rotas: Rotas = {}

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
        self.trial_cpu = loaded.trial_cpu
        for process in self.processes:
            if process.child.up:
                self._use(process)
        return loaded

    def announce(self, announcements: Mapping[str, str]) -> None:
        if announcements != self._announcements:
            self._announcements = announcements
            self._send_all("announce", announcements)

    def set_rotas(self, rotas: Rotas) -> None:
        self._rotas = rotas
        self._send_all("rotas", rotas)

    def withdraw(self, reach: Reach) -> None:
        """New calls no longer get the listings that are out of reach, though the plan still has them."""
        self._reach = reach
        self._send_all("reach", reach)

    def hear(self, process: WorkerProcess, note: Note) -> None:
        match note:
            case ("ready",):
                process.child.send("announce", self._announcements)
                process.child.send("reach", self._reach)
                process.child.send("rotas", self._rotas)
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
            case ("listings", count):
                process.listings = count
                offered = max(each.listings for each in self.processes if each.serving or each is process)
                if offered < self.listings:
                    log.info("Callers now reach only %d listings.", offered)
                self.listings = offered
            case ("report", WorkerReport(pace, working)):
                if pace.busy > STUCK_SECONDS >= process.pace.busy:
                    log.error("An engine is stuck in one piece of work, and is killed.")
                    process.child.kill()
                process.pace, process.working = pace, working
                self._heard(note)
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
        process.serving, process.listings = True, self.listings

    def _send_all(self, *note: object) -> None:
        for process in self.processes:
            if process.child.up:
                process.child.send(*note)
