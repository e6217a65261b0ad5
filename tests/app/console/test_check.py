"""The pages of `namedial check` and of test calls, and the job behind them."""

import re
import time

import pytest
from typer.testing import CliRunner

from namedial.app.cli import cli
from namedial.app.errors import InputError
from namedial.app.runtime import jobs
from namedial.app.runtime.jobs import Job
from namedial.app.settings.site import Settings
from namedial.db.importing.files import DEMO
from namedial.db.listings.listing import Listing

from ...rig.network import eventually
from .test_rotas import hours


@pytest.fixture
def checked(site, monkeypatch):
    """Checks in this process, which is quicker, and waits for the end."""
    monkeypatch.setattr(jobs, "run_job", lambda function, *arguments, stop: function(*arguments))
    site.store.remove_source(DEMO.name)
    return lambda: eventually(lambda: not site.check.state.running, "the check's end", 120)


def test_findings_come_worst_first_lead_to_all_their_listings_and_close(admin, api, site, checked):
    site.store.add(Listing("Roe <b> (#1)", "Sam"))
    twins = [site.store.add(Listing("Smith", "John", str(2000 + at))).id for at in range(12)]
    admin.submit("/check")
    checked()
    first = api.get("/api/check/findings?limit=1").json()
    (finding,) = first["items"]
    assert (finding["kind"], finding["listing_ids"]) == ("namesakes", twins)
    assert api.get("/api/check/findings", params={"after": first["next"]}).json()["items"][0] != finding
    page, whole = admin.get("/check").text, f"/check/findings/{finding['key']}"
    assert f'href="/listings/{twins[0]}"' in page and whole in page and finding["remedy"] in page
    assert "Roe &lt;b&gt;" in page and 'href="/listings/1"' not in page and "changed since" not in page
    assert re.findall(r'href="/listings/(\d+)"', admin.get(whole).text) == list(map(str, twins))
    for twin in twins[1:]:
        site.store.edit(twin, hidden=True)
    assert api.get("/api/check").json()["outdated"]
    admin.get("/check")
    checked()
    assert "No question" not in admin.get("/check").text and admin.get(whole).status_code == 404
    site.settings = site.settings.model_copy(update={"language": "de"})
    assert "The settings have changed since" in admin.get("/check").text


def test_a_dismissed_finding_stays_away_until_it_changes(admin, api, site, checked):
    def faults():
        api.post("/api/check")
        checked()
        status = CliRunner().invoke(cli, ["check", "--db", site.settings.db]).exit_code
        return api.get("/api/check").json()["severities"].get("fault", 0), status

    assert faults()[0] == 1 and "The line has no listings" in admin.get("/check").text
    for number in ("2001", "2002"):
        site.store.add(Listing("Smith", "John", number))
    assert faults() == (1, 1)
    path = f"/api/check/findings/{api.get('/api/check/findings').json()['items'][0]['key']}/dismissed"
    api.put(path)
    assert faults() == (0, 0) and "Bring back" in admin.get("/check?dismissed=true").text
    api.delete(path)
    assert api.get("/api/check").json()["kinds"] == {"namesakes": 1}
    api.put(path)
    site.store.add(Listing("Smith", "John", "2003"))
    assert faults() == (1, 1)


def test_a_gap_in_a_rota_is_outdated_by_the_shift_that_fills_it(api, checked):
    role = api.post("/api/rotas", json={"name": "Duty manager"}).json()["id"]
    api.post("/api/listings", json={"surname": "Roe", "number": "2001"})
    api.post("/api/check")
    checked()
    assert not api.get("/api/check").json()["outdated"]
    api.post(f"/api/rotas/{role}/shifts", json={"person": "Roe", "starts": hours(-2), "ends": hours(500)})
    assert api.get("/api/check").json()["outdated"]


def test_test_calls_come_from_outside_unless_someone_can_be_inside(admin, site):
    for path in ("/test-calls", "/try"):
        assert '<input type="hidden" name="outside" value="true">' in admin.get(path).text
    site.settings = Settings(**site.settings.model_dump(exclude_unset=True), sip={"inside_callers": "2..."})
    assert '<select name="outside"><option value="true">' in admin.get("/test-calls").text


def test_written_calls_are_scored_worst_first_and_not_stored(admin, api, site):
    faulty = admin.submit("/test-calls", {"file": ("calls.tsv", b"turns\tright\nAnna Meyer\tsoon\n")})
    assert faulty.status_code == 400 and "calls.tsv, line 2: right must be" in faulty.text
    right, wrong = (f"Anna Meyer, please.\t{number}\tMeyer\tAnna" for number in (2001, 2999))
    file = "\n".join(["turns\tright\tsurname\tgiven", right, wrong]).encode()
    assert "Calling…" in admin.submit("/test-calls", {"file": ("calls.tsv", file)}).text
    eventually(lambda: not api.get("/api/test-calls").json()["running"], "the calls' end", 300)
    calls = api.get("/api/test-calls/results").json()["items"]
    assert [(call["line"], call["verdict"] == "right") for call in calls] == [(3, False), (2, True)]
    assert "Line 2: wanted 2001, reached Anna Meyer at 2001" in admin.get("/test-calls").text
    assert not site.calls.page().items
    assert admin.submit("/test-calls", shown="another.tsv").status_code == 409


def test_a_job_runs_once_at_a_time_and_can_be_stopped():
    job = Job()
    job.start(time.sleep, 600)
    with pytest.raises(InputError, match="already"):
        job.start(time.sleep, 600)
    job.stop()
    eventually(lambda: not job.state.running, "the job's end")
    assert (job.state.failure, job.state.result) == ("It was stopped.", None)
