"""Pages that a colleague has made stale, and sessions, in Chromium."""

from datetime import UTC, datetime
from queue import Queue

from selenium.webdriver import Keys

from namedial.app.console.access.guard import COOKIE
from namedial.app.runtime import jobs
from namedial.db.announcements import Announcements
from namedial.db.calls.record import TurnLabel
from namedial.db.importing.importer import import_file
from namedial.db.listings.listing import Listing
from namedial.db.listings.proposals import LessonSummary, Proposals, StoredProposal

from ...rig.network import PATIENCE, eventually
from .conftest import PASSWORD
from .test_imports import staff
from .test_rotas import hours


def test_a_conflict_keeps_the_colleagues_other_changes_and_its_undo_leads_to_the_later_change(user, site):
    user.open("/listings/1")
    site.store.edit(1, city="Denver", number="2999", hidden=True)
    user.element("[name=job_title]").send_keys("Radiologist")
    user.element("[name=examples]").send_keys("Who reads my scan?")
    user.element("[name=accept_by_key]").send_keys(" ")
    user.element("[name=city]").send_keys(" East", Keys.ENTER)
    user.sees("“City” is now Denver").element("[name=city]").send_keys(Keys.ENTER)
    user.sees("Someone else’s change is kept")
    anna = site.store.get(1)
    assert (anna.city, anna.number, anna.hidden) == ("Boston East", "2999", True)
    assert (anna.job_title, anna.examples, anna.accept_by_key) == (
        "Radiologist",
        ("Who reads my scan?",),
        True,
    )
    assert user.refusals() == [400]

    user.open("/changes/2").element("main form button").click()
    user.sees("“City” of Anna Meyer has been changed since").element(".banner a").click()
    user.sees("Change 3").sees("Boston East")


def test_an_old_page_neither_replaces_nor_ends_a_newer_announcement(user, site):
    announcements, ends = Announcements(site.store), datetime(2900, 1, 1, tzinfo=UTC)
    announcements.put("The lifts are closed.", ends)
    user.open("/announcements").element("[name=text]").send_keys("Mine.")
    announcements.put("The roof is closed.", ends)
    user.click("main .primary").sees("has set another announcement meanwhile")
    user.click("[action$=end] [name=attendant]").sees("Nothing was ended").sees("The roof is closed.")
    assert announcements.current() == {"": "The roof is closed."} and user.refusals() == [409]


def test_an_old_page_neither_reverts_nor_deletes_a_listing_that_has_changed(user, site):
    site.store.edit(1, city="Reno")
    for listing, action in ((1, "revert"), (site.store.add(Listing("Quimby")).id, "remove")):
        user.open(f"/listings/{listing}")
        site.store.edit(listing, hidden=True)
        user.confirm(f"[action$={action}] button").sees("Nothing was done")
        assert site.store.get(listing).hidden


def test_an_old_page_neither_undoes_nor_removes_a_source_that_was_read_again(user, site, tmp_path):
    def load(count):
        (tmp_path / "staff.csv").write_bytes(staff(count)["file"][1])
        import_file(site.store, tmp_path / "staff.csv")

    load(10)
    for count, action, refusal in ((12, "undo", "undone"), (13, "remove", "removed"), (13, "undo", "undone")):
        user.open("/imports")
        load(count)
        user.confirm(f"[action$={action}] [value='staff.csv']").sees(f"nothing was {refusal}")
        assert site.store.count() == 312 + count
    user.sees("The last import changed nothing")
    user.finds("""!document.querySelector("[action$=undo] [value='staff.csv']")""")


def test_an_old_page_of_a_call_keeps_a_colleagues_mark(user, site, add_call):
    call, labels = add_call(), [TurnLabel("spoken", "Maier")]
    site.calls.mark(call, 1)
    for wanted, button in ((2, "#labels button"), (3, ".marked button")):
        user.open(f"/calls/{call}")
        theirs = site.calls.mark(call, wanted, labels=labels)
        user.click(button).sees("changed this call's mark meanwhile")
        assert site.calls.get(call) == theirs


def test_a_proposal_is_not_accepted_for_a_listing_that_was_renamed(user, site, add_call):
    proposal = StoredProposal(1, "/mˈeɪɚ/", "Meyer", 4, 4, 5, add_call(), 0, site.store.get(1).identity)
    Proposals(site.store).replace(LessonSummary(datetime.now(UTC), 5, 4), [proposal])
    user.open("/names")
    site.store.edit(1, surname="Novak")
    user.click("#learned .primary").sees("This proposal no longer stands")
    assert not site.store.get(1).other_surname_pronunciations


def test_an_old_page_neither_changes_nor_deletes_a_rota_that_has_changed(user, api):
    here = f"/rotas/{api.post('/api/rotas', json={'name': 'Duty manager'}).json()['id']}"
    user.open(here)
    api.patch(f"/api{here}", json={"events": "night"})
    user.click("aside .primary").finds("document.querySelector('aside [data-refusal]:not([hidden])')")
    user.open(here)
    api.post(f"/api{here}/shifts", json={"person": "#1", "starts": hours(-2), "ends": hours(3)})
    user.confirm("aside .danger").sees("this rota has changed meanwhile")
    assert api.get(f"/api{here}").json()["events"] == "night" and user.refusals() == [409, 409]


def test_stop_on_an_old_page_spares_a_later_run(user, api, site, monkeypatch):
    stops = Queue()
    monkeypatch.setattr(jobs, "run_job", lambda *_, stop: stops.put(stop) or (stop.wait(PATIENCE) and None))
    api.post("/api/check")
    user.open("/check")
    # A page that is not in view does not follow the run.
    user.browser.execute_script("window.old = true; Object.defineProperty(document, 'hidden', {value: true})")
    api.delete("/api/check")
    eventually(lambda: not site.check.state.running, "the check's end")
    api.post("/api/check")
    user.click("[name=run]").finds("!window.old")
    first, second = stops.get(timeout=PATIENCE), stops.get(timeout=PATIENCE)
    assert first.is_set() and not second.is_set()
    user.click("[name=run]")
    assert second.wait(PATIENCE)


def test_signing_in_again_ends_the_earlier_session_and_an_ended_one_can_sign_out(user, site):
    earlier = user.browser.get_cookie(COOKIE)["value"]
    user.open("/login").reach("name").type("admin", Keys.TAB, PASSWORD, Keys.ENTER).sees("Answering")
    assert site.sessions.find(earlier) is None
    user.open("/reference").sees("Administrator")
    for role in ("viewer", "administrator"):
        site.accounts.set_rights("admin", role, audio=True)
    user.element(".account button").click()
    user.finds("location.pathname == '/login'")
