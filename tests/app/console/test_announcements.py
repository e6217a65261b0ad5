"""Temporary announcements."""

from datetime import UTC, datetime, timedelta

import pytest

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
