import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from namedial.app.engine.spool import FinishedCall, Spool
from namedial.app.server import call_writer
from namedial.app.server.call_writer import CallWriter
from namedial.app.settings.site import Calls
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import CallRecord, Candidate, TurnRecord
from namedial.db.errors import StoreUnavailable
from namedial.db.listings.store import Store

TURN = TurnRecord(heard="Meyer", candidates=(Candidate("Anna Meyer", 0.9, 1),), details={"reply": "Hello."})


@pytest.fixture
def calls():
    with Store.open("sqlite://") as store:
        yield CallLog(store)


@pytest.fixture
def writer(calls, tmp_path):
    return lambda **settings: CallWriter(calls, Spool(tmp_path / "spool"), Calls(**settings))


def finished(call_id, days_ago=0):
    started = datetime.now(UTC) - timedelta(days=days_ago)
    return FinishedCall(CallRecord(call_id, "2001", started, "transfer", turns=(TURN,)), {0: b"RIFF"})


def stored(calls):
    return [record.call_id for record in calls.page().items]


def run_once(writer):
    writer.close()
    writer.run()


def down(*_):
    raise StoreUnavailable("The database is locked.")


def test_calls_wait_out_an_outage(calls, writer, monkeypatch):
    monkeypatch.setattr(call_writer, "RETRY_SECONDS", 0.01)
    failed, running = threading.Event(), writer()
    thread = threading.Thread(target=running.run)
    with monkeypatch.context() as patch:
        patch.setattr(calls, "add", lambda *_: failed.set() or down())
        thread.start()
        running.spool.put(finished("during"))
        running.keep()
        assert failed.wait(60) and running.backlog == 1
    running.close()
    thread.join()
    assert stored(calls) == ["during"] and not running.backlog


def test_calls_that_wait_at_the_end_are_stored_whole_at_the_next_start(calls, writer, monkeypatch, caplog):
    first, call = writer(), finished("waiting")
    first.spool.put(call)
    with monkeypatch.context() as patch:
        patch.setattr(calls, "add", down)
        run_once(first)
    first.report_unstored()
    assert "will be stored at the next start: 1" in caplog.text
    run_once(writer())
    (record,) = calls.page().items
    assert replace(record, id=0) == call.record and calls.audio(record.id, 0) == b"RIFF"


def test_a_call_that_was_stored_just_before_a_crash_is_not_stored_twice(calls, writer):
    calls.add(*(call := finished("once")))
    (restarted := writer()).spool.put(call)
    run_once(restarted)
    assert stored(calls) == ["once"] and not restarted.backlog


def test_a_damaged_file_holds_up_no_other_call(calls, writer):
    (running := writer()).spool.put(finished("cut"))
    running.spool.waiting()[0].write_text('{"record": {"call')
    running.spool.put(finished("whole"))
    run_once(running)
    assert stored(calls) == ["whole"] and not running.backlog


def test_a_spool_that_cannot_be_written_loses_no_call(calls, writer, tmp_path):
    (tmp_path / "spool").write_text("in the way")
    running, call = writer(), finished("kept")
    assert not running.spool.put(call)
    running.keep(call)
    run_once(running)
    assert stored(calls) == ["kept"]


def test_a_fault_while_expiring_does_not_end_the_storing(calls, writer, monkeypatch):
    faulted, running = threading.Event(), writer()
    monkeypatch.setattr(calls, "expire", lambda *_: faulted.set() or 1 / 0)
    thread = threading.Thread(target=running.run)
    thread.start()
    assert faulted.wait(60)
    running.keep(finished("after"))
    running.close()
    thread.join()
    assert stored(calls) == ["after"]


def test_old_calls_expire(calls, writer):
    running = writer(keep_days=2)
    running.keep(finished("old", days_ago=3))
    running.keep(finished("new", days_ago=1))
    run_once(running)
    assert stored(calls) == ["new"]
