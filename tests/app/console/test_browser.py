"""The console in Chromium, before the real engine. Only the switchboard is a stand-in."""

import pytest
from selenium.webdriver import Keys

from namedial.app.console.server_link import ServerLink
from namedial.app.server import server as serving
from namedial.app.server.console_link import ConsoleLink
from namedial.telephony.sip.contact import PbxContact
from namedial.telephony.sip.switchboard import Status

from ...rig.network import eventually


class NoSwitchboard:
    address = "127.0.0.1:5060"

    def __init__(self, *_, **__):
        self.start = self.close = self.apply = lambda *_: None

    def status(self):
        return Status(4, (), "off", False, 1, 0, 0, {}, PbxContact())


@pytest.fixture
def desk(settings, monkeypatch):
    monkeypatch.setattr(serving, "Switchboard", NoSwitchboard)
    with serving.Server(settings.model_copy(update={"workers": 1})) as server:
        desk = ServerLink(lambda *note: server.supervisor.soon(link.hear, note))
        link = ConsoleLink(server.router, server.status, lambda *note: desk.hear(note))
        yield desk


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
