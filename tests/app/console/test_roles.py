"""Every route against every role."""

import re
import shutil
from pathlib import Path

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient
from typer.testing import CliRunner

from namedial.app.commands import operations
from namedial.app.console.access.accounts import Accounts

OPEN = {"GET /healthz", "GET /metrics", "GET /login", "POST /login", "POST /logout"}

# Each route with the least role that may use it, and "audio" where it needs that right too.
ROUTES = """
GET /  viewer
GET /live  viewer
GET /reference  viewer
GET /try  editor
GET /api/openapi.json  viewer
GET /api/status  viewer
GET /api/history  viewer
GET /api/handovers  viewer
POST /api/trials  editor
POST /api/trials/{call_id}/audio  editor
DELETE /api/trials/{call_id}  editor

GET /calls  viewer
GET /calls/marked.zip  viewer audio
GET /calls/{call}  viewer
POST /calls/{call}/wanted  editor
POST /calls/{call}/labels  editor
GET /calls/delete  administrator
POST /calls/delete  administrator
POST /calls/{call}/delete  administrator
GET /reports  viewer
GET /names  viewer
POST /names/{listing}/dismiss  editor
POST /names/listen  editor
GET /requests  viewer audio
GET /api/requests  viewer audio
POST /api/listings/{listing}/examples  editor
POST /requests/examples  editor
POST /listings/{listing}/pronunciation  editor
GET /api/calls  viewer
GET /api/calls/marked.zip  viewer audio
GET /api/calls/{call}  viewer
GET /api/calls/{call}/turns/{turn}/audio  viewer audio
PUT /api/calls/{call}/wanted  editor
DELETE /api/calls  administrator
DELETE /api/calls/{call}  administrator
GET /api/report  viewer
GET /api/report.csv  viewer
POST /api/pronunciations/{listing}/accept  editor
POST /api/pronunciations/{listing}/dismiss  editor
GET /api/confusions  viewer
GET /api/pronunciations  viewer
POST /api/pronunciations  editor

GET /listings  viewer
GET /listings/new  editor
POST /listings/new  editor
GET /listings/{listing}  viewer
POST /listings/{listing}  editor
POST /listings/{listing}/revert  editor
POST /listings/{listing}/remove  editor
GET /api/listings  viewer
POST /api/listings  editor
GET /api/listings/{listing}  viewer
PATCH /api/listings/{listing}  editor
DELETE /api/listings/{listing}  editor
DELETE /api/listings/{listing}/edits  editor
GET /api/listings/{listing}/voice  viewer
GET /api/listings/{listing}/recording  viewer
PUT /api/listings/{listing}/recording  editor
DELETE /api/listings/{listing}/recording  editor

GET /changes  viewer
GET /changes/{change}  viewer
POST /changes/{change}/undo  editor
GET /api/changes  viewer
GET /api/changes/{change}  viewer
GET /api/changes/{change}/listings  viewer
POST /api/changes/{change}/undo  editor

GET /check  viewer
POST /check  editor
POST /check/stop  editor
GET /api/check  viewer
POST /api/check  editor
DELETE /api/check  editor
GET /api/check/findings  viewer
GET /check/findings/{key}  viewer
POST /check/findings/{key}  editor
GET /api/check/findings/{key}  viewer
PUT /api/check/findings/{key}/dismissed  editor
DELETE /api/check/findings/{key}/dismissed  editor

GET /test-calls  viewer
POST /test-calls  editor
POST /test-calls/stop  editor
GET /api/test-calls  viewer
POST /api/test-calls  editor
DELETE /api/test-calls  editor
GET /api/test-calls/results  viewer

GET /announcements  viewer
POST /announcements  administrator
POST /announcements/end  administrator
GET /api/announcements  viewer
PUT /api/announcements  administrator
DELETE /api/announcements  administrator
GET /api/announcements/voice  viewer
GET /api/voice  viewer

GET /rotas  viewer
POST /rotas  editor
GET /rotas/{role}  viewer
POST /rotas/{role}  editor
POST /rotas/{role}/remove  editor
POST /rotas/{role}/calendar  administrator
POST /rotas/{role}/upload  editor
POST /rotas/{role}/shifts  editor
POST /rotas/{role}/shifts/{shift}/remove  editor
POST /rotas/{role}/titles  editor
POST /rotas/{role}/titles/forget  editor
GET /api/rotas  viewer
POST /api/rotas  editor
GET /api/rotas/{role}  viewer
PATCH /api/rotas/{role}  editor
DELETE /api/rotas/{role}  editor
PUT /api/rotas/{role}/calendar  administrator
PUT /api/rotas/{role}/upload  editor
POST /api/rotas/{role}/shifts  editor
DELETE /api/rotas/{role}/shifts/{shift}  editor
PUT /api/rotas/{role}/titles  editor
DELETE /api/rotas/{role}/titles  editor

GET /imports  administrator
POST /imports  administrator
GET /imports/{upload}  administrator
POST /imports/{upload}  administrator
POST /imports/{upload}/choices  administrator
POST /sources/remove  administrator
POST /sources/undo  administrator
GET /api/imports/{upload}  administrator
GET /api/imports/{upload}/changes  administrator
DELETE /api/sources  administrator
POST /api/imports  administrator
POST /api/imports/{upload}  administrator
"""
TABLE = [line.split() for line in ROUTES.splitlines() if line]
RANKS = ["viewer", "editor", "administrator"]


def ask(client, method, path, **options):
    """Of something that is not there, and with a body that no route takes."""
    return client.request(method, re.sub("{.*?}", "999999", path), follow_redirects=False, **options)


def test_the_table_has_every_route(app):
    routes = {
        f"{method} {each.path}" for each in iter_route_contexts(app.routes) for method in each.methods or ()
    }
    assert routes - OPEN - {"HEAD /api/openapi.json"} == {f"{method} {path}" for method, path, *_ in TABLE}


@pytest.mark.parametrize("audio", [False, True])
@pytest.mark.parametrize("role", RANKS)
def test_a_route_admits_exactly_its_roles(app, site, signed_in, monkeypatch, role, audio):
    monkeypatch.setattr(site.learning, "start", lambda *_: None)
    monkeypatch.setattr(site.check, "start", lambda *_: None)
    person = signed_in("pat", role, audio)
    person.headers["X-CSRF-Token"] = person.csrf
    token = site.accounts.new_token("program", role, audio)
    for client in (person, TestClient(app, headers={"Authorization": f"Bearer {token}"})):
        for method, path, least, *hearing in TABLE:
            allowed = RANKS.index(role) >= RANKS.index(least) and (audio or not hearing)
            status = ask(client, method, path, params={"rate": 1}).status_code
            assert status != 401 and (status != 403) == allowed, (method, path, status)


def test_every_route_needs_an_account_and_every_change_the_sessions_token(stranger, admin, site):
    revision = site.store.revision()
    for method, path, *_ in TABLE:
        refusal = ask(stranger, method, path)
        assert refusal.status_code == 401 or refusal.headers["location"].startswith("/login"), path
        if method != "GET":
            assert ask(admin, method, path, headers={"X-CSRF-Token": "wrong"}).status_code == 403, path
    assert site.store.revision() == revision


def test_the_api_page_gives_each_routes_role(admin):
    rows = re.findall(
        r'">(\w+)</b><code>(.*?)</code>.*?class="tag">(.*?)<', admin.get("/reference").text, re.S
    )
    wanted = {(method, path, " with ".join(role).capitalize()) for method, path, *role in TABLE}
    assert set(rows) == {
        *(each for each in wanted if each[1].startswith("/api/") and "openapi" not in each[1]),
        *(("GET", path, "No token") for path in ("/healthz", "/metrics")),
    }


def test_a_calls_page_has_no_audio_without_the_right(signed_in, add_call):
    path = f"/calls/{add_call()}"
    assert "/turns/0/audio" in signed_in("ann", "viewer", audio=True).get(path).text
    assert "/turns/0/audio" not in signed_in("ben", "administrator", audio=False).get(path).text


def test_a_lesser_role_applies_at_once(admin, site):
    site.accounts.set_rights("admin", "viewer")
    assert admin.get("/api/calls").status_code == 401


def test_accounts_from_before_roles_are_administrators_who_may_hear(tmp_path):
    accounts = Accounts(Path(shutil.copy(Path(__file__).with_name("accounts_format_1.json"), tmp_path)))
    assert accounts.by_password("ada", "correct horse battery")
    accounts.new_token("new", "viewer")
    rights = [(each.name, each.may("administer"), each.may("hear")) for each in accounts.all()]
    assert rights == [("ada", True, True), ("robot", True, True), ("new", False, False)]


def test_accounts_with_roles_keep_them(tmp_path):
    accounts = Accounts(Path(shutil.copy(Path(__file__).with_name("accounts_format_2.json"), tmp_path)))
    assert accounts.by_password("pat", "correct horse battery")
    accounts.new_token("new")
    assert [(each.name, each.role, each.audio) for each in accounts.all()] == [
        ("ada", "administrator", True),
        ("pat", "editor", True),
        ("robot", "administrator", True),
        ("new", "viewer", False),
    ]


def test_the_command_sets_rights_and_a_new_secret_keeps_them(tmp_path, monkeypatch):
    monkeypatch.setenv("NAMEDIAL_CONSOLE__ACCOUNTS_FILE", str(tmp_path / "accounts.json"))

    def rights(command):
        assert CliRunner().invoke(operations.accounts, command.split(), "a long password\n").exit_code == 0
        last = Accounts(tmp_path / "accounts.json").all()[-1]
        return last.role, last.audio

    assert rights("token early") == ("viewer", False)
    assert rights("add ada") == ("administrator", True)
    assert rights("add ben") == rights("token script") == ("viewer", False)
    assert rights("add ada") == rights("add cy --role administrator") == ("administrator", True)
    assert rights("set ada --role editor") == rights("add ada") == ("editor", False)
    assert rights("set ada --audio") == ("editor", True)
    assert rights("set ada --role viewer") == ("viewer", True)
    assert rights("token robot --role viewer") == rights("token robot") == ("viewer", False)
