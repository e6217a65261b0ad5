"""What release bd00b6f wrote opens whole.

That release's own code wrote the files in released/. It imported STAFF, edited Bo Li, hid Kai Yu, added the
pharmacy, and imported STAFF again without Kai Yu. Then it stored a recorded name and a marked call with its
audio, made the backup, and exported the listings.
"""

import gzip
from datetime import UTC, datetime
from pathlib import Path

from namedial.db.backup import restore
from namedial.db.calls.log import CallLog
from namedial.db.importing.files import read_directory
from namedial.db.importing.importer import import_file
from namedial.db.listings.search import lookup
from namedial.db.listings.store import Store

from ..rig.released import SECOND, unpack

RELEASED = Path(__file__).with_name("released")
STAFF = """\
Employee ID,Surname,Given name,Phone,Department,City,Hidden
1,Müller,Jörg,0201,Legal,Köln,
2,Li,Bo,202,IT,Bonn,
3,Wu,Mei,203,IT,Bonn,yes
4,Yu,Kai,204,IT,Bonn,
5,van der Berg,Eva,205,,,
6,Ng,Al,206,,,
7,,Cy,207,,,
"""


def unpacked(name, folder):
    (folder / name).write_bytes(gzip.decompress((RELEASED / f"{name}.gz").read_bytes()))
    return folder / name


def assert_whole(store, folder):
    listings, log = list(store.listings()), CallLog(store)
    assert [each.id for each in listings] == [1, 2, 3, 5, 6, 7]
    for export in ("listings.json", "listings.csv"):
        assert [each._replace(recording="", identity="", id=0) for each in listings] == [
            each._replace(id=0) for each in read_directory(RELEASED / export)
        ]
    assert store.recording(listings[0].recording) == b"RIFF recorded name"
    assert set(store.origin(2).edited) == {"number", "aliases", "surname_pronunciation"}
    assert (lookup(store, "Lee").listings[0].id, lookup(store, "Cy").notes[0][0]) == (2, "staff.csv")
    call = log.get(1)
    assert (call.number, call.wanted_id, call.turns[0].candidates[0].listing_id) == ("299", 1, 2)
    assert log.audio(1, 0) == b"RIFF caller"
    assert [hour.calls for hour in log.hours(datetime(2026, 1, 1, tzinfo=UTC))] == [1]

    (folder / "staff.csv").write_text(STAFF, encoding="utf-8")
    report = import_file(store, folder / "staff.csv")
    assert ([(each.id, each.hidden) for each in report.added], report.unchanged) == ([(4, True)], 5)
    assert store.edit(2, numbers={"mobile": "0171"}).number == "299"
    assert store.revert(2)[:3] == ("Li", "Bo", "202")


def test_a_released_database_opens_whole(tmp_path):
    with Store.open(f"sqlite:///{unpacked('namedial.db', tmp_path)}") as store:
        assert_whole(store, tmp_path)


def test_a_released_backup_restores_whole_and_stays_as_it_was(store, tmp_path):
    backup = unpacked("backup.db", tmp_path)
    before = backup.read_bytes()
    restore(store, backup)
    assert_whole(store, tmp_path)
    assert backup.read_bytes() == before


def test_numbers_that_a_release_should_not_have_trusted_are_marked_until_the_next_import(tmp_path):
    """Release 9dee943 made this database with `namedial import private.csv`."""

    def numbers():
        return [(each.number, each.number_label, each.labelled("home")) for each in store.listings()]

    with Store.open(f"sqlite:///{unpack(SECOND, 'private.db', tmp_path / 'private.db')}") as store:
        desk, at_home, nothing = ("201", "", "01632960121"), (None, "", "01632960123"), (None, "", None)
        mobile, long = "07700900122", "02079460125"
        assert numbers() == [desk, (mobile, "unknown", None), at_home, nothing, (long, "unknown", None)]
        import_file(store, RELEASED / "private.csv")
        assert numbers() == [desk, (mobile, "mobile", None), at_home, nothing, (long, "", None)]
