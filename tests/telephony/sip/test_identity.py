"""Who calls and what they dialled, as different PBXs write it."""

import pytest

from namedial.app.settings.site import Settings
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.identity import caller_of
from namedial.telephony.sip.message import Message
from namedial.telephony.sip.own_address import own_host

EXTENSIONS = {"inside_callers": r"\d{4}"}


def caller(*headers, sender='"Anna Meyer" <sip:2001@pbx>', to="<sip:411@us>", source="192.0.2.10", **sip):
    lines = [
        "INVITE sip:411@us SIP/2.0",
        f"From: {sender};tag=1",
        f"To: {to}",
        "Call-ID: a",
        *headers,
        "",
        "",
    ]
    return caller_of(Message.parse("\r\n".join(lines).encode()), source, SipSettings(**sip))


@pytest.mark.parametrize(
    ("sip", "outside"),
    [
        ({}, True),
        (EXTENSIONS, False),
        ({"inside_callers": r"\d{3}"}, True),
        ({"outside_sources": ["192.0.2.11"]}, False),
        ({"outside_sources": ["192.0.2.0/24"]} | EXTENSIONS, True),
    ],
)
def test_a_caller_is_outside_unless_a_setting_says_otherwise(sip, outside):
    assert caller(**sip).outside is outside


@pytest.mark.parametrize(
    "header",
    [
        'P-Asserted-Identity: "Lee, Kim" <sip:+13035550100@pbx;user=phone>',
        'P-Asserted-Identity: "Lee, Kim" <sip:pbx>, <tel:+13035550100>',
        'Remote-Party-ID: "Lee, Kim" <sip:+13035550100@pbx>;party=calling;screen=yes;privacy=off',
        'Remote-Party-ID: <sip:2002@pbx>\r\nP-Asserted-Identity: "Lee, Kim" <tel:+13035550100>',
    ],
)
def test_an_asserted_identity_counts_before_from(header):
    found = caller(header, **EXTENSIONS)
    assert (found.number, found.name, found.outside, found.withheld) == (
        "+13035550100",
        "Lee, Kim",
        True,
        False,
    )


def test_the_called_party_is_not_taken_for_the_caller():
    found = caller("Remote-Party-ID: <sip:411@pbx>;party=called;privacy=full")
    assert (found.number, found.name, found.withheld) == ("2001", "Anna Meyer", False)


@pytest.mark.parametrize(
    ("headers", "sender"),
    [
        (["Privacy: id"], "Anna <sip:2001@pbx>"),
        (["Privacy: none", "Privacy: critical;user"], "Anna <sip:2001@pbx>"),
        (["P-Asserted-Identity: Anna <sip:2001@pbx>"], "<sip:Anonymous@anonymous.invalid>"),
        (
            ["Remote-Party-ID: Anna <sip:2001@pbx>;party=calling;screen=yes;privacy=full"],
            "Anna <sip:2001@pbx>",
        ),
    ],
)
def test_a_withheld_number_makes_a_caller_inside_and_goes_no_further(headers, sender):
    found = caller(*headers, sender=sender, **EXTENSIONS)
    assert found.withheld and not found.outside
    assert "2001" not in repr(found) and "Anna" not in repr(found)


@pytest.mark.parametrize(
    ("headers", "to", "attendant"),
    [
        ([], "<sip:411@us>", ""),
        ([], "<sip:412@pbx>", "library"),
        (["Diversion: <sip:9@pbx>;reason=unknown, <sip:413@pbx>, <sip:412@pbx>"], "<sip:411@us>", "pool"),
        (["History-Info: <sip:412@pbx?Reason=SIP%3Bcause%3D302>,<sip:411@us>"], "sip:us", "library"),
        (
            ["History-Info: <sip:412@pbx>;index=1", "History-Info: <tel:413>;index=1.1"],
            "<sip:411@us>",
            "pool",
        ),
    ],
)
def test_a_forwarded_call_gets_the_attendant_of_the_latest_number_that_has_one(headers, to, attendant):
    settings = Settings(attendants={"library": {"dialled": ["412"]}, "pool": {"dialled": ["413"]}})
    found = caller(*headers, to=to)
    number = settings.number_answered(found.dialled, *found.dialled_before)
    assert settings.attendant_name(number) == attendant and (attendant or number == "411")


@pytest.mark.parametrize(
    ("peer", "sip", "ours"),
    [
        ("198.51.100.7", {}, "203.0.113.7"),
        ("10.2.0.9", {}, "10.1.0.5"),
        ("10.2.0.9", {"local_networks": ["10.1.0.0/16"]}, "203.0.113.7"),
        ("192.168.1.9", {"public_address": "192.168.1.5"}, "192.168.1.5"),
    ],
)
def test_the_public_address_is_only_for_peers_beyond_the_nat(peer, sip, ours):
    assert own_host(SipSettings(**{"bind": "10.1.0.5", "public_address": "203.0.113.7"} | sip), peer) == ours
