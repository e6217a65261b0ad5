"""What the manual promises of its recipe for Asterisk, over UDP and over TLS with SRTP."""

import os
import signal

import pytest

from ..rig.asterisk import MAILBOX_PITCH
from ..rig.network import eventually
from ..rig.sound import TOY_PITCH, seconds_of


@pytest.fixture(scope="module")
def sip_settings():
    """A blind transfer leaves the caller wholly to the recipe."""
    return {"transfer": "refer", "lines": 6}


def test_a_caller_and_namedial_hear_each_other_and_keys_arrive(phones, server):
    call = phones.dial("steady", caller="2007").answered().hum(800).hears(TOY_PITCH)
    started = server.wait_for("Started", number="2007")
    assert started["dialled"] == "steady"
    call.call_id = started["call_id"]
    eventually(lambda: seconds_of(800, server.heard(call)) >= 0.1, "the caller's tone")
    assert call.press("42#").ended() == "they hung up"
    assert server.keys(call) == "42#"


def test_a_blind_transfer_shows_the_caller_and_hides_the_targets_number(phones):
    call = phones.dial("to-2002").answered()
    target = phones.rung("2002").answer().hum(800)
    call.hears(800)
    assert target.shown == ("Anna Meyer", "2001") and call.shown[1] != "2002"


@pytest.mark.parametrize("number", ["2486", "7777", "*4712"], ids=["busy", "missing", "no mailbox"])
def test_a_blind_transfer_that_fails_reaches_the_operator(phones, number):
    phones.when_rung["2486"] = lambda target: target.refuse(486)
    call = phones.dial(f"to-{number}").answered()
    phones.rung("100").answer().hum(800)
    call.hears(800)


def test_a_blind_handover_shows_the_operator_its_cause(phones):
    phones.dial("handover-100")
    name, number = phones.rung("100").shown
    assert name.startswith("not_found") and name.endswith("Anna Meyer") and number == "2001"


def test_a_mailbox_is_reached(phones):
    phones.dial("to-*4711").answered().hears(MAILBOX_PITCH)


@pytest.mark.parametrize("route", ["911", "5555"])
def test_the_emergency_route_sees_the_caller(phones, route):
    phones.dial(f"to-{route}")
    assert phones.rung(route).shown == ("Anna Meyer", "2001")


def test_while_namedial_is_down_the_caller_hears_ringing_and_reaches_the_operator(phones, server):
    os.killpg(server.process.pid, signal.SIGSTOP)
    try:
        call = phones.dial("411")
        operator = phones.rung("100")
        assert 180 in call.statuses
        operator.answer().hum(800)
        call.answered().hears(800)
    finally:
        os.killpg(server.process.pid, signal.SIGCONT)
