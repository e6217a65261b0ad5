"""The server's rotas follow the database and the calendars."""

import pkgutil
from datetime import UTC, datetime
from functools import partial

import pytest

from namedial.app.runtime.jobs import JobOverdue
from namedial.app.server import rota_keeper
from namedial.app.server.rota_keeper import RotaKeeper
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.db.rotas.editing import add_role
from namedial.db.rotas.following import read_calendar

from ...rig.calendars import calendar, event


class Bench:
    """Jobs run in this process, and one for a role in `hanging` is overdue."""

    def __init__(self, store, folder):
        self.store, self.folder, self.published, self.jobs, self.hanging = store, folder, [], 0, set()
        self.keeper = RotaKeeper(store, Settings, self.published.append)
        for listing in (Listing("Meyer", "Anna", "2001"), Listing("Lee", "Bob", "2002")):
            store.add(listing)

    def run_job(self, function, *arguments, **_):
        self.jobs += 1
        if self.hanging & set(arguments[-1]):
            raise JobOverdue("It did not end.")
        pkgutil.resolve_name(function)(*arguments)

    def role(self, name):
        self.write(name, "Anna Meyer")
        return add_role(self.store, name, partial(read_calendar, UTC), calendar=str(self.folder / name))

    def write(self, name, person):
        (self.folder / name).write_bytes(calendar(event(person)))

    def numbers(self):
        for work in (self.keeper.poll, self.keeper.read_calendars, self.keeper.poll):
            work()
        return [
            [each.number for each in rota.numbers(datetime.now(UTC))] for rota in self.published[-1].values()
        ]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with Store.open(f"sqlite:///{tmp_path}/site.db") as store:
        made = Bench(store, tmp_path)
        monkeypatch.setattr(rota_keeper, "run_job", made.run_job)
        yield made


def test_a_changed_file_and_a_hidden_person_count_at_once_and_nothing_else_costs_work(bench):
    bench.role("Manager")
    assert bench.numbers() == [["2001"]]
    work = bench.jobs, len(bench.published)
    assert bench.numbers() == [["2001"]] and (bench.jobs, len(bench.published)) == work
    bench.write("Manager", "Bob Lee")
    assert bench.numbers() == [["2002"]] and bench.keeper.uncovered() == 0
    bench.store.edit(2, hidden=True)
    assert bench.numbers() == [[]] and bench.keeper.uncovered() == 1


def test_a_calendar_that_hangs_is_named_and_holds_up_no_other(bench, caplog):
    bench.hanging = {bench.role("Engineer").listing.identity}
    bench.role("Manager")
    bench.write("Manager", "Bob Lee")
    assert bench.numbers() == [["2001"], ["2002"]]
    assert [bool(each.failure) for each in bench.keeper.syncs] == [True, False]
    assert "Engineer: The calendar" in caplog.text
