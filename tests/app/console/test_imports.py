"""Previews of an uploaded file, their import, and sources."""

import re
from typing import get_args

import pytest

from namedial.app.console.imports import uploads as imports
from namedial.app.console.imports.advice import on_page
from namedial.app.console.shown_database import ShownDatabase
from namedial.db.database import demo_url
from namedial.db.importing.advice import ImportOption
from namedial.db.importing.files import DEMO

STAFF = b"Surname,Given name,Extension\nQuimby,Pat,2900\nRoe,Sam,2901\n"


@pytest.fixture(autouse=True)
def at_hand(monkeypatch, request):
    """Imports run in this process, which is quicker."""
    if "apart" not in request.node.name:
        monkeypatch.setattr(imports, "run_job", lambda function, *arguments: function(*arguments))


def staff(count, number=lambda at: 3000 + at):
    rows = [
        f"Quimby{'abcdefghijk'[at // 11]}{'abcdefghijk'[at % 11]},Pat,{number(at)}" for at in range(count)
    ]
    return {"file": ("staff.csv", "\n".join(["Surname,Given name,Extension", *rows]).encode())}


def load(api, files):
    api.post(f"/api/imports/{api.post('/api/imports', files=files).json()['id']}").raise_for_status()


def test_an_import_changes_nothing_until_its_preview_is_accepted(admin, api, site):
    preview = admin.submit("/imports", {"file": ("..\\../staff.csv", STAFF)})
    assert "Pat Quimby" in preview.text and site.store.count() == 312
    for _ in range(2):
        assert "This is what changed" in admin.submit(preview.url.path).text
    assert [(source.name, source.listings) for source in site.store.sources()][1:] == [("staff.csv", 2)]
    last = api.get("/api/changes").json()["items"][0]
    assert (last["id"], last["author"], last["source"], last["added"]) == (2, "admin", "staff.csv", 2)


def test_a_value_that_is_left_out_is_named_as_on_the_form(admin):
    table = b"Surname,Extension,After hours number\nRoe,3001,call me\nDoe,3002,3003\n"
    page = admin.submit("/imports", {"file": ("staff.csv", table)}).text
    assert "left out “Number when closed”" in page


def test_a_preview_names_columns_and_remembered_choices_as_on_the_form(admin, api):
    file = {"file": ("a.csv", b"Surname,Extension,Night\nRoe,12,13\n")}
    first = api.post("/api/imports", files=file, data={"columns": "closed_number=Night"}).json()
    api.post(f"/api/imports/{first['id']}")
    assert admin.submit("/imports", file).text.count("“Number when closed” from") == 2


def test_an_import_that_removes_much_needs_force(api, site):
    preview = api.post("/api/imports", files={"file": (DEMO.name, STAFF)}).json()
    assert preview["warning"].startswith("This would remove 312") and len(preview["removed"]["first"]) == 50
    assert api.post(f"/api/imports/{preview['id']}").status_code == 400 and site.store.count() == 312
    assert api.post(f"/api/imports/{preview['id']}?force=true").json()["applied"] and site.store.count() == 2


def test_erased_numbers_are_shown_as_such_with_a_warning(admin, api, site):
    load(api, staff(12))
    preview = admin.submit("/imports", staff(12, lambda at: "" if at < 10 else 3000 + at))
    assert len(re.findall(r'<del>30\d\d</del>.*<ins class="emptied">', preview.text)) == 10
    assert "despite the warning" in preview.text and "--force" not in preview.text
    assert admin.submit(preview.url.path).status_code == 400 and site.store.get(313).number == "3000"


def test_every_change_is_on_a_page(admin, api):
    load(api, staff(120))
    path = admin.submit("/imports", staff(120, lambda at: 5000 + at)).url.path
    pages = "".join(admin.get(f"{path}?show=changed&page={number}").text for number in range(1, 5))
    assert re.findall(r"<ins>(\d+)", pages) == [str(5000 + at) for at in range(120)]
    found = [api.get(f"/api{path}/changes?kind=changed").json()]
    while found[-1]["next"]:
        found.append(
            api.get(f"/api{path}/changes", params={"kind": "changed", "after": found[-1]["next"]}).json()
        )
    assert [len(each["items"]) for each in found] == [50, 50, 20]
    assert found[-1]["items"][-1]["fields"] == [{"field": "number", "old": "3119", "new": "5119"}]


def test_a_stale_preview_is_made_again_however_often_it_is_sent(admin, api, site):
    load(api, staff(10))
    old = admin.submit("/imports", staff(11)).url.path
    load(api, staff(12))
    for _ in range(2):
        new = admin.submit(old, force="true")
        assert "nothing was imported" in new.text and new.url.path != old and site.store.count() == 324
    assert "This is what changed" in admin.submit(new.url.path).text and site.store.count() == 323


def test_in_a_process_apart_only_a_change_that_matters_makes_a_preview_stale(api, site):
    first, second = (api.post("/api/imports", files=staff(count)).json()["id"] for count in (10, 11))
    site.store.edit(1, city="Reno")
    assert api.post(f"/api/imports/{first}").json()["applied"]
    stale = api.post(f"/api/imports/{second}")
    assert stale.status_code == 409 and api.get(stale.headers["location"]).json()["added"]["count"] == 1


def test_columns_and_the_source_are_chosen_without_uploading_again(admin, site):
    unread = admin.submit("/imports", {"file": ("a.csv", b"x,y\nRoe,12\nDoe,13\n")})
    assert "under Columns" in unread.text and "--column" not in unread.text and 'value="=y"' in unread.text
    choices = {"field": ["surname", "number", "city"], "column": ["=x", "=y", ""], "new_source": "Staff"}
    admin.submit(admin.submit(f"{unread.url.path}/choices", **choices).url.path)
    assert (site.store.get(314)[:3], site.store.origin(314).source) == (("Doe", "", "13"), "Staff")


def test_columns_can_be_named_and_old_uploads_are_dropped(api):
    upload = {
        "files": {"file": ("a.csv", b"x,y\nRoe,12\nDoe,13\n")},
        "data": {"columns": "surname=x, number=y"},
    }
    first, *_, last = (api.post("/api/imports", **upload).json() for _ in range(imports.KEPT_UPLOADS + 1))
    assert last["added"]["first"][0].items() >= {"name": "Roe", "detail": "12"}.items()
    assert api.post(f"/api/imports/{first['id']}").status_code == 404


def test_an_unreadable_file_is_named_as_it_was_uploaded(admin):
    answer = admin.submit("/imports", {"file": ("staff.pdf", b"%PDF-1.7")})
    assert answer.status_code == 400 and ">staff.pdf: this is a PDF" in answer.text


@pytest.mark.parametrize("name", get_args(ImportOption.__annotations__["name"]))
def test_each_option_has_words_for_the_page(name):
    option = ImportOption(name, "contacts" if name == "offer" else "")
    assert f"--{name}" in option.as_flag() and "--" not in on_page(option)


def test_a_file_that_may_hide_someone_is_asked_about_once(admin, api, site):
    file = {"file": ("a.csv", b"Surname,Phone,Status\nRoe,12,Active\nDoe,13,On leave\n")}
    assert "'Status=On leave'" in api.post("/api/imports", files=file).json()["detail"]
    asked = admin.submit("/imports", file)
    assert "It needs your answer" in asked.text and "Doe (row 3)" in asked.text
    assert admin.submit(asked.url.path).status_code == 400
    admin.submit(admin.submit(f"{asked.url.path}/choices", who="Status=On leave", answer="hide").url.path)
    assert [site.store.get(each).hidden for each in (313, 314)] == [False, True]
    assert api.post("/api/imports", files=file).json()["unchanged"] == 2


def undo_button(admin):
    """What "Undo the last import" of staff.csv would send."""
    form = r'name="read" value="([\d.]+)"><button class="small" name="name" value="staff.csv"'
    found = re.search(form, admin.get("/imports").text)
    return found and {"name": "staff.csv", "read": found[1]}


def test_the_last_import_is_undone_and_a_source_removed(admin, api, site):
    load(api, staff(10))
    load(api, staff(12))
    for count in (322, 312):
        admin.submit("/sources/undo", **undo_button(admin))
        assert site.store.count() == count
    read = site.store.sources()[0].refreshed.timestamp()
    page = admin.submit("/sources/remove", name=DEMO.name, read=read).text
    assert "The directory is empty, so calls are refused" in page and site.store.sources() == []


def test_an_administrator_of_an_empty_directory_is_led_to_the_import(stranger, site):
    site.store.remove_source(DEMO.name)
    answer = stranger.post("/login", data={"name": "admin", "password": "correct horse battery"})
    assert answer.headers["location"] == "/imports"


def test_every_page_names_its_database_and_the_demos_takes_a_file_only_knowingly(admin, api, site):
    paths = ("/", "/calls", "/listings/1", "/changes", "/imports", "/listings/99999")
    assert all(site.store.label in admin.get(path).text for path in paths)
    site.shown = ShownDatabase.of(
        site.settings.model_copy(update={"directory": DEMO, "db": demo_url()}), site.store
    )
    assert all("The demo’s database" in admin.get(path).text for path in (*paths, "/login"))
    preview = admin.submit("/imports", staff(2))
    assert "It will be missing" in preview.text
    assert "It will be missing" in api.get(f"/api{preview.url.path}").json()["remarks"][0]
    assert admin.submit(preview.url.path).status_code == 400 and site.store.count() == 312
    admin.submit(preview.url.path, into_demo="true")
    assert site.store.count() == 314 and api.delete(f"/api/sources?name={DEMO.name}").status_code == 400
