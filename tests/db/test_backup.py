import os
from datetime import UTC, datetime

import pytest

from namedial.db import backup, schema
from namedial.db.backup import back_up, restore
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import CallRecord, TurnRecord
from namedial.db.errors import DirectoryError
from namedial.db.listings.listing import Listing
from namedial.db.listings.search import lookup
from namedial.db.listings.store import Store

CALL = CallRecord("a@b", "201", datetime(2031, 5, 1, tzinfo=UTC), "hangup", turns=(TurnRecord(heard="Li"),))


def contents(store):
    listings, log = list(store.listings()), CallLog(store)
    edits = store.origin(1), store.recording(listings[0].recording), lookup(store, "Lee"), lookup(store, "Cy")
    return listings, store.count(), store.sources(), edits, log.page(), log.audio(1, 0)


def test_a_backup_restores_everything_under_a_running_server(store, url, load, tmp_path):
    load("Li,Bo,1", "Wu,Mei,2", ",Cy,3")
    store.edit(1, aliases=["Lee"])
    store.set_recording(1, b"RIFF")
    CallLog(store).add(CALL, {0: b"voice"})
    saved = contents(store)
    with Store.open(url) as server:
        with server.writing() as unfinished:
            unfinished.exec_driver_sql("DELETE FROM listings")
            assert back_up(store, tmp_path / "saved") == 2
            unfinished.rollback()
        store.remove_source("staff.csv")
        later = store.add(Listing("Yu"))
        revision, reader = server.revision(), server.listings()
        assert next(reader) == later
        assert restore(store, tmp_path / "saved") == 2
        assert list(reader) == []
        assert (contents(server), server.revision() != revision) == (saved, True)
        assert server.add(Listing("Ng")).id > later.id
        assert CallLog(server).add(CALL) > 1


def test_a_backup_moves_a_directory_into_another_database(store, tmp_path):
    with Store.open("sqlite://") as old:
        listing = old.add(Listing("Li", hidden=True))
        CallLog(old).add(CALL)
        back_up(old, tmp_path / "saved")
    restore(store, tmp_path / "saved")
    assert list(store.listings()) == [listing]
    assert CallLog(store).add(CALL) == 2


def test_a_damaged_backup_changes_nothing(store, tmp_path):
    store.add(Listing("Li"))
    back_up(store, tmp_path / "saved")
    whole, before = (tmp_path / "saved").read_bytes(), store.snapshot()
    damages = {
        whole[: len(whole) // 2]: "damaged",
        b"": "not a file",
        whole.replace(schema.VERSION.encode(), b"9999"): "newer",
    }
    for data, cause in damages.items():
        (tmp_path / "saved").write_bytes(data)
        with pytest.raises(DirectoryError, match=cause):
            restore(store, tmp_path / "saved")
    assert store.snapshot() == before


def test_a_backup_overwrites_nothing_but_a_backup(tmp_path):
    with Store.open(f"sqlite:///{tmp_path}/live.db") as store:
        for _ in range(2):
            back_up(store, tmp_path / "saved")
        for path, cause in ((store.path, "not overwritten"), (tmp_path / "no/saved", "Cannot write")):
            with pytest.raises(DirectoryError, match=cause):
                back_up(store, path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["live.db", "saved"]


def test_no_file_holds_the_data_while_a_backup_or_a_restore_is_at_work(tmp_path, monkeypatch):
    """So a kill at any of these moments leaves nothing."""
    (folder := tmp_path / "backups").mkdir()
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    seen = []

    def watched(step):
        def watch(*arguments):
            step(*arguments)
            seen.append([path.name for path in (*folder.iterdir(), *temporary.iterdir())])

        return watch

    monkeypatch.setattr(backup, "_copy", watched(backup._copy))
    with Store.open(f"sqlite:///{tmp_path}/live.db") as store:
        store.add(Listing("Li"))
        back_up(store, folder / "saved")
        restore(store, folder / "saved")
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
        assert back_up(store, folder / "saved") == restore(store, folder / "saved") == 1
    assert seen == [[], ["saved"], ["saved"], ["saved"]]
    assert (folder / "saved").stat().st_mode & 0o077 == 0
