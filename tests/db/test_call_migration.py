import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from namedial.db.calls.log import CallLog
from namedial.db.calls.sums import Hour
from namedial.db.listings.store import Store

NOON = datetime(2031, 5, 1, 12, tzinfo=UTC)


def test_the_calls_of_the_first_release_gain_their_routes_and_sums(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as old:
        old.executescript((Path(__file__).parent / "released" / "calls.sql").read_text())
    with Store.open(f"sqlite:///{tmp_path}/old.db") as store:
        log = CallLog(store)
        calls = [log.get(call) for call in range(1, 6)]
        assert [call.route for call in calls] == ["", "", "", "operator", "emergency"]
        assert [call.id for call in calls if call.trial] == [3]
        assert (calls[1].wanted_name, calls[0].turns[0].heard, log.audio(1, 0)) == ("Jo Lee", "Li", b"RIFF")
        assert log.hours(NOON) == [
            Hour(NOON, "operator", "operator", 2, 4, 2, 0.5),
            Hour(NOON, "transfer", "unknown", 2, 2, 2, 0.5),
        ]
