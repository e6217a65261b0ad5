"""Writes what a released commit stores, with that commit's own code, into the folder of its name.

    PYTHONPATH=CHECKOUT_AS_namedial python write.py COMMIT POSTGRESQL_URL

The PostgreSQL database must be empty. The imports are those of the releases, not today's.
"""

import gzip
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import psycopg
from sqlalchemy import event

from namedial.db.backup import back_up
from namedial.db.call_record import CallRecord, Candidate, TurnRecord
from namedial.db.calls import CallLog
from namedial.db.importing import import_file
from namedial.db.listing import Listing
from namedial.db.store import Store

COMMIT, POSTGRESQL = sys.argv[1:]
IS_FIRST = COMMIT == "bd00b6f"
OUT, WORK = Path(__file__).with_name(COMMIT), Path(tempfile.mkdtemp())
STAFF = Path(__file__).with_name("staff.csv")
NOON = datetime(2031, 5, 1, 12, tzinfo=UTC)
TURN = TurnRecord(
    1.5, "Who?", "Li", "spoken", None, (Candidate("Bo Li", 0.9, 2),), "connecting", "sure", 0.25
)
CALL = CallRecord("stored@pbx", "201", NOON, "transfer", 9.5, (TURN,), 2, "Bo Li", "299")
os.environ.update(XDG_DATA_HOME=str(WORK), LOGNAME="ada", USER="ada")


def keep(name, data):
    (OUT / f"{name}.gz").write_bytes(gzip.compress(data, mtime=0))


def edit(store):
    store.edit(2, number="299", aliases=("Lee",))
    store.edit(4, hidden=True)
    store.add(Listing("Pharmacy", number="300", service=True))
    store.set_recording(1, b"RIFF recorded name")


def add_call(log):
    log.mark(log.add(CALL, {0: b"RIFF caller"}), 1)


def fill(store):
    edit(store)
    add_call(CallLog(store))
    if not IS_FIRST:
        from namedial.db.announcements import Announcements
        from namedial.db.proposals import LessonSummary, Proposals, StoredProposal

        Announcements(store).put("We have moved.", datetime(2099, 1, 1, tzinfo=UTC))
        Proposals(store).replace(LessonSummary(NOON, 1, 1), [StoredProposal(2, "laɪ", "Li", 3, 3, 3, 1, 0)])


def write_databases():
    for url in (f"sqlite:///{WORK}/namedial.db", POSTGRESQL):
        with Store.open(url) as store:
            import_file(store, STAFF)
            fill(store)
            back_up(store, WORK / "backup.db")
    for name in ("namedial.db", "backup.db"):
        keep(name, (WORK / name).read_bytes())
    dump = subprocess.check_output(["pg_dump", "--inserts", "--no-owner", POSTGRESQL], text=True)
    dump = re.sub(r"(?m)^(--|\\|SET |SELECT pg_catalog.set_config).*\n", "", dump).replace("public.", "")
    keep("postgresql.sql", dump.encode())


def write_statements():
    """Those with which a running server stores a call."""
    statements = []
    with Store.open(POSTGRESQL) as store:

        @event.listens_for(store._engine, "before_cursor_execute")
        def note(_, cursor, statement, values, *__):
            statements.append(psycopg.ClientCursor(cursor.connection).mogrify(statement, values or None))

        CallLog(store).add(replace(CALL, call_id="meanwhile@pbx"))
    (OUT / "storing_a_call.sql").write_text(";\n".join(statements) + ";\n")


def write_served_file():
    """Its mirror with the calls in it, and a database that was named beside it, with only a call."""
    from namedial.app.engine.spool import FinishedCall, Spool
    from namedial.app.server.source import Source
    from namedial.app.settings import Settings

    (source := Source.of(Settings(directory=STAFF))).import_file()
    with Store.open(source.url) as mirror, Store.open(f"sqlite:///{WORK}/beside.db") as beside:
        fill(mirror)
        add_call(CallLog(beside, mirror))
    keep("mirror.db", mirror.path.read_bytes())
    keep("beside.db", beside.path.read_bytes())
    (spool := Spool(WORK / "spool")).put(FinishedCall(replace(CALL, call_id="waiting@pbx"), {0: b"RIFF"}))
    (OUT / "waiting.json").write_bytes(spool.waiting()[0].read_bytes())


def write_accounts():
    from namedial.app.console.access.accounts import Accounts

    accounts = Accounts(OUT / "accounts.json")
    accounts.set_password("ada", "correct horse battery")
    accounts.set_password("eve", "correct horse battery", "editor", False)
    accounts.new_token("robot")


OUT.mkdir(exist_ok=True)
write_databases()
if not IS_FIRST:
    write_statements()
    write_served_file()
    write_accounts()
