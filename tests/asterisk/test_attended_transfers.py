"""The default way to transfer, on Asterisk with the manual's recipe, over UDP and over TLS with SRTP."""

import contextlib

import pytest

from ..rig.asterisk import RTP_PORTS
from ..rig.network import eventually
from ..rig.sound import ANNOUNCEMENT_PITCH, RINGING_PITCH, TOY_PITCH, seconds_of, tone


@pytest.fixture(scope="module")
def sip_settings():
    return {"lines": 4}


def dial(phones, server, service, *headers):
    """Returns the call, and a function that waits for namedial's results of it."""
    caller = str(3000 + len(phones.calls))
    call = phones.dial(f"{service}-{caller}", *headers, caller=caller)
    call.caller, call_id = caller, server.wait_for("Started", dialled=call.number)["call_id"]

    def results():
        server.wait_for("HungUp", call_id=call_id)
        return [event["result"] for event in server.events("Transferred", call_id=call_id)]

    return call, results


def namedial_has_left(pbx, server, channels):
    eventually(lambda: not server.status()["calls"] and pbx.channels() == channels, "namedial's leaving")


def test_the_caller_hears_ringing_and_the_first_words_and_stays_with_the_target(pbx, phones, server):
    call, results = dial(phones, server, "to-2002")
    target = phones.rung("2002")
    assert target.shown == ("Anna Meyer", call.caller)
    call.hears(RINGING_PITCH)
    target.play(tone(700, 0.5)).hum(800).answer()
    call.hears(700, 0.02)
    namedial_has_left(pbx, server, channels=2)
    call.hum(1200), target.hum(1300)
    call.hears(1300), target.hears(1200)
    assert results() == ["answered"]
    call.hang_up()
    assert target.ended() == "they hung up"
    assert call.shown[1] != "2002"  # the target's number may be private


def test_both_legs_have_audio_though_other_programs_hold_asterisks_rtcp_ports(network, phones, server):
    """With no socket for RTCP, Asterisk drops a leg's SRTP keys and leaves the call up in silence."""
    with contextlib.ExitStack() as held:
        for port in RTP_PORTS[1::2]:
            with contextlib.suppress(OSError):  # an earlier call's
                held.enter_context(network.socket(port=port))
        call, _ = dial(phones, server, "announced-2006")
        phones.rung("2006").answer().hears(ANNOUNCEMENT_PITCH)
        call.hears(RINGING_PITCH)


def test_a_withheld_caller_is_not_shown(phones, server):
    call, _ = dial(phones, server, "to-2003", ("Privacy", "id"), ("P-Asserted-Identity", "<sip:2999@site>"))
    invite = bytes(phones.rung("2003").invite)
    assert not any(part in invite for part in (b"Anna", b"sip:2999", f"sip:{call.caller}".encode()))


@pytest.mark.parametrize(
    ("number", "result"),
    {
        "2486": "busy",
        "2603": "declined",
        "3603": "failed",
        "2480": "no_answer",
        "7777": "no_such_number",
    }.items(),
)
def test_after_a_failure_the_caller_is_still_with_us(phones, server, number, result):
    phones.when_rung[number] = lambda target: target.refuse(int(number[1:]))
    call, results = dial(phones, server, f"staying-{number}")
    call.hears(TOY_PITCH).hang_up()
    assert results() == [result]


@pytest.mark.parametrize("answers", [False, True])
def test_a_caller_who_hangs_up_leaves_no_phone_ringing_and_no_line_held(pbx, phones, server, answers):
    call, results = dial(phones, server, "to-2004")
    target = phones.rung("2004")
    call.answered()
    with phones.lock:
        call.hang_up()
        if answers:
            target.answer()
    assert target.ended() == ("they hung up" if answers else "cancelled")
    assert results() in ([], ["answered"] * answers)
    namedial_has_left(pbx, server, channels=0)


def test_an_announced_call_is_joined_by_the_targets_key_and_not_before(pbx, phones, server):
    call, results = dial(phones, server, "announced-2005")
    target = phones.rung("2005").hum(800).answer().hears(ANNOUNCEMENT_PITCH)
    assert not seconds_of(800, call.heard())
    target.press("1")
    call.hears(800)
    namedial_has_left(pbx, server, channels=2)
    assert results() == ["answered"] and not call.ending


def test_an_emergency_is_referred_blind_with_the_callers_own_identity(phones, server):
    call, results = dial(phones, server, "emergency-911")
    assert phones.rung("911").shown == ("Anna Meyer", call.caller)
    assert results() == ["unknown"]


def test_the_operator_sees_why_the_caller_comes(phones, server):
    dial(phones, server, "handover-100")
    assert "not_found" in phones.rung("100").shown[0]
