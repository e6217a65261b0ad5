"""Who gets in, and what a request must bring."""

import re
import time

import pytest
from fastapi.testclient import TestClient

from namedial.app.console.access import attempts, guard, sessions
from namedial.app.console.access.accounts import Accounts
from namedial.app.console.access.attempts import Applicant, SignInLimits, TooManyAttempts
from namedial.app.console.access.sessions import Sessions
from namedial.app.console.web import build_app
from namedial.app.errors import InputError
from namedial.app.server.console_link import listen
from namedial.app.settings.console import ConsoleSettings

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


def test_the_limit_spares_other_addresses_until_a_name_is_tried_from_many(monkeypatch):
    def wait(name, address):
        try:
            limits.attempt(Applicant(name, address), lambda: None)
        except TooManyAttempts as refused:
            return refused.wait_seconds
        return 0

    now, limits = float(int(time.time())), SignInLimits()
    monkeypatch.setattr(time, "time", lambda: now)
    assert [wait("admin", f"host{at // 5}") for at in range(20)] == [0] * 20
    assert (wait("admin", "new"), wait("other", "new")) == (300, 0)
    now += 301
    assert wait("admin", "host0") == 0


def test_one_persons_failures_do_not_lock_out_another_at_the_same_address(stranger, site):
    site.accounts.set_password("ben", PASSWORD)
    assert [sign_in(stranger, "wrong", name="ben").status_code for _ in range(30)][-1] == 429
    assert sign_in(stranger).status_code == 303


def test_a_browser_that_has_signed_in_before_answers_only_for_its_own_failures(app, stranger, monkeypatch):
    monkeypatch.setattr(attempts, "IN_ALL", attempts.OF_A_PERSON)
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


@pytest.mark.parametrize(
    "ending", ["sign out", "sign out of an old page", "sign in", "new password", "removal", "rights"]
)
def test_an_old_cookie_is_worthless_after(admin, stranger, site, ending):
    stranger.cookies.update(admin.cookies)
    assert stranger.get("/api/calls").status_code == 200
    {
        "sign out": lambda: admin.submit("/logout"),
        "sign out of an old page": lambda: admin.submit("/logout", csrf="old"),
        "sign in": lambda: sign_in(admin),
        "rights": lambda: [
            site.accounts.set_rights("admin", role, True) for role in ("viewer", "administrator")
        ],
        "new password": lambda: site.accounts.set_password("admin", "another long one"),
        "removal": lambda: site.accounts.remove("admin"),
    }[ending]()
    assert stranger.get("/api/calls").status_code == 401


def test_signing_in_again_leaves_the_browsers_other_tabs_working(admin):
    sign_in(admin)
    assert admin.submit("/announcements/end").status_code == 200


def test_signing_out_needs_neither_a_session_nor_readable_accounts(admin, stranger, site):
    assert stranger.post("/logout").headers["location"] == "/login"
    site.accounts.path.write_text("damaged")
    assert admin.post("/logout", follow_redirects=False).status_code == 303
    assert guard.COOKIE not in admin.cookies


def test_a_public_address_needs_a_certificate_or_a_named_proxy():
    with pytest.raises(InputError, match=r"console\.cert_file.*console\.proxies"):
        listen(ConsoleSettings(port=8080, bind="0.0.0.0"))


def test_behind_a_named_proxy_others_get_only_monitoring(site, caplog):
    console = ConsoleSettings(bind="0.0.0.0", proxies=["192.0.2.5"])
    site.settings = site.settings.model_copy(update={"console": console})
    app, forwarded = build_app(site), {"X-Forwarded-For": "198.51.100.7", "X-Forwarded-Proto": "https"}
    proxy, other = (
        TestClient(app, client=(host, 1), headers=forwarded, follow_redirects=False)
        for host in ("192.0.2.5", "192.0.2.6")
    )
    assert [other.get(path).status_code for path in ("/login", "/api/calls", "/healthz")] == [403, 403, 200]
    assert "secure" in sign_in(proxy).headers["set-cookie"].lower()
    assert sign_in(proxy, "wrong").status_code == 401 and "198.51.100.7" in caplog.text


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
