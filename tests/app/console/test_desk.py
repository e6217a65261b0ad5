"""The console's end of its link to the server."""

from types import SimpleNamespace

import pytest

from namedial.app.console.line import desk as desk_module
from namedial.app.console.line.desk import Desk, NoAnswer
from namedial.app.errors import InputError
from namedial.db.errors import NotFound
from namedial.telephony.line import HungUp
from namedial.telephony.sip.sip_line import SipLine


def answering(health="ok"):
    """A desk, and the notes that it has sent."""
    sent = []

    def send(*note):
        sent.append(note)
        if note == ("status",):
            desk.hear(("status", SimpleNamespace(health=health)))

    desk = Desk(send)
    return desk, sent


def test_many_requests_are_one_question_to_the_server(monkeypatch):
    monkeypatch.setattr(desk_module, "FRESH_SECONDS", 600)
    desk, sent = answering()
    assert {desk.standing().health for _ in range(100)} == {"ok"} and len(sent) == 1


def test_an_old_status_is_not_shown_for_a_server_that_is_silent(monkeypatch):
    monkeypatch.setattr(desk_module, "FRESH_SECONDS", 0)
    monkeypatch.setattr(desk_module, "ANSWER_SECONDS", 0.01)
    desk = Desk(lambda *_: None)
    desk.hear(("status", "well"))
    with pytest.raises(NoAnswer):
        desk.standing()


def test_trials_are_few_and_need_listings():
    desk, _ = answering()
    first, _ = desk.begin_trial(8000), desk.begin_trial(8000)
    with pytest.raises(InputError, match="under way"):
        desk.begin_trial(8000)
    desk.end_trial(first)
    desk.begin_trial(8000)
    with pytest.raises(NotFound):
        desk.end_trial("such")
    with pytest.raises(InputError, match="no listings"):
        answering("empty")[0].begin_trial(8000)


def test_a_trial_is_marked_and_ends_when_its_browser_is_gone(monkeypatch):
    desk, sent = answering()
    desk.begin_trial(8000, "library")
    _, caller, attendant, end = sent[-1]
    assert caller.trial and attendant == "library"
    monkeypatch.setattr("namedial.app.console.line.trial.ABSENT_SECONDS", -1)
    desk.hear(None)
    assert SipLine(caller, end).receive() == HungUp()
