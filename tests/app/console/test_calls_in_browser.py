"""Reviewing, learning from, deleting and reporting on calls, in Chromium and by keyboard."""

from datetime import UTC, datetime

from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from namedial.app.console.web import NoAnswer
from namedial.db.calls.record import Candidate, TransferRecord, TurnLabel, TurnRecord
from namedial.db.listings.proposals import LessonSummary, Proposals, StoredProposal


def test_the_overview_follows_the_calls_and_does_not_outlive_the_server(user, desk, add_call, monkeypatch):
    def gone():
        raise NoAnswer

    add_call({})
    user.sees("100% of 1 call")
    handover = {"route": "operator", "cause": "not_listed", "request": "Sam Roe", "dialled": "5550199"}
    busy = (TransferRecord("0", "busy"),)
    add_call({}, outcome="operator", listing_id=None, listing_name="", transfers=busy, **handover)
    user.sees("Wanted someone who is not listed: Sam Roe").sees("Busy")
    monkeypatch.setattr(desk, "status", gone)
    user.sees("No answer from the server").finds("!document.body.innerText.includes('Answering')")
    monkeypatch.undo()
    user.sees("Answering")
    assert set(user.refusals()) == {503}
    user.open("/calls").reach("q").type("555 0199", Keys.ENTER).finds("location.search.includes('0199')")
    user.sees("dialled 5550199").finds("document.querySelectorAll('tbody tr').length == 1")


def test_a_failed_call_is_reviewed_and_its_name_mended_by_keyboard(user, site, add_call):
    call = add_call(outcome="operator", listing_id=None, listing_name="")
    user.open("/calls?show=failed").press(f"{site.calls.get(call).started.astimezone():%b}").sees("Turn 1")
    user.reach("q").type("maier", Keys.ENTER).sees("Someone who is not listed")
    user.press("Jon Maier\n").sees("The call is marked")
    user.press("Jon Maier").sees("How it is said")
    user.reach("surname_pronunciation").type("MAY-er").press("Hear it")
    user.finds("performance.getEntriesByType('resource').some(e => e.name.includes('=MAY-er'))")
    user.press("Save").sees("Saved")
    assert (site.calls.get(call).wanted_id, site.store.get(2).surname_pronunciation) == (2, "MAY-er")

    site.store.edit(1, surname="W" * 200, number="sip:" + "w" * 100 + "@example.org")
    pages = (
        "/",
        "/calls",
        f"/calls/{call}",
        "/listings?q=ww",
        "/listings/1",
        "/names",
        "/imports",
        "/reference",
    )
    for path in pages:
        assert user.open(path).fits_a_phone(), path


def test_a_guessed_label_is_corrected_beside_the_callers_words(user, site, add_call, wav):
    site.store.edit(1, aliases=["Novak"])
    turns = (
        TurnRecord(heard="Meyer", mode="spoken", decision="ask_name", words="Is the mayor in?"),
        TurnRecord(heard="Nowak", mode="spoken", decision="dial_operator"),
    )
    call = add_call({0: wav(), 1: wav()}, turns=turns)
    user.open(f"/calls/{call}").sees("“Is the mayor in?”").element(".choices button").click()
    user.sees("Which turns hold this name is a guess")
    assert site.calls.get(call).labels == (TurnLabel("spoken", "Meyer"), TurnLabel("spoken", "Novak"))
    Select(user.element("[name=saying]")).select_by_visible_text("Not in this turn")
    user.element("#labels button").click()
    user.sees("The labels are saved").sees("has been checked")
    assert site.calls.get(call).labels == (TurnLabel(), TurnLabel("spoken", "Novak"))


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
    add_call(caller=site.store.get(2).number)
    lists = "document.body.textContent.includes(arguments[0])"  # a narrow window hides the callers
    user.open("/calls").finds(lists, "4412").reach("q").type("555-01", Keys.ENTER)
    user.finds(f"!{lists}", "4412").finds(lists, "3035550142")
    user.open("/reports").sees("Most asked for").sees("Jon Maier")
    assert user.fits_a_phone()
    user.press("Earlier").sees("No calls in this week")
    user.open("/names").press("1 call").sees("Wanted Jon Maier.")
    user.press(f"{datetime.now():%b} ").sees("M E I E R").finds("!document.body.innerText.includes('64')")
    user.press("Candidates and figures").sees("64%")
    user.press("All calls about Jon Maier").sees("1 call for certain about Jon Maier")
    assert user.sees("1 call in doubt").fits_a_phone()
    user.browser.find_element("name", "also").click()
    user.press("Delete 1 call and those ticked").sees("Deleted 2 calls")
    assert [call.id for call in site.calls.page().items] == [kept]


def test_one_proposal_is_accepted_and_another_dismissed(user, site, add_call):
    call = add_call()
    site.store.edit(1, surname_pronunciation="MY-er")
    found = [
        StoredProposal(1, "/mˈeɪɚ/", "Meyer", 4, 4, 5, call, 0, site.store.get(1).identity),
        StoredProposal(2, "/mˈɑːɹ/", "Maier", 3, 4, 4, call, 0, site.store.get(2).identity),
    ]
    Proposals(site.store).replace(LessonSummary(datetime.now(UTC), 9, 8), found)
    user.open("/names").sees("Now: as it is spelled, or MY-er").sees("8 of 9 calls could be used")
    assert user.fits_a_phone()
    user.press("Accept").sees("Saved").press("Dismiss").sees("Dismissed").sees("Nothing to propose")
    assert list(site.store.get(1).pronunciations()) == [("Meyer", "MY-er"), ("Meyer", "/mˈeɪɚ/")]


def test_a_caller_who_heard_a_message_has_the_same_ending_on_every_page(user, add_call):
    call = add_call({}, outcome="hangup", number=None)
    for path in ("/", "/calls", f"/calls/{call}"):
        user.open(path).finds(
            "document.querySelector('.ending.message') && !document.querySelector('.ending.hangup')"
        )
