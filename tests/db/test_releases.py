"""What each release stored opens whole, on SQLite and on PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from namedial.db.announcements import Announcements
from namedial.db.backup import restore
from namedial.db.calls.log import CallLog
from namedial.db.listings.history import History
from namedial.db.listings.proposals import Proposals
from namedial.db.listings.store import Store

from ..rig.network import eventually
from ..rig.released import RELEASES, SECOND, assert_call_whole, assert_listings_whole, released, unpack


def connect(url, **options):
    return pytest.importorskip("psycopg").connect(url, **options)


def fill(url, commit, tmp_path):
    if url.startswith("sqlite"):
        unpack(commit, "namedial.db", tmp_path / "test.db")
    else:
        with connect(url) as connection:
            connection.execute(released(commit, "postgresql.sql"))


def assert_whole(store, commit):
    assert_listings_whole(store)
    assert_call_whole(CallLog(store))
    if commit == SECOND:
        assert Announcements(store).current() == {"": "We have moved."}
        assert [each.ipa for each in Proposals(store).waiting()] == ["laɪ"]
        assert History(store).get(2).action == "edit"


@pytest.mark.parametrize("commit", RELEASES)
def test_a_database_opens_whole(url, commit, tmp_path):
    fill(url, commit, tmp_path)
    with Store.open(url) as store:
        assert_whole(store, commit)


@pytest.mark.parametrize("commit", RELEASES)
def test_a_backup_restores_whole(store, commit, tmp_path):
    restore(store, unpack(commit, "backup.db", tmp_path / "backup.db"))
    assert_whole(store, commit)


def test_a_server_of_the_last_release_stores_calls_before_during_and_after_a_migration(postgresql, tmp_path):
    def waiting_for_a_lock():
        return watcher.execute("SELECT count(*) FROM pg_locks WHERE NOT granted").fetchone()[0]

    fill(url := postgresql(), SECOND, tmp_path)
    first, *rest = statements = released(SECOND, "storing_a_call.sql").split(b";\n")[:-1]
    with ThreadPoolExecutor() as pool, connect(url, autocommit=True) as watcher, connect(url) as old:
        old.execute(first)
        migrating = pool.submit(Store.open, url)
        eventually(waiting_for_a_lock, "the migration's start")
        for statement in rest:
            old.execute(statement)
        old.commit()
        with migrating.result() as store:
            for statement in statements:
                old.execute(statement)
            old.commit()
            calls = CallLog(store).page(call_id="meanwhile@pbx").items
            assert [store.get(call.listing_id).name for call in calls] == ["Bo Li", "Bo Li"]
            assert sum(hour.calls for hour in CallLog(store).hours(calls[0].started)) == 3
