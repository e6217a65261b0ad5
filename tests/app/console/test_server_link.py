"""The console's end of its link to the server."""

from types import SimpleNamespace

import pytest

from namedial.app.console import server_link
from namedial.app.console.server_link import NoAnswer, ServerLink
from namedial.app.errors import InputError
from namedial.db.errors import NotFound
from namedial.telephony.line import HungUp
from namedial.telephony.sip.sip_line import SipLine


def answering(health="ok"):
    """A link, and the notes that it has sent."""
    sent = []

    def send(*note):
        sent.append(note)
        if note == ("status",):
            link.hear(("status", SimpleNamespace(health=health)))

    link = ServerLink(send)
    return link, sent


def test_many_requests_are_one_question_to_the_server(monkeypatch):
    monkeypatch.setattr(server_link, "FRESH_SECONDS", 600)
    link, sent = answering()
    assert {link.status().health for _ in range(100)} == {"ok"} and len(sent) == 1


def test_an_old_status_is_not_shown_for_a_server_that_is_silent(monkeypatch):
    monkeypatch.setattr(server_link, "FRESH_SECONDS", 0)
    monkeypatch.setattr(server_link, "ANSWER_SECONDS", 0.01)
    link = ServerLink(lambda *_: None)
    link.hear(("status", "well"))
    with pytest.raises(NoAnswer):
        link.status()


def test_trials_are_few_and_need_listings():
    link, _ = answering()
    first, _ = link.begin_trial(8000), link.begin_trial(8000)
    with pytest.raises(InputError, match="under way"):
        link.begin_trial(8000)
    link.end_trial(first)
    link.begin_trial(8000)
    with pytest.raises(NotFound):
        link.end_trial("such")
    with pytest.raises(InputError, match="no listings"):
        answering("empty")[0].begin_trial(8000)


def test_a_trial_is_marked_and_ends_when_its_browser_is_gone(monkeypatch):
    link, sent = answering()
    link.begin_trial(8000, "library")
    _, caller, attendant, end = sent[-1]
    assert caller.trial and attendant == "library"
    monkeypatch.setattr("namedial.app.console.line.trial.ABSENT_SECONDS", -1)
    link.hear(None)
    assert SipLine(caller, end).receive() == HungUp()
