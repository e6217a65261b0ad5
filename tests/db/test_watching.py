import sqlite3
import time
from contextlib import closing

import pytest

from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.db.watching import LONGEST_SECONDS, WriteWatch

from ..rig.network import eventually


@pytest.mark.parametrize("change", ["write", "write beside a reader", "delete", "only time"])
def test_an_untouched_file_is_not_looked_into_until_it_changes(tmp_path, change):
    now = time.time() + 1000
    with Store.open(f"sqlite:///{tmp_path}/a.db") as store, closing(sqlite3.connect(store.path)) as reader:
        eventually(lambda: time.time() > store.path.stat().st_ctime + 0.05, "the next tick of file times")
        watch = WriteWatch(store.path, lambda: now)
        if change == "write beside a reader":
            reader.execute("SELECT * FROM state").fetchall()
        assert watch.is_due() and not store.count() and not watch.is_due()
        if change == "delete":
            store.path.unlink()
        elif change == "only time":
            now += LONGEST_SECONDS
        else:
            store.add(Listing("Meyer", "Anna", "2001"))
        assert watch.is_due()


def test_a_file_that_was_just_written_is_looked_into_again(tmp_path):
    (file := tmp_path / "a.db").write_text("written")
    watch = WriteWatch(file, lambda: file.stat().st_ctime + 0.5)
    assert watch.is_due() and watch.is_due()
