"""Pages that a colleague has made stale, and sessions, in Chromium."""

from datetime import UTC, datetime

from selenium.webdriver import Keys

from namedial.app.console.access.guard import COOKIE
from namedial.db.announcements import Announcements

from .conftest import PASSWORD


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


def test_end_now_spares_a_newer_announcement(user, site):
    announcements, ends = Announcements(site.store), datetime(2900, 1, 1, tzinfo=UTC)
    announcements.put("The lifts are closed.", ends)
    user.open("/announcements")
    announcements.put("The roof is closed.", ends)
    user.element("[action$=end] [name=attendant]").click()
    user.sees("Nothing was ended").sees("The roof is closed.")
    assert announcements.current() == {"": "The roof is closed."}


def test_signing_in_again_ends_the_earlier_session_and_an_ended_one_can_sign_out(user, site):
    earlier = user.browser.get_cookie(COOKIE)["value"]
    user.open("/login").reach("name").type("admin", Keys.TAB, PASSWORD, Keys.ENTER).sees("Answering")
    assert site.sessions.find(earlier) is None
    user.open("/reference").sees("Administrator")
    for role in ("viewer", "administrator"):
        site.accounts.set_rights("admin", role, audio=True)
    user.element(".account button").click()
    user.finds("location.pathname == '/login'")
