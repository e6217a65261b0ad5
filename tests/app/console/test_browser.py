"""The console in Chromium, before the real engine. Only the switchboard is a stand-in."""

import socket
import threading

import numpy as np
import pytest
import soundfile
import uvicorn
from selenium.common.exceptions import WebDriverException
from selenium.webdriver import ActionChains, Keys

from namedial.app.console.server_link import ServerLink
from namedial.app.server import server as serving
from namedial.app.server.console_link import ConsoleLink
from namedial.telephony.dtmf import tones
from namedial.telephony.sip.switchboard import Status

from ...rig.chromium import chromium, resize
from ...rig.network import eventually

MOST_TABS = 60


class NoSwitchboard:
    address = "127.0.0.1:5060"

    def __init__(self, *_, **__):
        self.start = self.close = self.apply = lambda *_: None

    def status(self):
        return Status(4, (), "off", False, 1, 0, 0, {})


@pytest.fixture
def desk(settings, monkeypatch):
    monkeypatch.setattr(serving, "Switchboard", NoSwitchboard)
    with serving.Server(settings.model_copy(update={"workers": 1})) as server:
        desk = ServerLink(lambda *note: server.supervisor.soon(link.hear, note))
        link = ConsoleLink(server.router, server.status, lambda *note: desk.hear(note))
        yield desk


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """Its microphone hears faint tones, which say that audio gets through but are no name."""
    sound = tmp_path_factory.mktemp("microphone") / "tones.wav"
    soundfile.write(sound, np.tile(tones("5"), 10) / 50, 8000)
    fakes = ("--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream")
    with chromium(*fakes, f"--use-file-for-fake-audio-capture={sound}") as started:
        yield started


@pytest.fixture
def user(browser, app):
    """Signed in, and with nothing but a keyboard."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off", ws="none"))
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            user = User(browser, f"http://127.0.0.1:{listener.getsockname()[1]}")
            user.open("/")
            user.reach("name").type("admin", Keys.TAB, "correct horse battery", Keys.ENTER).sees("Answering")
            yield user
            assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
        finally:
            browser.get("about:blank")
            server.should_exit = True
            thread.join()


class User:
    def __init__(self, browser, url):
        self.browser, self.url = browser, url

    def open(self, path):
        """On a busy machine the driver comes back before the page has its styles and scripts."""
        self.browser.get(self.url + path)
        return self.finds("true")

    def fits_a_phone(self):
        resize(self.browser, 360, 700)
        width = self.browser.execute_script("return document.documentElement.scrollWidth")
        resize(self.browser, 1280, 800)
        return width <= 360

    def type(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()
        return self

    def reach(self, wanted):
        """Tab to the control whose name is `wanted`, or whose text begins so."""
        script = "const e = document.activeElement; return [e.name, e.tabIndex < 0 ? '' : e.innerText]"
        for _ in range(MOST_TABS):
            name, text = self.browser.execute_script(script)
            if name == wanted or text.startswith(wanted):
                return self
            self.type(Keys.TAB)
        pytest.fail(f"The keyboard does not reach {wanted}.")

    def press(self, wanted):
        return self.reach(wanted).type(Keys.ENTER)

    def finds(self, expression, *arguments):
        def probe():
            try:
                return self.browser.execute_script(
                    f"return document.readyState == 'complete' && {expression}", *arguments
                )
            except WebDriverException:  # the page is being replaced
                return False

        eventually(probe, f"{expression} {arguments}")
        return self

    def sees(self, text):
        return self.finds("document.body.innerText.includes(arguments[0])", text)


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


def test_a_call_from_the_browser_only_shows_its_transfer(user, site, desk):
    user.open("/try").reach("Try it").type(Keys.TAB * 3, Keys.ENTER).sees("Say or spell the name")
    user.finds("document.querySelector('#level rect').getAttribute('width').match(/[1-9]/)")
    assert [call.caller for call in desk.status().calls] == ["console"]
    user.type("2002#").sees("Connecting you to Jon Maier").sees("put through to 2002").sees(
        "The call has ended"
    )
    (record,) = eventually(lambda: site.calls.page().items)
    assert (record.caller, record.outcome, record.number) == ("console", "transfer", "2002")
    assert record.trial and not desk.status().tally.outcomes["transfer"]
