import gc
import json
import sys

import numpy as np
import pytest
import soundfile

from namedial.app.cli import main
from namedial.db.importing.files import DEMO

STAFF = "Surname,Given name,Phone\nMeyer,Anna,0201\nNguyen,Linh,\n,Cornelius,203\n[red]Li,Bo,204\n"


@pytest.fixture
def namedial(monkeypatch, capsys, tmp_path):
    """Runs the command in a folder of its own. Gives its output, or its one message if it is to fail."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NAMEDIAL_DB", "sqlite:///test.db")
    (tmp_path / "staff.csv").write_text(STAFF)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["namedial", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        output = capsys.readouterr()
        assert ending.value.code == status, output.err
        return (output.err or output.out).splitlines()[-1] if status else output.out

    yield run
    gc.unfreeze()


def listings(namedial, *options):
    return json.loads(namedial("export", *options))["listings"]


def test_import_reports_and_a_dry_run_shows_the_same(namedial, tmp_path):
    preview = namedial("import", "staff.csv", "--dry-run")
    assert not (tmp_path / "test.db").exists()
    report = namedial("import", "staff.csv")
    assert preview == report.rstrip() + " A dry run: nothing was changed.\n"
    assert "3 added, 0 changed, 0 removed, 1 skipped" in report
    assert "row 4 (Cornelius): it has no surname" in report
    assert "Bo [red]Li" in report
    assert listings(namedial)[:2] == [
        {"surname": "Meyer", "given": "Anna", "number": "0201", "id": 1},
        {"surname": "Nguyen", "given": "Linh", "number": None, "id": 2},
    ]


def test_a_shrunken_file_needs_force(namedial, tmp_path):
    namedial("import", "staff.csv")
    (tmp_path / "new.csv").write_text("Nom;Poste\nAnna Meyer;0201\n")
    command = [
        "import",
        "new.csv",
        "--source",
        "staff.csv",
        "--column",
        "name=Nom",
        "--column",
        "number=Poste",
    ]
    assert "--force" in namedial(*command, status=2)
    assert "2 removed" in namedial(*command, "--force")


@pytest.mark.parametrize("form", ["json", "csv", "vcf"])
def test_the_demo_comes_back_through_export_and_import(namedial, tmp_path, form):
    namedial("import", DEMO)
    (tmp_path / "out").write_bytes(namedial("export", "--format", form).encode())
    namedial("import", "out", "--db", "sqlite:///copy.db")
    assert listings(namedial, "--db", "sqlite:///copy.db") == listings(namedial)


def test_lookup_forgives_typing_and_explains(namedial):
    namedial("import", "staff.csv")
    namedial("listing", "hide", "Anna Meyer")
    assert "cannot be reached: hidden" in namedial("lookup", "ana", "meier")
    assert "cannot be reached: no number" in namedial("lookup", "Ngyuen")
    assert "skipped at import (staff.csv, row 4)" in namedial("lookup", "cornelius")
    assert "None of the 3 listings" in namedial("lookup", "Zimmermann", status=1)
    namedial("listing", "unhide", "#1")
    assert "cannot" not in namedial("lookup", "0201")


def test_a_listing_is_added_edited_reverted_and_removed(namedial, tmp_path):
    namedial("import", "staff.csv")
    soundfile.write(tmp_path / "name.wav", np.sin(np.arange(16000) / 9) / 2, 16000)
    namedial("listing", "add", "Radiology", "--service", "--number", "300", "--alias", "X-ray", "--internal")
    namedial("listing", "edit", 2, "--pronunciation", "WIN", "--no-announce", "--recording", "name.wav")
    namedial("import", "staff.csv")
    found = listings(namedial)
    assert (found[1]["surname_pronunciation"], found[1]["announce"]) == ("WIN", False)
    assert found[3].items() >= {"service": True, "public": False, "aliases": ["X-ray"]}.items()
    assert namedial("listing", "show", 2).count("(edited here)") == 3
    assert "edited" not in namedial("listing", "revert", 2)
    namedial("listing", "remove", "radiology")
    assert "3 listings" in namedial("listing", "sources")
    namedial("listing", "remove-source", "staff.csv", "--force")
    assert listings(namedial) == []


def test_backup_and_restore_use_the_database_of_the_settings(namedial, tmp_path, monkeypatch):
    namedial("import", "staff.csv")
    namedial("backup", "saved")
    saved = listings(namedial)
    monkeypatch.delenv("NAMEDIAL_DB")
    (tmp_path / "namedial.toml").write_text('db = "sqlite:///other.db"')
    assert "3 listings" in namedial("restore", "saved", "--config", "namedial.toml")
    assert listings(namedial, "--db", "sqlite:///other.db") == saved


def test_sync_takes_its_server_from_the_settings(namedial, tmp_path):
    table = '[ldap]\nurl = "ldaps://127.0.0.1:1"\nbase = "dc=example"\npassword_file = "missing"'
    (tmp_path / "namedial.toml").write_text(table)
    assert str(tmp_path / "missing") in namedial("sync", "--config", "namedial.toml", status=2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("import missing.csv", "missing.csv"),
        ("import staff.csv --db nonsense", "database URL"),
        ("import staff.csv --db sqlite:///staff.csv", "not a database"),
        ("import staff.csv --column Phone", "FIELD=HEADER"),
        ("export --format pdf", "json, csv, vcf"),
        ("sync", "[ldap]"),
        ("backup saved", "no database"),
        ("restore staff.csv", "not a file that"),
        ("listing add Li --number five", "number"),
        ("listing add Li --pronunciation 123", "pronunciation"),
        ("listing add Li --recording staff.csv", "not audio"),
        ("listing edit 7 --city Boston", "no listing 7"),
        ("listing edit 7", "what to change"),
        ("listing hide Nobody", "No listings"),
        ("listing remove-source staff.csv", "--force"),
    ],
)
def test_a_mistake_gets_one_message_and_changes_nothing(namedial, tmp_path, arguments, cause):
    assert cause in namedial(*arguments.split(), status=2)
    assert (listings(namedial), (tmp_path / "staff.csv").read_text()) == ([], STAFF)


def test_further_numbers_hours_and_messages_are_edited_and_exported(namedial):
    namedial("listing", "add", "Pharmacy", "--number", "1", "--mobile", "0171", "--labelled", "Night line=2")
    namedial("listing", "edit", "1", "--pager", "77", "--mobile", "", "--hours", "Mon-Fri 08:00-17:00")
    assert "night line 2, pager 77" in namedial("listing", "edit", "1", "--closed-message", "Call again.")
    namedial("listing", "add", "Visiting hours", "--message", "Two to six.")
    pharmacy, visiting = listings(namedial)
    assert pharmacy["numbers"] == {"night line": "2", "pager": "77"}
    assert (pharmacy["hours"], visiting["message"]) == (["mon-fri 08:00-17:00"], "Two to six.")
    assert "cannot be reached" not in namedial("lookup", "visiting")
    assert "mon-fri 08:00-17:00" in namedial("listing", "edit", "1", "--hours", "always", status=2)
    assert "LABEL=NUMBER" in namedial("listing", "edit", "1", "--labelled", "77", status=2)


def test_check_lists_the_worst_first_and_fails_only_on_a_fault(namedial, tmp_path):
    assert "no listings" in namedial("check", status=2)
    report = namedial("check", "staff.csv")
    assert report.startswith("warning  Linh Nguyen (#2) has no number.\n         Remedy: Give it a “Main")
    namedial("import", "staff.csv")
    assert json.loads(namedial("check", "--json"))["findings"][0]["listing_ids"] == [2]
    namedial("listing", "add", "Meyer", "--given", "Anna", "--number", "7")
    assert namedial("check", status=1).startswith("4 listings. Faults: 1")
