"""Damaged RTP, SDP and SIP: nothing is raised, and what we send stays sound and goes only to the peer."""

import asyncio
import re
import struct
from ipaddress import IPv4Address
from types import SimpleNamespace

from pylibsrtp import Policy, Session

from namedial.telephony.line import TransferRequest
from namedial.telephony.media import events, rtp
from namedial.telephony.media.agreement import SrtpKey
from namedial.telephony.media.call_audio import CallAudio
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip import control, sdp
from namedial.telephony.sip.admission import Admission
from namedial.telephony.sip.calls import SipCalls
from namedial.telephony.sip.connection import Connection
from namedial.telephony.sip.essentials import PLACEHOLDER
from namedial.telephony.sip.forwarder import Forwarder
from namedial.telephony.sip.message import Message
from namedial.telephony.sip.negotiation import Negotiation
from namedial.telephony.sip.transport import Flow

from ..rig.mutation import chances, mutated
from ..rig.streams import PEER, Wire

KEY = SrtpKey("AES_CM_128_HMAC_SHA1_80", bytes(30))
PBX = Flow("udp", "192.0.2.10", 5060)
PROCESS = 4001


def lines(text):
    return text.lstrip().replace("\n", "\r\n").encode()


OFFERS = [
    lines("v=0\no=- 1 1 IN IP4 192.0.2.10\ns=-\nc=IN IP4 192.0.2.10\nt=0 0\n" + media)
    for media in (
        "m=audio 4000 RTP/AVP 9 8 0 101\na=rtpmap:9 G722/8000\na=rtpmap:101 telephone-event/8000\n"
        "a=ptime:30\na=maxptime:60\na=rtcp:4003 IN IP4 192.0.2.10\na=sendrecv\n",
        "m=video 4002 RTP/AVP 96\na=rtpmap:96 H264/90000\nm=audio 4000/2 RTP/SAVP 96 0\nc=IN IP4 192.0.2.11\n"
        f"a=rtpmap:96 PCMA/8000/1\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{'A' * 40}|2^31|1:1 WSH=64\n"
        f"a=crypto:2 AEAD_AES_128_GCM inline:{'B' * 38}==\na=rtcp-mux\na=mid:0\na=recvonly\n",
    )
]


# RTP


def datagrams(chance):
    for count in range(40):
        kind, payload = chance.choice(
            [
                (0, b"\x10" * 160),
                (8, b"\x20" * 80),
                (9, b"\x30" * 480),
                (13, b"F"),
                (101, events.payloads("5")[0]),
            ]
        )
        jumps = [chance.choice((0, 0, 0, 1 << chance.randrange(32))) for _ in range(3)]
        data = rtp.build(kind, count + jumps[0], 160 * count + jumps[1], 1 + jumps[2], payload, False)
        report = struct.pack("!BBHIQ3I", 0x80, 200, 6, 1, 1 << 60, 0, 0, 0)
        data = chance.choice([data, data, chance.randbytes(1) + data[1:], report])
        yield mutated(chance, data)[:4096] if chance.random() < 0.4 else data


def carry(packets, encrypted, bridged):
    """Returns the seconds of audio that reached the engine or the target."""
    audio, notes = CallAudio(lambda *_: None, 100.0), []
    caller, target = Wire(audio, their_key=KEY if encrypted else None), Wire(audio, our_key=KEY)
    audio.caller, audio.target = caller.stream, target.stream
    audio.attach(SimpleNamespace(put=lambda *note: notes.append(note), unsent=b""))
    if bridged:
        audio.bridge()
    for tick, data in enumerate(packets):
        audio.advance(now := 100 + tick / 50)
        caller.stream.receive(data, PEER, now)
        caller.stream.receive_rtcp(data, PEER, now)
        audio.settle(now)
    caller.stream.report(110, last=True)
    assert {address for _, address in caller.sent + target.sent} <= {PEER}
    return len(target.sent) / 50 if bridged else sum(len(x[1]) for x in notes if x[0] == "audio") / 16_000


def protected(packets):
    """As far as libsrtp will: a peer that has the key can still send nonsense."""
    session = Session(Policy(KEY.secret, ssrc_type=Policy.SSRC_ANY_OUTBOUND))
    for data in packets:
        try:
            yield session.protect(data)
        except Exception:
            yield data


def test_damaged_rtp():
    seconds = []
    for seed, chance in chances(42):
        encrypted, packets = seed % 3 == 0, datagrams(chance)
        seconds.append(carry(protected(packets) if encrypted else packets, encrypted, bridged=seed % 2))
    assert 0.5 < max(seconds) < 4


# SDP


def negotiate(body, srtp, as_answer):
    """Whether it was of use. If so, the stream is tried out."""
    negotiation = Negotiation(16_384, srtp, PBX.host, lambda _: "192.0.2.21")
    request, response = (
        Message(first, [("CSeq", "1 INVITE")]) for first in ("INVITE a SIP/2.0", "SIP/2.0 200")
    )
    try:
        if as_answer:
            ours = negotiation.describe(request)
            negotiation.received(response, body)
        else:
            negotiation.received(request, body or b"?")
            ours = negotiation.describe(response)
    except sdp.UnusableSdp:
        return False
    agreement = negotiation.agreement
    assert re.fullmatch(rb"([a-z]=[ -~]+\r\n)+", ours) and len(ours) < 3000
    assert [section.port for section in sdp.parse(ours) if section.port] == [16_384]
    assert bool(agreement.our_key) == bool(agreement.their_key) >= (srtp == "required")
    assert not IPv4Address(agreement.address[0]).is_multicast
    assert all(0 < port < 1 << 16 for _, port in (agreement.address, agreement.rtcp_address))
    wire = Wire(**agreement._asdict())
    wire.stream.press("1")
    for _ in range(20):
        wire.stream.send(bytes(320))
    wire.tick(rtp.build(0, 1, 1, 1, bytes(160), False), b"\x80")
    wire.stream.report(wire.now)
    assert bool(wire.sent) >= agreement.sends
    return True


def test_damaged_sdp():
    used = [
        negotiate(
            mutated(chance, OFFERS[seed % 2], OFFERS),
            chance.choice(("off", "offered", "required")),
            seed % 5 == 0,
        )
        for seed, chance in chances(600)
    ]
    assert 0.2 < sum(used) / len(used) < 0.8


# SIP


def request(method, sequence, *headers, body=b"", tag=";tag=us"):
    head = f"""
{method} sip:411@192.0.2.21 SIP/2.0
Via: SIP/2.0/UDP 192.0.2.10:5060;rport;branch=z9hG4bK{sequence};alias
From: "Jörg \\"M\\"" <sip:100@192.0.2.10>;tag=them
To: <sip:411@192.0.2.21>{tag}
Call-ID: call
CSeq: {sequence} {method}
Contact: <sip:pbx@192.0.2.10;transport=udp>
"""
    return lines(head + "".join(f"{header}\n" for header in headers) + "\n") + body


SDP = "Content-Type: application/sdp"
HEADERS = (
    "Record-Route: <sip:a;lr>, <sip:b;lr>",
    "P-Asserted-Identity: <tel:+1%33>, A <sip:1@a>",
    "Remote-Party-ID: <sip:2@a>;party=calling;privacy=off",
    "Diversion: <sip:3@a>",
    "History-Info: <sip:4@a?Reason=x>;index=1",
    "Supported: timer",
    f"Content-Length: {len(OFFERS[0])}",
)
PARTS = lines(f"--b\n{SDP};charset=utf-8\nContent-Transfer-Encoding: 8bit\n\n") + OFFERS[1] + b"--b--\r\n"
OPENINGS = [
    request("INVITE", 1, SDP, *HEADERS, body=OFFERS[0], tag=""),
    request("INVITE", 1, 'Content-Type: multipart/mixed;boundary="b"', body=PARTS, tag=""),
    request("INVITE", 1, tag=""),
]
LATER = [
    request("ACK", 1, SDP, body=OFFERS[0]),
    request("INVITE", 2, SDP, body=OFFERS[1]),
    request("INVITE", 3),
    request("UPDATE", 4, SDP, "Session-Expires: 90", body=OFFERS[0]),
    request("INFO", 5, "Content-Type: application/dtmf-relay", body=b"Signal=11\r\nDuration=100"),
    request("NOTIFY", 6, "Event: refer", "Content-Type: message/sipfrag", body=b"SIP/2.0 486 Busy"),
    *(request(method, 7) for method in ("OPTIONS", "REFER", "BYE")),
    request("CANCEL", 1, tag=""),
]


class Exchange:
    """The forwarder and the calls, with a pjsua2 process that answers everything and a mute media process."""

    def __init__(self):
        settings = SipSettings(srtp="offered", allowed_sources=[PBX.host])
        self.outward, self._inward, self._notes = [], [], []
        self.forwarder = Forwarder(self, Admission(settings, lambda: None), 4000)
        self.forwarder.capacity[PROCESS] = 2
        self.calls = SipCalls(lambda: settings, self, self.forwarder, lambda _, end: end.close())
        self.received, self.describe = self.calls.received, self.calls.describe

    def start(self, *_):
        return None

    def send(self, *note):
        self._notes.append(note)

    def send_out(self, data, flow):
        message = Message.parse(data)
        assert flow.host == PBX.host and 0 < flow.port < 1 << 16 and b"127.0.0.1:400" not in data
        self.outward.append(message)

    def send_in(self, data, process):
        self._inward.append(message := Message.parse(data))
        message.check()
        assert len(data) < 4000 and b"m=audio 4000" not in message.body

    def own_address(self, flow):
        return "192.0.2.21:5060"

    def offered(self, call_id, process):
        self.calls.offered(call_id, self)

    def deposit(self, call_id, process, messages):
        for message in messages:
            Message.parse(message.data)

    def peer_sends(self, data):
        self.forwarder.from_outside(data, PBX)
        while self._inward:
            message = self._inward.pop(0)
            if not message.status and message.method != "ACK":
                response = message.reply(200, "OK", ("Content-Type", "application/sdp"))
                response.replace("To", "<sip:411@192.0.2.21>;tag=us")
                response.body = PLACEHOLDER * (message.method == "INVITE" or bool(message.body))
                self.forwarder.from_inside(bytes(response), PROCESS)

    def transfer(self):
        """Returns the PBX's answer to our call."""
        for call in list(self.calls.by_id.values()):
            call.control.taken()
            call.control.tick()
            call.control.confirmed(call.call_id)
            call.control.transfer(TransferRequest("4711"))
            if leg := call.control.target:
                invite = request("INVITE", 1, SDP, body=PLACEHOLDER, tag="").replace(
                    b": call", f": {leg}".encode()
                )
                self.forwarder.from_inside(invite, PROCESS)
                headers = [
                    ("Contact", "<sip:a@b>"),
                    ("Reason", "Q.850;cause=16"),
                    ("Record-Route", "<sip:a;lr>"),
                ]
                response = self.outward[-1].reply(200, "OK", ("Content-Type", "application/sdp"), *headers)
                response.body = OFFERS[0]
                return re.sub(rb"Content-Length.*\n", b"", bytes(response))
        return b""

    def close(self):
        for call in list(self.calls.by_id.values()):
            call.control.confirmed(call.control.target)
            call.control.target_heard()
        self.calls.end_all("shutdown")
        self.forwarder.lose(PROCESS)
        for note in self._notes:  # pjsua2 writes these into headers as they are
            assert note[0] not in ("dial", "refer") or all(str(each).isprintable() for each in note)
        return any(note[0] == "refer" and "Replaces" in note[2] for note in self._notes)


async def converse(damage, opening, later):
    """Whether the call got as far as a REFER with Replaces."""
    exchange = Exchange()
    for data in (opening, *later):
        exchange.peer_sends(damage(data))
    exchange.peer_sends(damage(exchange.transfer()))
    return exchange.close()


def test_damaged_sip(monkeypatch):
    monkeypatch.setattr(control, "ANSWER_SECONDS", 0)

    async def run():
        handed_over = []
        for _, chance in chances(200):

            def damage(data, chance=chance):
                return mutated(chance, data, OPENINGS + LATER) if chance.random() < 0.5 else data

            handed_over.append(await converse(damage, chance.choice(OPENINGS), chance.sample(LATER, 3)))
        return handed_over

    handed_over = asyncio.run(run())
    assert 0.1 < sum(handed_over) / len(handed_over) < 0.9


def test_a_damaged_stream_of_sip_is_cut_into_the_same_messages_however_it_is_split():
    def messages(stream, size):
        found = []
        connection = Connection(16_384, found.append, lambda *_: None)
        for start in range(0, len(stream), size):
            connection.data_received(stream[start : start + size])
        return found

    sound = b"".join(bytes(Message.parse(data)) for data in LATER)
    assert len(messages(sound, 7)) == len(LATER)
    for _, chance in chances(100):
        stream = mutated(chance, sound)
        assert messages(stream, chance.randrange(20, 500)) == messages(stream, len(stream) + 1)
