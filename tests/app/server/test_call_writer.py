import json
import os
import sqlite3
import threading
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from namedial.app.engine.spool import FinishedCall, Spool
from namedial.app.server import call_writer
from namedial.app.server.call_writer import CallWriter
from namedial.app.settings.site import Calls
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import CallRecord, Candidate, TurnRecord
from namedial.db.errors import StoreUnavailable
from namedial.db.listings.store import Store

from ...rig.released import SECOND, released, unpack

UNLISTED = Candidate("Anna Meyer", 0.9, None, "name:anna meyer")
TURN = TurnRecord(heard="Meyer", candidates=(UNLISTED,), details={"reply": "Hello."})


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


def test_a_callers_words_wait_on_disk_only_with_their_audio(tmp_path):
    turns = (replace(TURN, words="with audio"), replace(TURN, words="my diagnosis"))
    Spool(tmp_path).put(FinishedCall(replace(finished("a").record, turns=turns), {0: b"RIFF"}))
    (content,) = (file.read_text() for file in tmp_path.iterdir())
    assert "with audio" in content and "diagnosis" not in content


def test_a_damaged_file_holds_up_no_other_call(calls, writer):
    (running := writer()).spool.put(finished("cut"))
    running.spool.waiting()[0].write_text('{"record": {"call')
    running.spool.put(finished("whole"))
    run_once(running)
    assert stored(calls) == ["whole"] and not running.backlog


def test_a_call_that_cannot_be_stored_is_kept_for_the_next_start_until_it_expires(calls, writer, monkeypatch):
    (running := writer(keep_days=2)).spool.put(finished("odd"))
    running.spool.put(finished("expired"))
    os.utime(running.spool.waiting()[1], (0, 0))
    with monkeypatch.context() as patch:
        patch.setattr(calls, "add", lambda *_: 1 / 0)
        run_once(running)
    assert not stored(calls) and not running.backlog
    run_once(writer())
    assert stored(calls) == ["odd"]


def test_a_waiting_call_of_a_later_release_is_stored_without_its_unknown_fields(calls, writer):
    (running := writer()).spool.put(call := finished("later"))
    (file,) = running.spool.waiting()
    content = json.loads(file.read_text())
    turn = content["call"]["turns"][0]
    for part in (content, content["call"], turn, turn["candidates"][0]):
        part["novelty"] = 1
    file.write_text(json.dumps(content))
    run_once(running)
    (record,) = calls.page().items
    assert (record.call_id, record.started, record.turns[0].heard) == ("later", call.record.started, "Meyer")


def test_a_waiting_call_of_the_last_release_is_stored(calls, writer):
    unpack(SECOND, "waiting.json", (running := writer()).spool.folder / "1.json")
    run_once(running)
    (record,) = calls.page().items
    assert (record.listing_name, record.turns[0].heard, calls.audio(record.id, 0)) == ("Bo Li", "Li", b"RIFF")


def test_a_waiting_call_has_no_field_for_which_the_last_release_would_delete_it(writer):
    def parts(content):
        record = json.loads(content)["record"]
        return [set(each) for each in (record, record["turns"][0], record["turns"][0]["candidates"][0])]

    (spool := writer().spool).put(finished("going back"))
    ours, theirs = parts(spool.waiting()[0].read_bytes()), parts(released(SECOND, "waiting.json"))
    assert ours == [theirs[0] - {"id", "wanted_id", "wanted_name"}, *theirs[1:]]


def test_calls_wait_on_disk_while_the_database_file_is_gone(calls, writer, caplog):
    away = calls.store.path.rename(calls.store.path.with_name("away"))
    (running := writer()).spool.put(finished("meanwhile"))
    run_once(running)
    assert running.backlog == 1 and "deleted or moved" in caplog.text and not calls.store.path.exists()
    away.rename(calls.store.path)
    run_once(running)
    assert stored(calls) == ["meanwhile"]


def test_expired_audio_and_numbers_are_in_no_file_though_another_program_has_the_database_open(calls, writer):
    def everything():
        return b"".join(file.read_bytes() for file in sorted(calls.store.path.parent.iterdir()))

    record = replace(finished("old", days_ago=3).record, caller="3035550142")
    with closing(sqlite3.connect(calls.store.path)) as other:
        other.execute("SELECT count(*) FROM calls").fetchall()
        calls.add(record, {0: b"a caller's voice" * 2000})
        assert b"3035550142" in Path(f"{calls.store.path}-wal").read_bytes()
        run_once(writer(keep_days=2))
        assert b"3035550142" not in everything() and b"caller's voice" not in everything()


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
