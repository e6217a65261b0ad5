"""Which worker gets a call, and when none does. The workers are stand-ins."""

import pytest

from namedial.app.engine.plan import Plan
from namedial.app.server.router import Router
from namedial.app.server.workers import WorkerProcess
from namedial.app.settings.site import Settings
from namedial.telephony.line import Caller


class Child:
    def __init__(self):
        self.notes = []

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
    workers.plan, workers.listings = Plan(Settings(), "", "", ""), 1
    for process in workers.processes:
        process.serving = True
    return router


def report(router, worker, lag, times=20, working=True):
    for _ in range(times):
        router.workers.hear(router.workers.processes[worker], ("lag", lag, working))


def shares(router, calls):
    for number in range(calls):
        router.answer(Caller(str(number)), end=None)
    return [len(process.child.notes) for process in router.workers.processes]


def test_calls_are_spread_evenly(router):
    assert shares(router, 6) == [3, 3]


def test_a_worker_that_is_behind_gets_no_calls_while_another_is_not(router):
    report(router, 0, lag=1.0)
    assert router.refusal() is None and shares(router, 4) == [0, 4]


def test_calls_are_refused_while_all_workers_stay_behind_but_not_for_a_moment(router):
    for worker in (0, 1):
        report(router, worker, lag=1.0, times=1)
    assert router.refusal() is None
    for worker in (0, 1):
        report(router, worker, lag=1.0)
    assert router.refusal() == "overload"
    report(router, 1, lag=0.0, times=1)
    assert router.refusal() is None


def test_calls_are_refused_when_every_worker_is_broken(router):
    for worker in (0, 1):
        report(router, worker, lag=0.0, working=False)
    assert router.refusal() == "engine"
