"""The pages of `namedial check` and of test calls, and the job behind them."""

import time

import pytest

from namedial.app.errors import InputError
from namedial.app.runtime.jobs import Job
from namedial.db.importing.files import DEMO
from namedial.db.listings.listing import Listing

from ...rig.network import eventually


def test_findings_come_worst_first_and_lead_to_their_listings(admin, api, site):
    site.store.remove_source(DEMO.name)
    site.store.add(Listing("Roe <b>", "Sam"))
    twins = [site.store.add(Listing("Smith", "John", number)).id for number in ("2001", "2002")]
    assert "Checking…" in admin.submit("/check").text
    eventually(lambda: not api.get("/api/check").json()["running"], "the check's end", 120)
    first = api.get("/api/check/findings?limit=1").json()
    assert (first["items"][0]["kind"], first["items"][0]["listing_ids"]) == ("namesakes", twins)
    assert (
        api.get("/api/check/findings", params={"after": first["next"]}).json()["items"][0]["kind"]
        != "namesakes"
    )
    page = admin.get("/check").text
    assert f'<a href="/listings/{twins[0]}">' in page and first["items"][0]["remedy"] in page
    assert "Roe &lt;b&gt;" in page and "have changed since" not in page
    site.store.edit(twins[0], department="Surgery")
    page = admin.get("/check?kind=no_number").text
    assert "have changed since" in page and "Smith" not in page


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


def test_a_job_runs_once_at_a_time_and_can_be_stopped():
    job = Job()
    job.start(time.sleep, 600)
    with pytest.raises(InputError, match="already"):
        job.start(time.sleep, 600)
    job.stop()
    eventually(lambda: not job.state.running, "the job's end")
    assert (job.state.failure, job.state.result) == ("It was stopped.", None)
