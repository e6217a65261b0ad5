import threading
from datetime import timedelta

import pytest

from namedial.app.engine.journal import Journal
from namedial.app.server import archivist as archivist_module
from namedial.app.server.archivist import Archivist
from namedial.app.settings import Calls
from namedial.db.calls import CallLog
from namedial.db.errors import StoreUnavailable
from namedial.db.store import Store
from namedial.telephony.line import Caller


@pytest.fixture
def calls():
    with Store.open("sqlite://") as store:
        yield CallLog(store)


def stored(calls):
    return [record.call_id for record in calls.page().items]


def test_calls_wait_out_an_outage(calls, monkeypatch):
    monkeypatch.setattr(archivist_module, "RETRY_SECONDS", 0.01)
    failed = threading.Event()

    def down(*_):
        failed.set()
        raise StoreUnavailable("down")

    archivist = Archivist(calls, Calls())
    thread = threading.Thread(target=archivist.run)
    with monkeypatch.context() as patch:
        patch.setattr(calls, "add", down)
        thread.start()
        archivist.keep(Journal(Caller("during"), keep_audio=False))
        assert failed.wait(60) and archivist.backlog == 1
    archivist.close()
    thread.join()
    assert stored(calls) == ["during"]


def test_old_calls_expire(calls):
    archivist = Archivist(calls, Calls(keep_days=2))
    for name, age in (("old", 3), ("new", 1)):
        journal = Journal(Caller(name), keep_audio=False)
        journal.started -= timedelta(days=age)
        archivist.keep(journal)
    archivist.close()
    archivist.run()
    assert stored(calls) == ["new"]
