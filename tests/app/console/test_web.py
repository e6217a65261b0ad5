"""What holds for the whole console: text stays text, bad input is refused, and outages are told."""

import re

import pytest
from prometheus_client.parser import text_string_to_metric_families

from namedial.app.console.server_link import NoAnswer
from namedial.app.server.status import LiveCall
from namedial.db.calls.record import Candidate, TransferRecord, TurnRecord
from namedial.db.errors import StoreUnavailable
from namedial.db.listings.fields import FIELDS
from namedial.db.listings.listing import Listing

MARKUP = "\"'><img src=x>{{7*7}}"


def test_names_and_caller_ids_stay_text_on_every_page(admin, site, desk, add_call):
    site.store.edit(1, surname=MARKUP, given=MARKUP, department=MARKUP, city=MARKUP, aliases=[MARKUP])
    turn = TurnRecord(0, MARKUP, MARKUP, MARKUP, None, (Candidate(MARKUP, 0.5, 1),), MARKUP, MARKUP)
    call = add_call(caller=MARKUP, call_id=MARKUP, listing_name=MARKUP, turns=(turn,))
    site.calls.mark(call, None, MARKUP)
    desk.set(
        calls=[LiveCall(MARKUP, 3, "talking", 1, MARKUP)], trouble=MARKUP, registration=f"failed: {MARKUP}"
    )
    for path in ("/", "/live", "/calls", f"/calls/{call}", "/listings?q=2001", "/listings/1", "/names"):
        page = admin.get(path).text
        assert "&lt;img src=x&gt;{{7*7}}" in page and "<img src=x" not in page, path
    assert "<img src=x" not in admin.get("/login", params={"then": MARKUP}).text


def test_no_page_shows_the_name_of_a_field(admin, site, add_call):
    values = {str: "Word", bool: True, tuple: ["Word"]}
    fields = {name: values.get(type(getattr(Listing(""), name)), "7") for name in FIELDS if "_" in name}
    site.store.edit(1, **fields)
    turn = TurnRecord(decision="offer_other_number", details={"meaning": "on_call", "transfer": "no_answer"})
    handover = {"outcome": "operator", "route": "after_hours", "cause": "nobody_on_duty", "fault": "no_ack"}
    call = add_call(turns=(turn,), transfers=(TransferRecord("7", "no_such_number"),), **handover)
    for path in ("/", "/calls", f"/calls/{call}", "/reports", "/listings/1", "/changes", "/changes/2"):
        text = re.sub(r"<.*?>", " ", admin.get(path).raise_for_status().text)
        assert re.findall(r"\w+_\w+", text.replace(site.shown.label, "")) == [], path


def test_pages_load_only_our_own_files(admin):
    answer = admin.get("/try")
    assert answer.headers["content-security-policy"].startswith("default-src 'self';")
    assert answer.headers["cache-control"] == "no-store"
    files = set(re.findall(r'(?:src|link rel="\w+" href)="(.*?)"', answer.text))
    assert len(files) > 4 and all(
        file.startswith("/static/") and admin.get(file).is_success for file in files
    )


def test_monitoring_has_figures_and_no_names_or_numbers(stranger, desk):
    live = LiveCall("5550100", 3, "talking", 1, "Anna Meyer?")
    desk.set(calls=[live], health="unregistered", registration="failed: 403 No user 4711")
    health, metrics = stranger.get("/healthz"), stranger.get("/metrics").text
    assert health.status_code == 503
    assert health.json().items() >= {"status": "unregistered", "registration": "failed: 403"}.items()
    assert "5550100" not in metrics and "Meyer" not in metrics
    values = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(metrics)
        for sample in family.samples
    }
    assert values["namedial_calls_total", "transfer"] == 3
    assert values["namedial_reply_delay_seconds_bucket", "1.0"] == 4
    assert (values["namedial_live_calls",], values["namedial_healthy",]) == (1, 0)


@pytest.mark.parametrize(("model", "state"), [("off", "off"), ("example/transcriber", "missing")])
def test_health_says_where_there_is_no_transcriber_and_stays_good(stranger, site, monkeypatch, model, state):
    monkeypatch.setattr(site, "settings", site.settings.model_copy(update={"transcriber": model}))
    health = stranger.get("/healthz")
    assert (health.status_code, health.json()["transcriber"]) == (200, state)


def test_a_server_that_hangs_is_unhealthy(stranger, desk):
    def hang():
        raise NoAnswer

    desk.status = hang
    assert stranger.get("/healthz").status_code == stranger.get("/metrics").status_code == 503


def test_the_overview_still_opens_while_the_database_is_down(admin, site, desk):
    def fail():
        raise StoreUnavailable("Cannot use the database.")

    site.store.reading = fail
    desk.set(backlog=7)
    overview = admin.get("/")
    assert overview.status_code == 200 and "Waiting to be stored: 7" in overview.text
    assert admin.get("/listings").status_code == admin.get("/api/calls").status_code == 503


def test_bad_input_gets_one_message(api, site):
    revision, huge = site.store.revision(), "9" * 30
    requests = [
        ("GET", f"/api/listings/{huge}", None),
        ("GET", f"/api/calls/{huge}/turns/-1/audio", None),
        ("GET", "/api/listings?after=%00", None),
        ("GET", "/api/listings?limit=0", None),
        ("GET", "/api/calls?since=2030-01-01T00:00", None),
        ("GET", "/api/calls?faild=1", None),
        ("GET", "/api/history?span=year", None),
        ("GET", "/api/listings/1/voice?given_pronunciation=1", None),
        ("PUT", "/api/calls/1/wanted", f'{{"listing_id": {huge}}}'),
        ("POST", "/api/listings", "{}"),
        ("POST", "/api/listings", "[" * 20_000),
        ("PATCH", "/api/listings/1", '{"weight": NaN}'),
        ("PATCH", "/api/listings/1", '{"number": "call me"}'),
        ("PATCH", "/api/listings/1", '{"surname": null}'),
        ("PATCH", "/api/listings/1", '{"\\ud800": 1}'),
        ("DELETE", "/api/listings/1", None),
        ("POST", "/api/imports", None),
        ("POST", "/api/trials?rate=1", None),
    ]
    for method, path, body in requests:
        answer = api.request(method, path, content=body, headers={"Content-Type": "application/json"})
        assert answer.is_client_error and isinstance(answer.json()["detail"], str), (path, body)
    assert site.store.revision() == revision


@pytest.mark.parametrize("span", ["day", "week", "month"])
def test_the_overview_plots_the_calls(admin, add_call, span):
    assert "No calls in this period" in admin.get(f"/?span={span}").text
    add_call()
    page = admin.get(f"/?span={span}").text
    assert page.count('role="img"') == 3 and "<b>100%</b> of 1 call " in page and "0.60 s" in page
