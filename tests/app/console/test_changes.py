"""The history of the directory, on its pages, in the API and by its command."""

from typer.testing import CliRunner

from namedial.app.cli import cli


def test_each_way_of_changing_names_its_author(admin, api, settings):
    api.patch("/api/listings/1", json={"number": "2999", "city": ""})
    admin.submit("/listings/new", surname="Quimby", number="2900")
    CliRunner().invoke(cli, ["listing", "hide", "2", "--db", settings.db])
    command, console, program, _ = api.get("/api/changes").json()["items"]
    assert [(each["author"], each["channel"]) for each in (console, program)] == [
        ("admin", "console"),
        ("robot", "api"),
    ]
    assert command["channel"] == "command"
    assert api.get(f"/api/changes/{program['id']}/listings").json()["items"][0]["fields"] == [
        {"field": "number", "old": "2001", "new": "2999"},
        {"field": "city", "old": "Boston", "new": ""},
    ]
    own = admin.get("/changes?listing=1").text
    assert "<del>2001</del>" in own and "<ins>2999</ins>" in own and "Imported demo.csv" in own
    assert "Quimby" not in own and "Quimby" in admin.get("/changes").text


def test_an_editor_undoes_an_edit_but_no_import(signed_in, site):
    editor = signed_in("eve", "editor")
    site.store.edit(1, number="2999")
    assert "Undid change 2" in editor.submit("/changes/2/undo").text and site.store.get(1).number == "2001"
    assert "undone already" in editor.submit("/changes/2/undo").text
    assert "Undo this change" not in editor.get("/changes/1").text
    assert editor.submit("/changes/1/undo").status_code == 403 and site.store.count()


def test_a_refused_undo_links_to_the_change_in_its_way(admin, site):
    for change in ({"closed_number": "7"}, {"closed_number": "8"}, {"city": "Reno"}, {"closed_number": "9"}):
        site.store.edit(1, **change)
    admin.submit("/changes/5/undo")
    page = admin.submit("/changes/2/undo").text
    assert "“Number when closed” of Anna Meyer" in page and '<a href="/changes/3">Open change 3</a>' in page


def test_the_command_lists_shows_undoes_and_forgets(site, settings):
    def history(*words):
        return (
            CliRunner().invoke(cli, ["history", *words, "--db", settings.db], catch_exceptions=False).stdout
        )

    site.store.edit(1, number="2999")
    assert [line.split()[0] for line in history("list", "--listing", "1").splitlines()] == ["2", "1"]
    assert "#1 Anna Meyer: number was 2001, now 2999" in history("show", "2")
    assert len(history("show", "1").splitlines()) == 1 + site.store.count()
    assert "undo of 2" in history("undo", "2") and site.store.get(1).number == "2001"
    assert ": 3." in history("forget", "--before", "2999-01-01") and history("list") == ""
