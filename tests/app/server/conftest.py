"""A server's reloader, with its jobs and its workers' loading done in this process."""

import asyncio
import pkgutil
from contextlib import ExitStack

import pytest

from namedial.app.engine.loading import Loader
from namedial.app.runtime.jobs import run_job
from namedial.app.server import reloader, served_file
from namedial.app.server.reloader import Reloader
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store

SURNAMES = ["Meyer", "Lee", "Novak", "Ward", "Yu", "Diaz", "Khan", "Berg", "Cole", "Hunt"]
STAFF = "surname,given,number\n" + "".join(f"{name},Anna,{1000050 + n}\n" for n, name in enumerate(SURNAMES))


class InProcess:
    """Stands in for the supervisor and the workers. `faults` are raised by the next jobs."""

    stale, reach, announcements = False, None, None

    def __init__(self, settings, store):
        self.store, self.faults, self.jobs, self.limits = store, [], [], []
        self.reloader = Reloader(settings, store, self, self, lambda *_: None)
        self._loader = Loader()

    def run(self, work):
        return asyncio.run(work)

    def soon(self, function, *arguments):
        function(*arguments)

    def run_job(self, job, *arguments, stop, limit=None):
        if job == reloader.KEEP_SYNCING:
            return run_job(job, *arguments, stop=stop)
        self.jobs.append(job)
        self.limits.append(limit)
        if self.faults:
            raise self.faults.pop()
        return pkgutil.resolve_name(job)(*arguments)

    async def serve(self, plan):
        self._loaded = self._loader.load(plan)
        self.withdraw(self.reach)
        return self._loaded.summary

    def withdraw(self, reach):
        self.reach, self.attendants = reach, self._loaded.within(reach)
        self.listings = self.attendants[""].inside.count

    def announce(self, announcements):
        self.announcements = announcements

    def poll(self):
        self.reloader.poll()
        return self.reloader.trouble

    def numbers(self, attendant="", outside=False):
        directory = self.attendants[attendant].snapshot(outside).directory
        return {each.surname: each.number for row, each in enumerate(directory) if directory.priors[row]}


@pytest.fixture
def start(monkeypatch, tmp_path):
    """Jobs go to the server that was started last. A changed file has settled at once."""

    def start(force=False, **values):
        settings = Settings(voice="espeak", **values)
        server = InProcess(settings, stack.enter_context(Store.open(settings.db)))
        monkeypatch.setattr(reloader, "run_job", server.run_job)
        stack.callback(server.reloader.close)
        server.reloader.start(force)
        return server

    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    for name in ("SETTLING_SECONDS", "DOUBTFUL_SETTLING_SECONDS"):
        monkeypatch.setattr(served_file, name, 0.0)
    with ExitStack() as stack:
        yield start


@pytest.fixture
def db(tmp_path):
    with Store.open(url := f"sqlite:///{tmp_path}/listings.db") as store:
        store.add(Listing("Meyer", "Anna", "2001", department="Radiology", site="Süd"))
        store.add(Listing("Lee", "Kim", "2002", public=False, department="Radiology"))
    return url


@pytest.fixture
def file(tmp_path):
    (tmp_path / "staff.csv").write_text(STAFF)
    return tmp_path / "staff.csv"
