import socket
import threading
import time
from types import SimpleNamespace

import pytest

from namedial.app.errors import InputError
from namedial.app.server import keeper as keeper_module
from namedial.app.server.keeper import Keeper
from namedial.app.server.source import Source
from namedial.app.settings import Settings
from namedial.db.errors import StoreUnavailable
from namedial.db.listing import Listing
from namedial.db.store import Store

STAFF = "surname,given,number\n" + "".join(
    f"{surname},Anna,{2001 + index}\n"
    for index, surname in enumerate(["Meyer", "Lee", "Novak", "Ward", "Yu"])
)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(keeper_module, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(keeper_module, "RETRY_SECONDS", 0.05)


@pytest.fixture
def in_process(monkeypatch):
    monkeypatch.setattr(keeper_module, "run_apart", lambda function, *arguments, stop: function(*arguments))


@pytest.fixture
def start():
    """Starts a keeper as the server does."""
    stop, started = threading.Event(), []

    def start(**values):
        source = Source.of(Settings(**values))
        store = Store.open(source.url)
        keeper = Keeper(source, store)
        engine = SimpleNamespace(editions=keeper.first_editions(), keeper=keeper, store=store)
        started.append((threading.Thread(target=keeper.watch, args=(engine, stop)), store))
        started[-1][0].start()
        return engine

    yield start
    stop.set()
    for thread, store in started:
        thread.join()
        store.close()


@pytest.fixture
def db(tmp_path):
    with Store.open(url := f"sqlite:///{tmp_path}/listings.db") as store:
        store.add(Listing("Meyer", "Anna", "2001"))
        store.add(Listing("Lee", "Kim", "2002", public=False))
    return url


def surnames(edition):
    return [listing.surname for listing in edition.directory]


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_change_is_built_apart_and_calls_in_progress_keep_their_edition(start, db):
    engine = start(db=db)
    before = engine.editions.inside
    engine.store.edit(1, hidden=True)
    eventually(lambda: surnames(engine.editions.inside) == ["Lee"])
    assert surnames(before) == ["Meyer", "Lee"]


def test_a_second_start_reads_no_listing(start, db, monkeypatch):
    start(db=db)
    monkeypatch.delattr(Store, "snapshot")
    monkeypatch.delattr(Store, "listings")
    assert surnames(start(db=db).editions.inside) == ["Meyer", "Lee"]


def test_outside_callers_have_an_edition_of_their_own(start, db):
    inside, outside = start(db=db, sip={"inside_callers": "2..."}).editions
    assert (surnames(inside), surnames(outside)) == (["Meyer", "Lee"], ["Meyer"])


def test_an_outage_keeps_the_directory_and_is_recovered_from(start, db, monkeypatch, in_process):
    def down():
        raise StoreUnavailable("down")

    engine = start(db=db)
    with monkeypatch.context() as patch:
        patch.setattr(engine.store, "revision", down)
        eventually(lambda: engine.keeper.trouble == "down")
        engine.store.edit(1, number="2009")
        assert engine.editions.inside.directory.listing(0).number == "2001"
    eventually(
        lambda: engine.editions.inside.directory.listing(0).number == "2009" and not engine.keeper.trouble
    )


def test_a_served_file_is_read_again_unless_it_is_broken(start, tmp_path, in_process):
    file = tmp_path / "staff.csv"
    file.write_text(STAFF)
    engine = start(directory=file)
    file.write_text("surname,given,number\nMeyer,Anna,2001\n")
    eventually(lambda: engine.keeper.trouble)
    assert len(engine.editions.inside.directory) == 5
    file.write_text(STAFF + "Okafor,Ngozi,2010\n")
    eventually(lambda: "Okafor" in surnames(engine.editions.inside))


def test_ldap_is_synced_on_schedule_and_its_failure_is_a_warning(start, db, capfd):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        engine = start(
            db=db, ldap={"url": f"ldap://127.0.0.1:{refusing.getsockname()[1]}", "base": "dc=test"}
        )
        stop, said = threading.Event(), []
        thread = threading.Thread(target=engine.keeper.sync_ldap, args=(stop,))
        thread.start()
        try:
            eventually(lambda: said.append(capfd.readouterr().err) or "never been synced" in "".join(said))
        finally:
            stop.set()
            thread.join()
    assert surnames(engine.editions.inside) == ["Meyer", "Lee"]


def test_an_empty_directory_is_an_error(start, tmp_path):
    with pytest.raises(InputError, match="no listings"):
        start(db=f"sqlite:///{tmp_path}/empty.db")
