"""What is dialled for a number of the directory, and settings that cannot work."""

import importlib.util
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from namedial.telephony.dial_plan import destination
from namedial.telephony.errors import TelephonyError
from namedial.telephony.settings import Account, DialPlan, SipSettings
from namedial.telephony.sip.switchboard import Switchboard

OUTSIDE_LINE = {"match": r"(0\d+)", "dial": r"0\1"}


@pytest.mark.parametrize(
    ("plan", "number", "uri"),
    [
        ({}, "0042", "sip:0042@pbx"),
        ({}, "+13035550100", "sip:+13035550100@pbx"),
        ({}, "*97#", "sip:*97%23@pbx"),
        ({}, "sip:anna@example.org;transport=tcp", "sip:anna@example.org;transport=tcp"),
        ({"domain": "example.org:5080"}, "411", "sip:411@example.org:5080"),
        ({"region": "US"}, "(303) 555-0100", "sip:+13035550100@pbx"),
        ({"region": "US"}, "5550100", "sip:5550100@pbx"),
        ({"region": "US"}, "911", "sip:911@pbx"),
        ({"region": "US", "format": "national"}, "+13035550100", "sip:13035550100@pbx"),
        ({"region": "US", "format": "national"}, "+442079460001", "sip:011442079460001@pbx"),
        ({"region": "DE"}, "00493023125000", "sip:+493023125000@pbx"),
        ({"region": "DE"}, "302312", "sip:302312@pbx"),
        (
            {"region": "DE", "format": "national", "rules": [OUTSIDE_LINE]},
            "+493023125000",
            "sip:003023125000@pbx",
        ),
        ({"rules": [{"match": "1", "dial": "2"}, {"match": ".*", "dial": "3"}]}, "11", "sip:3@pbx"),
        ({"allowed": [r"\d{4}"]}, "4711", "sip:4711@pbx"),
        ({"allowed": [r"\d{4}"]}, "47110", None),
        ({"allowed": [r"\d{4}"]}, "sip:4711@example.org", None),
        ({"allowed": []}, "4711", None),
        ({}, "sip:anna@example.org?Replaces=x", None),
        ({}, "1>\r\nX: y", None),
        ({}, "", None),
    ],
)
def test_what_is_dialled(plan, number, uri):
    assert destination(number, DialPlan(**plan), "pbx") == uri


@given(st.sampled_from(["", "sip:", "sip:a@b", "+1"]), st.text(max_size=20))
def test_no_number_can_break_out_of_its_header(start, rest):
    uri = destination(start + rest, DialPlan(region="US"), "pbx")
    assert uri is None or (uri.isascii() and not re.search(r'[\s<>?",\0]', uri))


@pytest.mark.parametrize(
    "settings",
    [
        {"lines": 30, "rtp_ports": [10_000, 10_050]},
        {"allowed_sources": ["the pbx"]},
        {"dial_plan": {"region": "Atlantis"}},
        {"dial_plan": {"rules": [{"match": "1", "dial": r"\1"}]}},
        {"dial_plan": {"allowed": ["("]}},
        {"account": {"server": "pbx:99999", "user": "411"}},
        {"account": {"server": "pbx", "user": "4>11", "password": "hunter2"}},
    ],
)
def test_settings_that_cannot_work_are_refused_without_showing_a_secret(settings):
    with pytest.raises(ValidationError) as refusal:
        SipSettings(**settings)
    assert "hunter2" not in str(refusal.value)


def test_a_password_does_not_show_and_a_missing_file_is_named(tmp_path):
    account = Account(server="pbx", user="411", password="hunter2")
    assert account.secret() == "hunter2" and "hunter2" not in repr(account) + account.model_dump_json()
    with pytest.raises(TelephonyError, match="gone"):
        Account(server="pbx", user="411", password_file=tmp_path / "gone").secret()


def test_where_pjsua2_has_no_wheel_the_switchboard_says_what_to_do(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(TelephonyError, match=r"Python 3\.11|WSL"):
        Switchboard(SipSettings(), None, print)
