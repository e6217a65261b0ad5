"""Reviewing, learning from, deleting and reporting on calls, in Chromium and by keyboard."""

from datetime import UTC, datetime

from selenium.webdriver import Keys

from namedial.app.console.web import NoAnswer
from namedial.db.calls.record import Candidate, TurnRecord
from namedial.db.listings.proposals import LessonSummary, Proposals, StoredProposal

from .test_browser import browser, user  # noqa: F401

# ruff: noqa: F811


def test_the_overview_follows_the_calls_and_does_not_outlive_the_server(user, desk, add_call, monkeypatch):
    def gone():
        raise NoAnswer

    add_call({})
    user.sees("100% of 1 call")
    monkeypatch.setattr(desk, "status", gone)
    user.sees("No answer from the server").finds("!document.body.innerText.includes('Answering')")
    monkeypatch.undo()
    user.sees("Answering")
    assert all("503" in entry["message"] for entry in user.browser.get_log("browser"))


def test_a_problem_name_leads_to_its_call_which_is_reported_and_then_deleted(user, site, add_call):
    turn = TurnRecord(
        heard="Meyer",
        mode="spelled",
        candidates=(Candidate("Anna Meyer", 0.64, 1),),
        decision="confirm",
        reason="the best listing has a probability of 0.64",
        details={"letters": "meier"},
    )
    site.calls.mark(add_call(turns=(turn,), caller="3035550142"), 2)
    kept = add_call(caller="4412")
    lists = "document.body.textContent.includes(arguments[0])"  # a narrow window hides the callers
    user.open("/calls").finds(lists, "4412").reach("q").type("555-01", Keys.ENTER)
    user.finds(f"!{lists}", "4412").finds(lists, "3035550142")
    user.open("/reports").sees("Most asked for").sees("Jon Maier")
    assert user.fits_a_phone()
    user.press("Earlier").sees("No calls in this week")
    user.open("/names").press("1 call").sees("Wanted Jon Maier.")
    user.press(f"{datetime.now():%b} ").sees("M E I E R").finds("!document.body.innerText.includes('64')")
    user.press("Candidates and figures").sees("64%")
    user.press("All calls about Jon Maier").sees("1 call about Jon Maier")
    assert user.fits_a_phone()
    user.press("Delete 1 call").sees("Deleted 1 call")
    assert [call.id for call in site.calls.page().items] == [kept]


def test_one_proposal_is_accepted_and_another_dismissed(user, site, add_call):
    call = add_call()
    site.store.edit(1, surname_pronunciation="MY-er")
    found = [
        StoredProposal(1, "/mˈeɪɚ/", "Meyer", 4, 4, 5, call, 0, site.store.get(1).identity),
        StoredProposal(2, "/mˈɑːɹ/", "Maier", 3, 4, 4, call, 0, site.store.get(2).identity),
    ]
    Proposals(site.calls.store).replace(LessonSummary(datetime.now(UTC), 9, 8), found)
    user.open("/names").sees("Now: as it is spelled, or MY-er").sees("8 of 9 calls could be used")
    assert user.fits_a_phone()
    user.press("Accept").sees("Saved").press("Dismiss").sees("Dismissed").sees("Nothing to propose")
    assert list(site.store.get(1).pronunciations()) == [("Meyer", "MY-er"), ("Meyer", "/mˈeɪɚ/")]
