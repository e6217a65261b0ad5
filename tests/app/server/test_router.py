"""Which worker gets a call, and when none does. The workers are stand-ins."""

import socket

import pytest

from namedial.app.engine.metering import Usage, WorkerReport
from namedial.app.engine.plan import Plan
from namedial.app.engine.scheduler import Pace
from namedial.app.server.budget import TRIALS_A_CALL
from namedial.app.server.router import ALWAYS_ADMITTED, Router
from namedial.app.server.workers import WorkerProcess
from namedial.app.settings.site import Settings
from namedial.telephony.line import Caller


class Child:
    def __init__(self):
        self.notes, self.silent_seconds, self.killed = [], 0.0, False

    def kill(self):
        self.killed = True

    def send(self, *note):
        self.notes.append(note)


class Supervisor:
    def start(self, *_):
        return Child()


@pytest.fixture
def router():
    router = Router(Supervisor(), writer=None)
    workers = router.workers
    workers.processes = [WorkerProcess(workers, Supervisor()) for _ in range(2)]
    workers.plan, workers.listings = Plan(Settings()), 1
    for process in workers.processes:
        process.serving = True
    return router


def report(router, worker, working=True, calls=None, **pace):
    note = ("report", WorkerReport(Pace(**pace), working, calls or {}))
    router.workers.hear(router.workers.processes[worker], note)


def shares(router, calls):
    for number in range(calls):
        router.answer(Caller(str(number)), end=None)
    return [len(process.child.notes) for process in router.workers.processes]


def test_calls_are_spread_evenly(router):
    assert shares(router, 6) == [3, 3]


def test_a_worker_that_is_behind_gets_no_calls_while_another_is_not(router):
    report(router, 0, late=1.0)
    assert router.refusal() is None and shares(router, 4) == [0, 4]


def test_calls_are_refused_while_all_workers_are_behind_but_for_a_few(router):
    for worker in (0, 1):
        report(router, worker, late=1.0)
    assert [router.admit() for _ in range(2 * ALWAYS_ADMITTED + 1)] == [*[True] * 2 * ALWAYS_ADMITTED, False]
    assert router.refusal() is None  # so a PBX keeps the trunk in service
    report(router, 1)
    assert router.admit()


def test_a_call_that_only_presses_keys_gives_its_share_back(router):
    router.workers.trial_cpu = 1.0
    shares(router, 2 * ALWAYS_ADMITTED)
    assert not router.has_room()
    router.workers.trial_cpu = 4.0 / TRIALS_A_CALL  # one core has room for one such call, and none for nine
    report(router, 0, calls={call_id: Usage(0.01, keyed=True, spoke=True) for call_id in router.calls})
    assert not router.has_room()
    report(router, 0, calls={call_id: Usage(0.01, keyed=True) for call_id in router.calls})
    assert router.has_room()


def test_calls_are_refused_when_every_worker_is_broken(router):
    for worker in (0, 1):
        report(router, worker, working=False)
    assert router.refusal() == "engine"


def test_a_call_that_comes_back_before_its_worker_is_known_to_be_dead_is_rescued(router, monkeypatch):
    rescued = []
    monkeypatch.setattr(router, "_rescue", lambda call, end: rescued.append(end))
    shares(router, 1)
    ours, theirs = socket.socketpair()
    with ours, theirs:
        router.answer(Caller("0", resumed=True), theirs)
        assert router.workers.processes[0].child.notes[-1] == ("resume", "0", theirs) and not rescued
        theirs.close()  # with the worker
        router.workers.lose(router.workers.processes[0])
        with rescued[0] as spare:
            spare.send(b"still there")
        assert ours.recv(99) == b"still there"


def test_a_hung_worker_gets_no_calls_though_it_has_the_fewest(router):
    silent, stuck = router.workers.processes
    silent.child.silent_seconds = 1.0
    assert shares(router, 3) == [0, 3]
    silent.child.silent_seconds = 5.0
    report(router, 1, busy=10.0)
    assert router.refusal() == "engine" and not stuck.child.killed
    report(router, 1, busy=60.0)
    assert stuck.child.killed
