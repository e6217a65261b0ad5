"""Roles and rotas, in the console and on the command line."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from selenium.webdriver import Keys
from typer.testing import CliRunner

from namedial.app.cli import cli
from namedial.app.console.rotas import rota_api
from namedial.app.directory_check import numbers, rotas
from namedial.app.settings.site import Settings
from namedial.db.calls.record import TransferRecord
from namedial.db.rotas.troubles import look_ahead

from ...rig.calendars import calendar, event
from ...rig.network import eventually


def hours(count):
    return f"{datetime.now() + timedelta(hours=count):%Y-%m-%dT%H:%M}"


def version(page):
    return re.search(r'name="version" value="(\w+)"', page.text)[1]


def on_duty(api):
    return api.get("/api/rotas").json()[0]["duties"][0]["person"]


def test_an_editor_makes_a_role_uploads_its_rota_and_mends_it(signed_in, api):
    editor = signed_in("pat", "editor")
    page = editor.submit("/rotas", name="Duty <b>manager", number="desk")
    here = page.url.path
    assert "nobody has the duty" in page.text and "Inside only" in page.text and "<b>manager" not in page.text
    file = {"file": ("rota.ics", calendar(event("<i>ameyer")))}
    page = editor.submit(f"{here}/upload", files=file, version=version(page))
    assert "“&lt;i&gt;ameyer” names nobody" in page.text and not on_duty(api)
    editor.submit(f"{here}/titles", title="<i>ameyer", person="Anna Meyer (#1)")
    assert on_duty(api) == "Anna Meyer" and "Anna Meyer" in editor.get("/rotas").text
    page = editor.submit(f"{here}/shifts", person="#2", starts=hours(-2), ends=hours(3), last_day="")
    assert on_duty(api) == "Jon Maier" and "Entered by pat" in page.text
    editor.submit(re.search(r'action="([^"]*/shifts/\w+/remove)"', page.text)[1])
    assert on_duty(api) == "Anna Meyer"
    listing = editor.get(here.replace("rotas", "listings")).text
    assert "It is a role" in listing and "No number" not in listing
    assert "There are no roles" in editor.submit(f"{here}/remove").text


def test_a_form_keeps_a_followed_calendar(admin, api, tmp_path, monkeypatch):
    monkeypatch.setattr(rota_api, "run_job", lambda function, *arguments, limit: function(*arguments))
    (file := tmp_path / "rota.ics").write_bytes(calendar(event("Anna Meyer")))
    first = admin.submit("/rotas", name="Duty manager")
    here = first.url.path
    page = admin.submit(f"{here}/calendar", version=version(first), calendar=str(file), stale_hours="6")
    admin.submit(f"{here}/calendar", version=version(page), calendar="", stale_hours="2")
    assert api.get(f"/api{here}").json()["stale_hours"] == 2
    assert on_duty(api) == "Anna Meyer"
    assert api.patch(f"/api{here}", json={"second": "Jon Maier"}).json()["second"] == "Jon Maier (#2)"


def test_the_command_line_keeps_a_rota(settings, tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(cli, [*arguments, "--db", settings.db], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    (file := tmp_path / "rota.ics").write_bytes(calendar(event("Boss")))
    shown = run("role", "add", "Duty manager", "--calendar", str(file), "--day-starts", "08:00")
    assert "inside only" in shown and "“Boss” names nobody" in shown
    assert "Anna Meyer, 2001" in run("role", "title", "Duty manager", "Boss", "--means", "Anna Meyer")
    shown = run("role", "shift", "Duty manager", "Jon Maier", hours(-2), hours(3))
    assert "Jon Maier" in run("role", "list")
    run("role", "remove-shift", "Duty manager", re.search(r"here:\n\s*(\w+)", shown)[1])
    file.unlink()
    assert "last copy" in run("role", "show", "Duty manager")
    assert "last copy" not in run("role", "edit", "Duty manager", "--calendar", "", "--public")
    assert "cannot be reached" not in run("lookup", "duty manager")


def test_check_shows_a_gap_a_closed_role_and_a_number_that_cannot_be_dialled(api, site):
    role = api.post("/api/rotas", json={"name": "Duty manager"}).json()["id"]
    api.post(f"/api/rotas/{role}/shifts", json={"person": "#1", "starts": hours(-2), "ends": hours(72)})
    outlooks = look_ahead(site.store, UTC)
    (gap,) = rotas.lapses(outlooks, Settings(sip={"inside_callers": r"\d{4}"}))
    assert (gap.severity, gap.listing_ids) == ("warning", (role,)) and "nobody has the duty" in gap.text
    _, closed, refused = rotas.lapses(outlooks, Settings(sip={"dial_plan": {"allowed": ["100"]}}))
    assert "nobody counts as inside" in closed.text and "refuses 2001" in refused.text


@pytest.mark.parametrize(("results", "count"), [(["no_such_number"], 1), (["no_such_number", "busy"], 0)])
def test_check_lists_a_number_that_the_pbx_denies_until_it_rings(site, add_call, results, count):
    for result in results:
        add_call(audio={}, transfers=(TransferRecord("2001", result),))
    found = list(numbers.denied(list(site.store.listings()), site.settings, site.calls.missing_numbers()))
    assert [each.listing_ids for each in found] == [(1,)] * count


def test_in_the_browser_a_name_is_offered_and_a_refusal_keeps_what_was_typed(user, api):
    user.open("/rotas").element("[name=name]").send_keys("Duty manager", Keys.ENTER)
    who = user.sees("nobody has the duty").element("[name=person]")
    who.send_keys("Anna Mey")
    offers = "return [...document.getElementById('people').options].map((each) => each.value)"
    eventually(lambda: "Anna Meyer (#1)" in user.browser.execute_script(offers), "the offer")
    user.browser.execute_script("arguments[0].value = arguments[1]", user.element("[name=ends]"), hours(30))
    who.send_keys(Keys.ENTER)
    user.sees("No listings have the name")
    assert len(user.browser.get_log("browser")) == 1  # that refusal
    who.send_keys("er (#1)", Keys.ENTER)
    user.sees("Entered by admin")
    assert on_duty(api) == "Anna Meyer"
