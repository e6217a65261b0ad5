"""Who gets in, and what a request must bring."""

import re

import pytest
from fastapi.testclient import TestClient

from namedial.app.console.access import guard, sessions
from namedial.app.console.access.accounts import Accounts
from namedial.app.console.access.sessions import Attempt, Attempts, Sessions
from namedial.app.errors import InputError

PASSWORD = "correct horse battery"


def sign_in(client, password=PASSWORD, **fields):
    return client.post("/login", data={"name": "admin", "password": password, **fields})


def test_all_of_the_api_but_monitoring_needs_a_token(app, stranger):
    statuses = {
        (method, path): stranger.request(method, re.sub("{.*?}", "1", path)).status_code
        for path, methods in app.openapi()["paths"].items()
        for method in methods
    }
    assert statuses["get", "/api/listings"] == statuses["get", "/api/calls"] == 401
    others = {path: status for (_, path), status in statuses.items() if status != 401}
    assert others == {"/healthz": 200, "/metrics": 200}
    assert stranger.get("/api/openapi.json", headers={"Authorization": "Bearer guess"}).status_code == 401


@pytest.mark.parametrize("path", ["/", "/calls", "/listings", "/listings/1", "/names", "/imports", "/try"])
def test_a_token_opens_the_pages_too(api, path):
    assert api.get(path).status_code == 200


def test_a_cookie_alone_changes_nothing_through_the_api(admin):
    assert admin.patch("/api/listings/1", json={"hidden": True}).status_code == 403
    allowed = admin.patch("/api/listings/1", json={"hidden": True}, headers={"X-CSRF-Token": admin.csrf})
    assert allowed.json()["hidden"]


@pytest.mark.parametrize("headers", [{"Origin": "http://other.test"}, {"Sec-Fetch-Site": "same-site"}])
def test_another_site_cannot_sign_anyone_in(stranger, headers):
    answer = stranger.post("/login", data={"name": "admin", "password": PASSWORD}, headers=headers)
    assert answer.status_code == 403 and not answer.cookies


@pytest.mark.parametrize(
    ("then", "reached"),
    [
        ("/calls?show=failed", "/calls?show=failed"),
        ("//other.test", "/"),
        ("/\\other.test", "/"),
        ("http://a", "/"),
    ],
)
def test_signing_in_leads_only_to_our_own_pages(stranger, then, reached):
    answer = sign_in(stranger, then=then)
    assert answer.headers["location"] == reached
    assert "httponly" in answer.headers["set-cookie"].lower()


def test_after_five_failures_even_the_right_password_must_wait(stranger):
    assert [sign_in(stranger, "wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    refused = sign_in(stranger)
    assert refused.status_code == 429 and int(refused.headers["retry-after"]) > 200


def test_the_limit_spares_other_addresses_until_a_name_is_tried_from_many():
    now = 0.0
    attempts = Attempts(lambda: now)
    assert [attempts.admit(Attempt("admin", f"host{at // 5}")) for at in range(20)] == [0] * 20
    assert attempts.admit(Attempt("admin", "new")) == sessions.WINDOW_SECONDS
    assert attempts.admit(Attempt("other", "new")) == 0
    now += sessions.WINDOW_SECONDS
    assert attempts.admit(Attempt("admin", "host0")) == 0


def test_one_persons_failures_do_not_lock_out_another_at_the_same_address(stranger, site):
    site.accounts.set_password("ben", PASSWORD)
    assert [sign_in(stranger, "wrong", name="ben").status_code for _ in range(30)][-1] == 429
    assert sign_in(stranger).status_code == 303


def test_a_browser_that_has_signed_in_before_answers_only_for_its_own_failures(app, stranger, monkeypatch):
    monkeypatch.setattr(sessions, "FAILURES_IN_ALL", 5)
    known = TestClient(app, follow_redirects=False)
    sign_in(known)
    stranger.cookies.set("namedial_browser", "made.up")
    assert [sign_in(stranger, "wrong").status_code for _ in range(6)][-1] == 429
    assert sign_in(known).status_code == 303
    assert [sign_in(known, "wrong").status_code for _ in range(6)] == [401] * 5 + [429]


def test_a_session_expires(site):
    now = 0.0
    open_ones = Sessions(lambda: now)
    key, _ = open_ones.begin(site.accounts.all()[0])
    assert open_ones.find(key)
    now += sessions.SESSION_SECONDS
    assert open_ones.find(key) is None


@pytest.mark.parametrize("ending", ["sign out", "new password", "removal"])
def test_an_old_cookie_is_worthless_after(admin, stranger, site, ending):
    stranger.cookies.update(admin.cookies)
    assert stranger.get("/api/calls").status_code == 200
    {
        "sign out": lambda: admin.submit("/logout"),
        "new password": lambda: site.accounts.set_password("admin", "another long one"),
        "removal": lambda: site.accounts.remove("admin"),
    }[ending]()
    assert stranger.get("/api/calls").status_code == 401


def test_a_new_token_replaces_the_old(api, site):
    site.accounts.new_token("robot")
    assert api.get("/api/calls").status_code == 401


def test_with_no_account_there_is_no_way_in_and_the_page_says_what_to_do(stranger, site):
    site.accounts.remove("admin")
    answer = sign_in(stranger, "")
    assert answer.status_code == 401 and "namedial account add" in answer.text


def test_the_file_holds_no_secret_and_is_private(tmp_path):
    accounts = Accounts(tmp_path / "new" / "accounts.json")
    accounts.set_password("a", PASSWORD)
    accounts.set_password("b", PASSWORD)
    token = accounts.new_token("c")
    text = accounts.path.read_text()
    assert PASSWORD not in text and token not in text and accounts.path.stat().st_mode & 0o077 == 0
    assert len({account.digest for account in accounts.all()}) == 3
    assert accounts.by_password("c", token) is None


def test_a_damaged_file_admits_no_one_and_is_not_overwritten(api, site):
    site.accounts.path.write_text('{"format": 3}')
    assert api.get("/api/calls").status_code == 503
    with pytest.raises(InputError, match="newer"):
        site.accounts.new_token("other")


def test_a_body_over_the_limit_is_refused_whether_or_not_it_says_so(api):
    body, json = b" " * (guard.BODY_BYTES + 1), {"Content-Type": "application/json"}
    assert api.post("/api/listings", content=body, headers=json).status_code == 413
    assert api.post("/api/listings", content=iter([body]), headers=json).status_code == 413
    refusal = api.put("/api/listings/1/recording", files={"file": bytes(9 << 20)})
    assert refusal.status_code == 413 and "8 MiB" in refusal.json()["detail"]
