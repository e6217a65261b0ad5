import csv
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from namedial.app.review.reports import report

MAY = datetime(2021, 5, 12, 12, tzinfo=UTC)  # a Wednesday
HANDED_OVER = {"outcome": "operator", "listing_id": None, "listing_name": "", "route": "operator"}


def test_a_report_sums_each_attendant_and_outlives_its_calls(api, admin, site, add_call):
    for changes in ({}, {}, {"listing_id": 2}, {"trial": True}, HANDED_OVER | {"cause": "asked"}):
        add_call({}, started=MAY, **changes)
    site.calls.mark(add_call({}, started=MAY, attendant="clinic", cause="not_understood", **HANDED_OVER), 2)
    site.calls.mark(add_call({}, started=MAY, attendant="clinic"), 2)
    add_call({}, started=MAY + timedelta(7))
    assert site.calls.expire(timedelta(30), timedelta(7)) == 8

    week = api.get("/api/report?day=2021-05-16").json()
    assert (week["first_day"], week["last_day"]) == ("2021-05-10", "2021-05-16")
    assert [
        (each["attendant"], each["calls"], each["put_through_share"], each["handovers"], each["turns"])
        for each in (week["total"], *week["attendants"])
    ] == [
        (None, 6, 4 / 6, {"asked": 1, "not_understood": 1}, 6),
        ("", 4, 0.75, {"asked": 1}, 4),
        ("clinic", 2, 0.5, {"not_understood": 1}, 2),
    ]
    asked = [(each["name"], each["calls"]) for each in week["total"]["most_asked"]]
    assert asked == [("Jon Maier", 3), ("Anna Meyer", 2)]
    assert api.get("/api/report?day=2021-05-01&period=month").json()["total"]["calls"] == 7
    page = admin.get("/reports?day=2021-05-12").text
    assert all(part in page for part in ("Main line", "clinic", "75%", "Asked for a person", "Jon Maier"))


def test_a_month_ends_at_local_midnight(site, add_call):
    for hour in (5, 6):  # midnight in Denver is at 7 before the clocks change in March, and at 6 after it
        add_call({}, started=datetime(2021, 4, 1, hour, 30, tzinfo=UTC))
        add_call({}, started=datetime(2021, 3, 1, hour + 1, 30, tzinfo=UTC))
    months = [
        report(site.calls, "month", date(2021, each, 28), ZoneInfo("America/Denver")) for each in (2, 3, 4)
    ]
    assert [each.total.calls for each in months] == [1, 2, 1]


def test_a_name_stays_text_in_the_csv(api, site, add_call):
    site.store.edit(1, given="=1+1", surname="Müller")
    add_call({}, started=MAY)
    text = api.get("/api/report.csv?period=month&day=2021-05-31").content.decode("utf-8-sig")
    rows = [row for row in csv.DictReader(text.splitlines()) if row["attendant"] == "(main line)"]
    figures = {(row["figure"], row["item"]): row["value"] for row in rows}
    assert figures["asked_for", "'=1+1 Müller"] == figures["calls", ""] == "1"


def test_an_empty_or_impossible_period_is_no_fault(admin, api):
    assert "No calls in this month" in admin.get("/reports?period=month&day=2000-01-01").text
    assert api.get("/api/report.csv").status_code == 200
    assert {admin.get(f"/reports?day={day}").status_code for day in ("9999-12-31", "0001-01-01", "May")} == {
        422
    }


def test_hanging_up_after_a_listings_message_is_no_failure(api, admin, add_call):
    add_call({}, outcome="hangup", number=None)
    lost = add_call({}, outcome="hangup", listing_id=None, listing_name="")
    assert [call["id"] for call in api.get("/api/calls?failed=true").json()["items"]] == [lost]
    assert "2 hung up, 1 of them after a listing’s message" in admin.get("/reports").text
