"""Offers and answers, as peers of several makes write them."""

import base64
import re

import pytest

from namedial.telephony.sip.message import Message
from namedial.telephony.sip.negotiation import Negotiation
from namedial.telephony.sip.sdp import UnusableSdp

SECRET = bytes(range(30))
KEY, OTHER_KEY = base64.b64encode(SECRET).decode(), base64.b64encode(bytes(30)).decode()
SUITE = "AES_CM_128_HMAC_SHA1_80"


def sdp(*lines, media="4000 RTP/AVP 0", host="192.0.2.10"):
    session = ["v=0", "o=- 1 1 IN IP4 192.0.2.10", "s=-", f"c=IN IP4 {host}", "t=0 0", f"m=audio {media}"]
    return "\r\n".join([*session, *lines, ""]).encode()


def encrypted(*keys):
    return sdp(*(f"a=crypto:{tag} {key}" for tag, key in enumerate(keys, 1)), media="4000 RTP/SAVP 0")


class Dialog:
    def __init__(self, srtp="offered"):
        self.negotiation, self._sequence = Negotiation(16_384, srtp, "192.0.2.10", lambda _: "192.0.2.21"), 0

    def _transaction(self):
        self._sequence += 1
        headers = [("CSeq", f"{self._sequence} INVITE")]
        return Message("INVITE sip:a SIP/2.0", headers), Message("SIP/2.0 200 OK", headers)

    def answer_to(self, offer):
        request, response = self._transaction()
        self.negotiation.received(request, offer)
        return self.negotiation.describe(response).decode()

    def offer_answered(self, answer):
        request, response = self._transaction()
        offer = self.negotiation.describe(request).decode()
        self.negotiation.received(response, answer)
        return offer

    @property
    def agreed(self):
        return self.negotiation.agreement


def test_the_peers_favourite_codec_packet_time_and_number_for_keys_are_taken():
    dialog = Dialog()
    events = ["a=rtpmap:110 telephone-event/48000", "a=rtpmap:97 telephone-event/8000"]
    answer = dialog.answer_to(sdp(*events, "a=ptime:30", media="4000 RTP/AVP 18 8 0 110 97"))
    assert "m=audio 16384 RTP/AVP 8 97\r\n" in answer and "c=IN IP4 192.0.2.21" in answer
    assert (dialog.agreed.codecs, dialog.agreed.packet_ms) == ({8: "PCMA", 0: "PCMU"}, 30)


def test_a_plain_key_is_chosen_before_one_with_an_mki():
    dialog = Dialog()
    answer = dialog.answer_to(encrypted(f"{SUITE} inline:{OTHER_KEY}|2^31|1:1", f"{SUITE} inline:{KEY}|2^31"))
    assert f"a=crypto:2 {SUITE} inline:" in answer and KEY not in answer
    assert dialog.agreed.their_key[1:] == (SECRET, 0)


def test_a_key_with_an_mki_serves_if_it_is_the_only_one():
    dialog = Dialog()
    assert "a=crypto:1 " in dialog.answer_to(encrypted(f"{SUITE} inline:{KEY}|2^31|1:4"))
    assert dialog.agreed.their_key[1:] == (SECRET, 4)


@pytest.mark.parametrize("parameter", ["UNENCRYPTED_SRTP", "UNAUTHENTICATED_SRTP", "KDR=1"])
def test_a_key_that_weakens_or_changes_srtp_is_never_chosen(parameter):
    weak = f"{SUITE} inline:{OTHER_KEY} {parameter}"
    assert "a=crypto:2 " in Dialog().answer_to(encrypted(weak, f"{SUITE} inline:{KEY}"))
    with pytest.raises(UnusableSdp, match="No Encryption"):
        Dialog().answer_to(encrypted(weak))


@pytest.mark.parametrize(
    ("offer", "direction", "sends"),
    [
        (sdp("a=sendonly"), "recvonly", False),
        (sdp("a=inactive"), "inactive", False),
        (sdp("a=recvonly"), "sendonly", True),
        (sdp(host="0.0.0.0"), "sendrecv", False),
    ],
)
def test_each_form_of_hold_is_known_and_ends(offer, direction, sends):
    dialog = Dialog()
    first = dialog.answer_to(sdp())
    assert dialog.answer_to(sdp()) == first  # a refresh keeps the version
    assert f"a={direction}" in dialog.answer_to(offer)
    assert (dialog.agreed.held, dialog.agreed.sends) == (True, sends)
    assert "a=sendrecv" in dialog.answer_to(sdp()) and not dialog.agreed.held


def test_our_key_outlasts_a_new_offer():
    dialog = Dialog()
    answers = [dialog.answer_to(encrypted(f"{SUITE} inline:{key}")) for key in (OTHER_KEY, KEY)]
    assert answers[0] == answers[1] and dialog.agreed.their_key.secret == SECRET


def test_our_own_call_takes_the_key_that_the_answer_names_and_never_falls_back_to_the_clear():
    dialog = Dialog("required")
    answer = sdp(f"a=crypto:2 AES_CM_128_HMAC_SHA1_32 inline:{KEY}", media="4000 RTP/SAVP 8")
    offered = re.findall(r"inline:(\S+)", dialog.offer_answered(answer))
    assert dialog.agreed.our_key.secret == base64.b64decode(offered[1])
    with pytest.raises(UnusableSdp, match="No Encryption"):
        Dialog("required").offer_answered(sdp())


@pytest.mark.parametrize("host", ["pbx.example.org", "127.0.0.1"])
def test_a_name_or_our_own_loopback_in_an_offer_stands_for_its_sender(host):
    dialog = Dialog()
    dialog.answer_to(sdp(host=host))
    assert dialog.agreed.address == ("192.0.2.10", 4000)


@pytest.mark.parametrize("host", ["224.0.0.1", "255.255.255.255"])
def test_no_audio_goes_to_a_group(host):
    with pytest.raises(UnusableSdp):
        Dialog().answer_to(sdp(host=host))


def test_the_200_to_our_cancel_is_no_answer():
    negotiation = Dialog().negotiation
    negotiation.describe(Message("INVITE sip:a SIP/2.0", [("CSeq", "1 INVITE")]))
    negotiation.received(Message("SIP/2.0 200 OK", [("CSeq", "1 CANCEL")]), b"")
    negotiation.received(Message("SIP/2.0 200 OK", [("CSeq", "1 INVITE")]), sdp())
    assert negotiation.agreement.address == ("192.0.2.10", 4000)


def test_a_streams_name_is_repeated_only_if_it_is_short():
    assert "a=mid:audio-0\r\n" in Dialog().answer_to(sdp("a=mid:audio-0"))
    assert "a=mid" not in Dialog().answer_to(sdp("a=mid:" + "9" * 5000))


@pytest.mark.parametrize("mux", [[], ["a=rtcp-mux"]])
def test_our_offers_share_rtps_port_with_rtcp_only_where_the_pbx_does(mux):
    first, second = Dialog(), Dialog()
    answer = first.answer_to(sdp(*mux))
    second.negotiation.follow(first.negotiation)
    ours = (answer, first.offer_answered(sdp(*mux)), second.offer_answered(sdp()))
    assert ["a=rtcp-mux" in each for each in ours] == [bool(mux)] * 3
    assert second.agreed.rtcp_address == ("192.0.2.10", 4001)  # its answer declined
