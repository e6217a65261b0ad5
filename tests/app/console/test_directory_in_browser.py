"""Editing and importing listings, in Chromium."""

from urllib.parse import urlsplit

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from namedial.app.console.imports import uploads as imports
from namedial.app.runtime import jobs
from namedial.db.importing.files import DEMO
from namedial.db.listings.listing import Listing

from ...rig.chromium import resize
from .conftest import PASSWORD
from .test_imports import load, staff


def element(user, selector):
    return user.browser.find_element(By.CSS_SELECTOR, selector)


def choose_file(user, path, content):
    path.write_bytes(content)
    element(user, "[name=file]").send_keys(str(path))


def test_typed_text_and_a_recording_outlast_a_refusal_and_an_ended_session(user, site, wav, tmp_path):
    user.open("/listings/1")
    element(user, "[name=city]").send_keys(" East")
    element(user, "[name=number]").send_keys(" or 7", Keys.ENTER)
    user.sees("is not one number")
    choose_file(user, tmp_path / "anna.wav", wav())
    element(user, "[name=number]").send_keys(Keys.BACKSPACE * 6, "9")
    user.browser.delete_all_cookies()
    element(user, "[name=then]").click()
    user.sees("Your session has ended").type("wrong", Keys.ENTER).sees("the password is wrong")
    user.type(PASSWORD, Keys.ENTER).sees("Saved")
    anna = site.store.get(1)
    assert (anna.city, anna.number, anna.hidden, bool(anna.recording)) == ("Boston East", "2009", True, True)
    refusals = [entry["message"].rpartition("status of ")[2][:3] for entry in user.browser.get_log("browser")]
    assert refusals == ["400", "401", "401"]


def test_a_new_name_is_heard_and_a_double_click_adds_it_once(user, site):
    user.open("/listings/new").reach("surname").type("Quimby")
    element(user, "[data-play]").click()
    user.finds("performance.getEntriesByType('resource').some(e => e.name.includes('surname=Quimby'))")
    ActionChains(user.browser).double_click(element(user, "main .primary")).perform()
    user.sees("Saved")
    assert site.store.count() == 313


def test_columns_are_chosen_and_the_import_is_undone(user, site, tmp_path, monkeypatch):
    monkeypatch.setattr(imports, "run_job", lambda function, *arguments: function(*arguments))
    choose_file(user.open("/imports"), tmp_path / "a.csv", b"x,y,Status\nRoe,12,\nDoe,13,On leave\n")
    user.press("Preview").sees("It could not be read")
    for field, header in (("surname", "x"), ("number", "y")):
        Select(element(user, f"#column-{field}")).select_by_visible_text(header)
    assert user.fits_a_phone()
    user.press("Preview again").sees("It needs your answer").sees("Doe (row 3)")
    Select(element(user, "[name=answer]")).select_by_visible_text("Hide from callers")
    assert user.fits_a_phone()
    user.press("Preview").sees("A preview").sees("Doe")
    assert user.fits_a_phone()
    element(user, "summary").click()
    Select(element(user, "#column-number")).select_by_visible_text("Leave out")
    assert not element(user, "#import").is_enabled()
    user.open(urlsplit(user.browser.current_url).path)
    element(user, "#import").click()
    user.sees("This is what changed").open("/imports")
    assert site.store.count() == 314 and site.store.get(314).hidden and user.fits_a_phone()
    element(user, "[action='/sources/undo'] [value='a.csv']").click()
    user.browser.switch_to.alert.accept()
    user.sees("Undid change 2")
    assert site.store.count() == 312 and user.fits_a_phone()
    for path in ("/changes", "/announcements"):
        assert user.open(path).fits_a_phone(), path


def test_a_second_import_shows_what_it_erases_and_is_not_applied_once_stale(
    user, api, site, tmp_path, monkeypatch
):
    def import_anyway():
        element(user, "[name=force]").click()
        element(user, "#import").click()

    monkeypatch.setattr(imports, "run_job", lambda function, *arguments: function(*arguments))
    load(api, staff(12))
    name, erasing = staff(12, lambda at: "" if at < 10 else 3000 + at)["file"]
    choose_file(user.open("/imports"), tmp_path / name, erasing)
    user.press("Preview").sees("10 of the 12 listings")
    assert (element(user, "del").text, element(user, "ins").text) == ("3000", "empty")
    load(api, staff(12, lambda at: 5000 + at))
    import_anyway()
    user.sees("nothing was imported").sees("5000")
    assert site.store.get(313).number == "5000"
    import_anyway()
    user.sees("This is what changed")
    assert site.store.get(313).number is None


def test_an_announcement_is_set_and_ended_on_a_phone(user):
    resize(user.browser, 360, 1400)  # with no scroll bar, six sections are in a row
    element(user.open("/announcements"), "[name=text]").send_keys("The lifts are closed.")
    lines = """const label = document.createRange();
        label.selectNodeContents(document.querySelector('nav [aria-current] span'));
        return label.getClientRects().length"""
    assert user.browser.execute_script(lines) == 1
    element(user, "main .primary").click()
    user.sees("“The lifts are closed.”").press("End now").sees("No announcement is running")


def test_a_finding_leads_to_its_form_closes_with_its_remedy_and_can_be_dismissed(user, site, monkeypatch):
    monkeypatch.setattr(jobs, "run_job", lambda function, *arguments, stop: function(*arguments))
    site.store.remove_source(DEMO.name)
    for listing in (Listing("Roe", "Sam"), Listing("Smith", "Caoimhe", "2001")):
        site.store.add(listing)
    user.open("/check").press("Check the directory").sees("Sam Roe (#313) has no number")
    assert user.fits_a_phone()
    user.press("Sam Roe (#313)").sees("Main number").reach("number").type("2002", Keys.ENTER).sees("Saved")
    user.open("/check").finds("!document.body.innerText.includes('has no number')").sees("Caoimhe is said")
    user.press("Dismiss").sees("Nothing is left here").press("Dismissed 1").press("Bring back")
    user.sees("The finding is back").sees("Caoimhe is said")
