import csv
import re
from datetime import UTC, date, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

from namedial.app.review.reports import report
from namedial.db.calls.record import TransferRecord

MAY = datetime(2021, 5, 12, 12, tzinfo=UTC)  # a Wednesday
HANDED_OVER = {"outcome": "operator", "listing_id": None, "listing_name": "", "route": "operator"}


def test_a_report_sums_each_attendant_and_outlives_its_calls(api, admin, site, add_call):
    for changes in (
        {},
        {},
        {"listing_id": 2, "listing_name": "Jon Maier"},
        {"trial": True},
        HANDED_OVER | {"cause": "asked"},
    ):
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
    assert all(part in page for part in ("Main line", "clinic", "75%", "Asked for the operator", "Jon Maier"))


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


def test_every_page_sorts_a_call_by_the_same_ending(api, admin, add_call):
    answered, busy = TransferRecord("2001", "answered"), TransferRecord("2001", "busy")
    no_one = {"outcome": "hangup", "listing_id": None, "listing_name": ""}
    add_call = partial(add_call, started=(now := datetime.now(UTC)))
    calls = {
        "answered": add_call({}, transfers=(answered,)),
        "unknown": add_call({}, transfers=(TransferRecord("2001", "unknown"),)),
        "number": add_call({}, outcome="number", transfers=(busy,)),
        "message": add_call({}, outcome="hangup", number=None),
        "operator": add_call({}, transfers=(busy, answered), cause="transfer_failed", **HANDED_OVER),
        "failed": add_call({}, transfers=(busy,)),
        "fault": add_call({}, fault="lost", **no_one),
        "hangup": add_call({}, **no_one),
    }
    failed = [call["ending"] for call in api.get("/api/calls?failed=true").json()["items"]]
    assert failed == ["hangup", "fault", "failed", "operator"]
    day = now.astimezone().date()
    sums = api.get(f"/api/report?day={day}&period=month").json()["total"]
    assert sums["endings"] == dict.fromkeys(calls, 1) and sums["put_through_share"] == 2 / 8
    assert sums["transfers"] == {"answered": 2, "failed": 3, "unknown": 1}
    for path in ("/", "/calls", f"/reports?day={day}"):
        assert sorted(re.findall(r'class="ending (\w+)"', admin.get(path).text)) == sorted(calls)
    for ending, call in calls.items():
        assert f'class="ending {ending}"' in admin.get(f"/calls/{call}").text
    assert "<b>50%</b> of 8 calls served" in admin.get("/").text
    assert "50% served without a person" in admin.get(f"/reports?day={day}").text
