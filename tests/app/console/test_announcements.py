"""Temporary announcements."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from selenium.webdriver.support.select import Select

from namedial.app.engine.engine import Engine
from namedial.app.settings.site import Settings
from namedial.db.announcements import Announcements


@pytest.fixture
def settings(settings):
    more = {"hours": {"timezone": "America/Denver"}, "attendants": {"clinic": {"dialled": ["412"]}}}
    return Settings(**settings.model_dump(exclude_unset=True) | more)


def test_one_runs_until_its_end_by_the_sites_clock(admin, site):
    page = admin.submit("/announcements", text="The <b>lifts</b>\nare out.", ends="2900-01-05T08:00").text
    assert "The &lt;b&gt;lifts&lt;/b&gt; are out." in page and "Until Jan 05, 2900, 08:00" in page
    end, running = datetime(2900, 1, 5, 15, tzinfo=UTC), Announcements(site.store)
    assert running.current(end - timedelta(seconds=1)) == {"": "The <b>lifts</b> are out."}
    assert running.current(end) == {}


def test_each_attendant_has_at_most_one_and_it_can_be_ended(api, site):
    for attendant, text in (("", "One."), ("clinic", "Two."), ("clinic", "Three.")):
        api.put(
            "/api/announcements", json={"text": text, "ends": "2900-01-01T00:00Z", "attendant": attendant}
        )
    assert Announcements(site.store).current() == {"": "One.", "clinic": "Three."}
    api.delete("/api/announcements")
    assert [(each["text"], each["author"]) for each in api.get("/api/announcements").json()] == [
        ("Three.", "robot")
    ]


def announce(api, text, attendant=""):
    api.put("/api/announcements", json={"text": text, "ends": "2900-01-01T00:00Z", "attendant": attendant})


def test_the_main_line_can_have_one_that_no_other_attendant_says(api, site):
    engine = SimpleNamespace()
    for text, attendant, heard in (("Main.", "(main line)", ""), ("All.", "", "All.")):
        announce(api, text, attendant)
        engine.announcements = Announcements(site.store).current()
        assert [Engine.announcement(engine, name) for name in ("", "clinic")] == ["Main.", heard]
    api.delete("/api/announcements", params={"attendant": "(main line)"})
    assert Announcements(site.store).current() == {"": "All."}


def test_they_are_in_the_history(admin, api, site):
    revision = site.store.revision()
    announce(api, "The <b>lifts</b>.", "clinic")
    for _ in range(2):
        api.delete("/api/announcements?attendant=clinic")
    ended, made, _ = api.get("/api/changes").json()["items"]
    assert (made["action"], made["author"], ended["action"]) == ("announce", "robot", "end_announcement")
    for path in ("/changes", f"/changes/{made['id']}"):
        assert "“The &lt;b&gt;lifts&lt;/b&gt;.”" in admin.get(path).text
    assert api.post(f"/api/changes/{made['id']}/undo").status_code == 400
    assert site.store.revision() == revision


@pytest.mark.parametrize(
    ("wrong", "why"),
    [
        ({"text": " … "}, "needs words"),
        ({"text": "a" * 1001}, "too long"),
        ({"ends": str(datetime.now(UTC))}, "has passed"),
        ({"ends": "9999-12-31T23:59"}, "year"),
        ({"attendant": "nobody"}, "no attendant"),
    ],
)
def test_a_faulty_one_is_refused(api, wrong, why):
    answer = api.put("/api/announcements", json={"text": "Hello.", "ends": "2900-01-01T00:00"} | wrong)
    assert why in answer.json()["detail"] and api.get("/api/announcements").json() == []


def test_in_a_browser_the_main_line_gets_its_own_and_the_history_shows_it(user, site):
    user.open("/announcements").element("[name=text]").send_keys("The lobby is closed.")
    Select(user.element("select[name=attendant]")).select_by_visible_text("The main line only")
    user.element("main .primary").click()
    user.sees("Callers hear now").sees("The main line only ·")
    assert Announcements(site.store).current() == {"(main line)": "The lobby is closed."}
    user.open("/changes").sees("The lobby is closed.")
