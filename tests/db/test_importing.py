import signal
import subprocess
import sys

import pytest

from namedial.db.errors import DirectoryError
from namedial.db.importing import importer as importing
from namedial.db.importing.importer import NeedsForce
from namedial.db.importing.readers.reading import ReadOptions
from namedial.db.listings.listing import Listing
from namedial.db.listings.search import search
from namedial.db.listings.store import Store

STAFF = ["Li,Bo,1,IT", "Wu,Mei,2,IT", "Schmidt,Eva,3,Legal", "Schmidt,Eva,4,Sales", "Yu,Kai,5,IT"]

KILLED_IMPORT = """
import os, pathlib, signal, sys
from sqlalchemy import Engine, event
from namedial.db.importing import importer as importing
from namedial.db.listings import store

@event.listens_for(Engine, "after_cursor_execute")
def die(connection, cursor, statement, *_):
    if statement.startswith(sys.argv[3]):
        os.kill(os.getpid(), signal.SIGKILL)

importing._REINDEX_ROWS = 0
importing.import_file(store.Store.open(sys.argv[1]), pathlib.Path(sys.argv[2]), force=True)
"""


def ids(store):
    return {f"{each.name} {each.number}": each.id for each in store.listings()}


def test_a_second_import_reports_each_kind_of_change(store, load):
    load(*STAFF)
    report = load("Ng,Al,6,IT", ",Cy,7,IT", "Li,Bo,9,IT", *STAFF[1:4])
    assert [each.name for each in report.added] == ["Al Ng"]
    assert [(old.number, new.number) for old, new in report.changed] == [("1", "9")]
    assert [each.name for each in report.removed] == ["Kai Yu"]
    assert (report.skipped, report.unchanged, store.count()) == (1, 3, 5)
    assert ids(store) == {"Bo Li 9": 1, "Mei Wu 2": 2, "Eva Schmidt 3": 3, "Eva Schmidt 4": 4, "Al Ng 6": 6}


def test_a_dry_run_reports_the_same_and_changes_nothing(store, load):
    for rows in (STAFF, ["Ng,Al,6,IT", "Li,Bo,9,IT", *STAFF[1:4]]):
        before = store.snapshot(), store.sources()
        preview = load(*rows, dry_run=True)
        assert (store.snapshot(), store.sources()) == before
        assert preview == load(*rows)


def test_identities_follow_people_not_rows_or_numbers(store, load):
    load(*STAFF)
    load("Schmidt,Eva,8,Sales", "Schmidt,Eva,7,Legal", "Wu,Mei,1,IT", "Yu-Meyer,Kai,5,IT", "Ng,Al,2,IT")
    assert ids(store) == {
        "Mei Wu 1": 2,
        "Eva Schmidt 7": 3,
        "Eva Schmidt 8": 4,
        "Kai Yu-Meyer 5": 5,
        "Al Ng 2": 6,
    }


def test_a_sources_own_key_follows_a_marriage_but_not_a_renumbering(store, load):
    header = "ID,Surname,Given,Phone"
    load("1,Li,Bo,1", "2,Wu,Mei,2", header=header)
    load("1,Wu,Mei,2", "2,Li,Bo,1", header=header)
    load("1,Novak,Mei,8", "2,Li,Bo,1", header=header)
    assert ids(store) == {"Bo Li 1": 1, "Mei Novak 8": 2}


def test_edits_survive_while_other_fields_follow_the_source(store, load):
    load(*STAFF)
    store.edit(1, hidden=True, aliases=["Lee"], surname_pronunciation="LEE", department="Labs")
    edited = store.set_recording(1, b"RIFF")
    assert load(*STAFF).unchanged == 5
    load("Li,Bo,9,Sales", *STAFF[1:])
    assert store.get(1) == edited._replace(number="9")
    assert store.recording(edited.recording) == b"RIFF"
    assert store.revert(1) == Listing("Li", "Bo", "9", "Sales", identity=edited.identity, id=1)


def test_edits_apply_again_when_someone_comes_back(store, load):
    load(*STAFF)
    hidden = store.edit(1, hidden=True)
    assert len(load(*STAFF[1:]).removed) == 1
    assert (search(store, "li").items, store.count(), load(*STAFF[1:]).removed) == ([], 4, [])
    assert load(*STAFF).added == [hidden] == search(store, "li").items


def test_whoever_is_hidden_here_stays_hidden(store, load):
    load("Li,yes", header="Surname,Hidden")
    store.edit(1, hidden=True)
    load("Li,no", header="Surname,Hidden")
    assert store.get(1).hidden


def test_a_new_surname_drops_the_sound_of_the_old_one_and_says_so(store, load):
    load(*STAFF)
    store.edit(5, surname_pronunciation="YOO", given_pronunciation="KY")
    store.edit(3, surname_pronunciation="SHMIT")
    report = load(*STAFF[:2], "Schmitt,Eva,3,Legal", STAFF[3], "Yu-Meyer,Kai,5,IT")
    assert store.get(3).surname_pronunciation == "SHMIT"
    assert (store.get(5).surname_pronunciation, store.get(5).given_pronunciation) == ("", "KY")
    assert "“Surname sounds like”" in report.notes[0].reason


def test_sources_live_side_by_side_and_doubles_are_pointed_out(store, load):
    store.add(Listing("Reception"))
    load(*STAFF)
    assert "--source 'staff.csv'" in str(load(STAFF[0], "Ng,Al,6", name="copy.csv").remarks[-1])
    load("Ng,Al,6", name="newer.csv", source="copy.csv", force=True)
    assert [source[:2] for source in store.sources()] == [("staff.csv", 5), ("copy.csv", 1)]
    assert (store.remove_source("staff.csv"), store.count()) == (5, 2)
    assert [each.name for each in store.listings()] == ["Reception", "Al Ng"]


def test_removing_more_than_a_fifth_or_every_number_needs_force(store, load):
    load(*STAFF)
    before = store.snapshot()
    with pytest.raises(NeedsForce, match="2 of the 5") as refusal:
        load(*STAFF[:3])
    assert len(refusal.value.report.removed) == 2
    with pytest.raises(NeedsForce, match="without their number"):
        load(*STAFF, header="Surname,Given name,Poste,Department")
    assert store.snapshot() == before
    assert len(load(*STAFF[:3], force=True).removed) == 2


@pytest.mark.parametrize(
    ("newcomer", "is_same"),
    [
        ("Goldstein,David", False),
        ("Underwood,Diane", False),
        ("Underwod,David", True),
        ("Underwood,D.", True),
        ("Underwood-Li,David", True),
    ],
)
def test_a_newcomer_on_a_leavers_extension_inherits_nothing(store, load, newcomer, is_same):
    load("Underwood,David,6,IT", *STAFF)
    store.edit(1, hidden=True, aliases=["Woody"])
    report = load(f"{newcomer},6,IT", *STAFF)
    (now,) = search(store, "6").items
    assert (now.id == 1, now.hidden, bool(now.aliases)) == (is_same,) * 3
    assert ("none of their edits" in str(report.notes)) == (newcomer == "Goldstein,David")


def test_a_change_that_an_edit_overrides_is_reported_once(store, load):
    load(*STAFF)
    store.edit(1, number="77")
    (note,) = load("Li,Bo,9,IT", *STAFF[1:]).notes
    assert note.reason == "the source's number is now 9, but the edit made here stays: 77"
    assert load("Li,Bo,9,IT", *STAFF[1:]).notes == []


def test_a_copy_under_another_name_is_caught_before_it_reveals_anyone(store, load):
    load(*STAFF)
    store.edit(1, hidden=True)
    with pytest.raises(NeedsForce, match=r"--source 'staff\.csv'") as refusal:
        load(*STAFF[:4], "Ng,Al,6,IT", name="staff (1).csv")
    assert (refusal.value.other_source, store.count(), len(store.sources())) == ("staff.csv", 5, 1)
    assert "hidden as listing 1" in refusal.value.report.notes[0].reason
    assert len(load(*STAFF, name="staff (1).csv", force=True).added) == 5


@pytest.mark.parametrize(
    ("column", "cell", "loss"),
    [("Site", "North", "site"), ("Mobile", "0171", "mobile number"), ("Hidden", "yes", "hidden flag")],
)
def test_emptying_a_field_in_over_a_fifth_needs_force(load, column, cell, loss):
    def filled(count):
        rows = (f"{row},{cell if at < count else ''}" for at, row in enumerate(STAFF))
        return load(*rows, header=f"Surname,Given name,Phone,Department,{column}")

    filled(3)
    assert len(filled(2).changed) == 1
    with pytest.raises(NeedsForce, match=f"2 of the 5 .* without their {loss}"):
        filled(0)


def test_a_source_remembers_its_columns_and_encoding_until_told_to_forget(store, tmp_path):
    def load(encoding, header="Nom,Poste,Lieu", **options):
        (tmp_path / "staff.csv").write_bytes(f"{header}\nErdős,1,Győr".encode(encoding))
        return importing.import_file(store, tmp_path / "staff.csv", **options)

    load("cp1250", options=ReadOptions({"surname": "Nom", "city": "Lieu"}, "cp1250"))
    load("cp1250", options=ReadOptions({"number": "Poste"}))
    assert (load("utf-8").unchanged, load("cp1250").unchanged) == (1, 1)
    assert store.get(1)[:5] == ("Erdős", "", "1", "", "Győr")
    with pytest.raises(DirectoryError, match=r"remembers: surname from 'Nom'.*--afresh"):
        load("utf-8", "Surname,Phone,City")
    assert load("utf-8", "Surname,Phone,City", afresh=True).unchanged == 1
    assert load("utf-8", "Surname,Phone,City").columns["city"] == "City"


def test_a_fault_in_the_last_row_changes_nothing(store, load):
    with pytest.raises(DirectoryError, match="row 7"):
        load(*STAFF, "Ng,Al,4.4E+11")
    assert (store.count(), store.sources()) == (0, [])


def test_an_unreadable_pronunciation_is_left_out_and_reported(store, load):
    report = load("Li,Lee", header="Surname,Phonetic Last Name", check_pronunciation=int)
    assert store.get(1).surname_pronunciation == ""
    assert "pronunciation" in report.notes[0].reason


def test_a_server_reads_the_old_directory_until_a_large_import_commits(store, url, load, monkeypatch):
    monkeypatch.setattr(importing, "_REINDEX_ROWS", 0)
    load(*STAFF)
    before, seen = store.snapshot(), {}
    with Store.open(url) as server:

        def look(stage, done, total):
            seen[stage, done] = (server.snapshot(), search(server, "ng").items)

        load(*STAFF, *(f"Ng,Al,{at}" for at in range(2345)), progress=look)
        assert ("Writing", 2000) in seen
        assert all(view == (before, []) for view in seen.values())
        assert server.count() == len(server.snapshot()[1]) == 2350
        assert [each.number for each in search(server, "2344").items] == ["2344"]


@pytest.mark.parametrize("statement", ["DELETE FROM listings", "DELETE FROM notes"])
def test_a_killed_import_loses_nothing(store, url, load, tmp_path, statement):
    load(*STAFF)
    before = store.snapshot()
    store.close()
    (tmp_path / "staff.csv").write_text("Surname,Phone\n" + "".join(f"Ng,{at}\n" for at in range(3000)))
    command = [sys.executable, "-c", KILLED_IMPORT, url, tmp_path / "staff.csv", statement]
    assert subprocess.run(command, check=False).returncode == -signal.SIGKILL
    assert store.snapshot() == before
    assert load(*STAFF).unchanged == 5
