"""The offers and answers of one SIP dialog (RFC 3264).

pjsua2 decides when a description is sent, and whether a request is accepted. But it sees only a placeholder,
and what it sends is replaced by ours.
"""

import re
import secrets
from collections.abc import Callable
from ipaddress import IPv4Address
from typing import NamedTuple

from namedial.telephony.media.agreement import CODECS, SUITES, Agreement, SrtpKey
from namedial.telephony.sip import sdp
from namedial.telephony.sip.message import Message
from namedial.telephony.sip.sdp import EVENTS, MediaSection, UnusableSdp

CLEAR, ENCRYPTED = "RTP/AVP", "RTP/SAVP"
EVENT_TYPE = 101  # in our offers
OFFERED_SUITES = ("AES_CM_128_HMAC_SHA1_80", "AES_CM_128_HMAC_SHA1_32")  # some peers trip over any other
USUAL_PACKET_MS, LONGEST_PACKET_MS = 20, 120
MOST_REMEMBERED = 8  # transactions whose messages may be repeated

_MID = re.compile(r"[A-Za-z0-9._-]{1,32}")
_ANSWERS = {"sendrecv": "sendrecv", "sendonly": "recvonly", "recvonly": "sendonly", "inactive": "inactive"}


class Offer(NamedTuple):
    """A peer's, with what we choose of it."""

    sections: list[MediaSection]
    audio: MediaSection
    key_tag: str | None


def usable_offer(body: bytes, srtp: str) -> Offer:
    """`srtp` is the setting. Raises `UnusableSdp`."""
    sections, usable, reason = sdp.parse(body), [], UnusableSdp("No Audio")
    for section in sections:
        if section.kind == "audio" and section.port:
            try:
                usable.append(Offer(sections, section, _key_tag(section, srtp)))
            except UnusableSdp as error:
                reason = error
    if not usable:
        raise reason
    return min(usable, key=lambda offer: offer.key_tag is None)  # some offer a clear stream beside a safe one


def _key_tag(audio: MediaSection, srtp: str) -> str | None:
    """Of the key to use, if any. Raises `UnusableSdp` if the stream will not do."""
    if (host := audio.host) and (host.is_multicast or host.is_reserved):
        raise UnusableSdp("No IPv4 Address For Audio")
    if not audio.payload_types(*CODECS.values()):
        raise UnusableSdp("No Codec In Common")
    profile = audio.profile.upper().removesuffix("F")  # RTCP feedback changes nothing for audio
    tag = None if srtp == "off" else next(iter(audio.keys()), None)
    if profile not in (CLEAR, ENCRYPTED) or (profile == ENCRYPTED and tag is None):
        raise UnusableSdp("No Encryption In Common")
    if srtp == "required" and profile != ENCRYPTED:
        raise UnusableSdp("SRTP Required")
    return tag


class Negotiation:
    """`peer` is the host that the SIP goes to. `own_host` gives our address, for that of the peer's audio."""

    def __init__(self, port: int, srtp: str, peer: str, own_host: Callable[[str], str]) -> None:
        self._port, self._srtp, self._peer, self._own_host = port, srtp, peer, own_host
        self.profile = ENCRYPTED if srtp == "required" else CLEAR
        self._rtcp_mux = False  # whether we offer RTCP on RTP's port (RFC 5761)
        self.agreement: Agreement | None = None
        self._session, self._version = secrets.randbits(31), 0
        self._host = ""
        self._sections: list[MediaSection] = []  # of our latest description
        self._our_keys: dict[str, SrtpKey] = {}  # in it, by their tags
        self._offers: dict[str, Offer] = {}  # of the peer, by CSeq, until they are answered
        self._sent: dict[str, bytes] = {}  # by transaction
        self._awaited = ""  # the transaction that brings the answer to our offer

    def follow(self, first: "Negotiation") -> None:
        """Offer a second leg what the PBX has chosen for the first."""
        self.profile, self._rtcp_mux = first.profile, first._rtcp_mux

    def received(self, message: Message, body: bytes) -> None:
        """`body` is the message's SDP, if any. Raises `UnusableSdp` if that leaves the call with no audio."""
        transaction = _transaction(message, ours=bool(message.status))
        if message.status or message.method == "ACK":
            if transaction == self._awaited and message.status < 300 and message.method != "CANCEL":
                self._take_answer(body, final=message.status // 100 != 1)
        elif message.method in ("INVITE", "UPDATE", "PRACK"):
            self._offers.pop(transaction, None)
            if body:
                _remember(self._offers, transaction, usable_offer(body, self._srtp))

    def describe(self, message: Message) -> bytes:
        """Our SDP for a message in which pjsua2 has put its own. A repeated message gets the same."""
        transaction = _transaction(message, ours=not message.status)
        if transaction not in self._sent:
            if offer := self._offers.pop(transaction, None):
                self._answer(offer)
            else:
                self._awaited = transaction
                if message.status or not self._sections:  # else it only refreshes the session
                    self._offer()
            _remember(
                self._sent, transaction, sdp.write(self._session, self._version, self._host, self._sections)
            )
        return self._sent[transaction]

    def _answer(self, offer: Offer) -> None:
        audio, tag = offer.audio, offer.key_tag
        their_key = audio.keys()[tag] if tag else None
        self._our_keys = {tag: self._key_for(their_key.suite)} if tag and their_key else {}
        self.profile = audio.profile
        self.agreement = agreement = self._agreement(audio, self._our_keys.get(tag or ""), their_key)
        self._rtcp_mux = agreement.rtcp_address == agreement.address
        direction = _ANSWERS[audio.direction]
        ours = self._audio(dict([*agreement.codecs.items()][:1]), agreement.event_types[:1], direction)
        ours.attributes += [("mid", mid) for mid in audio.values("mid")[:1] if _MID.fullmatch(mid)]
        closed = [
            MediaSection(each.kind, 0, each.profile, each.formats[:1] or ["0"]) for each in offer.sections
        ]
        self._describe(
            [ours if theirs is audio else x for theirs, x in zip(offer.sections, closed, strict=True)]
        )

    def _offer(self) -> None:
        """Every stream keeps its place, and one that is encrypted its key."""
        if self.agreement:
            self._our_keys = {
                tag: key for tag, key in self._our_keys.items() if key == self.agreement.our_key
            }
        elif self._srtp != "off":
            self._our_keys = {str(tag): self._key_for(suite) for tag, suite in enumerate(OFFERED_SUITES, 1)}
        events = self.agreement.event_types[:1] if self.agreement else ()
        ours = self._audio(
            CODECS, tuple(each for each in events if each not in CODECS) or (EVENT_TYPE,), "sendrecv"
        )
        self._describe([ours if each.port else each for each in self._sections] or [ours])

    def _take_answer(self, body: bytes, final: bool) -> None:
        """A final response need not repeat what a provisional one has said."""
        if final:
            self._awaited = ""
        if not body and (self.agreement or not final):
            return
        try:
            self._accept(next((each for each in sdp.parse(body) if each.kind == "audio" and each.port), None))
        except UnusableSdp:
            if final:
                raise

    def _accept(self, audio: MediaSection | None) -> None:
        if not audio:
            raise UnusableSdp("No Audio")
        _key_tag(audio, "offered" if self._our_keys else "off")
        keys = [(self._our_keys.get(tag), theirs) for tag, theirs in audio.keys().items()]
        our_key, their_key = next(
            (pair for pair in keys if pair[0] and pair[0].suite == pair[1].suite), (None, None)
        )
        if not our_key and (ENCRYPTED in self.profile.upper() or ENCRYPTED in audio.profile.upper()):
            raise UnusableSdp("No Encryption In Common")
        agreement = self._agreement(audio, our_key, their_key)
        # A peer that answers with its own number for events should still send with ours.
        offered = next(each for each in self._sections if each.port).payload_types(EVENTS)
        events = (*agreement.event_types, *offered) if agreement.event_types else ()
        self.agreement = agreement._replace(event_types=tuple(dict.fromkeys(events)))

    def _agreement(
        self, audio: MediaSection, our_key: SrtpKey | None, their_key: SrtpKey | None
    ) -> Agreement:
        host = audio.host
        if host is None or (host.is_loopback and not IPv4Address(self._peer).is_loopback):
            host = IPv4Address(self._peer)
        stated = audio.number("rtcp")
        rtcp_port = (
            audio.port if audio.values("rtcp-mux") else stated if 0 < stated < 1 << 16 else audio.port + 1
        )
        longest = min(audio.number("maxptime") or LONGEST_PACKET_MS, LONGEST_PACKET_MS)
        direction = "inactive" if host.is_unspecified else audio.direction  # RFC 2543's hold
        return Agreement(
            address=(str(host), audio.port),
            rtcp_address=(str(host), min(rtcp_port, 0xFFFF)),
            peer=self._peer,
            codecs=audio.payload_types(*CODECS.values()),
            event_types=tuple(audio.payload_types(EVENTS)),
            packet_ms=max(10, min(audio.number("ptime") or USUAL_PACKET_MS, longest)),
            sends=direction in ("sendrecv", "recvonly"),
            held=direction != "sendrecv",
            our_key=our_key,
            their_key=their_key,
        )

    def _key_for(self, suite: str) -> SrtpKey:
        """The one in use, as some peers do not follow a change."""
        if self.agreement and (key := self.agreement.our_key) and key.suite == suite:
            return key
        return SrtpKey(suite, secrets.token_bytes(SUITES[suite].key_bytes))

    def _audio(self, codecs: dict[int, str], events: tuple[int, ...], direction: str) -> MediaSection:
        attributes = [("rtpmap", f"{number} {name}/8000") for number, name in codecs.items()]
        for number in events:
            attributes += [("rtpmap", f"{number} telephone-event/8000"), ("fmtp", f"{number} 0-15")]
        attributes += [sdp.crypto(tag, key) for tag, key in self._our_keys.items()]
        attributes += [("rtcp-mux", "")] * self._rtcp_mux
        formats = [str(number) for number in (*codecs, *events)]
        return MediaSection("audio", self._port, self.profile, formats, "", [*attributes, (direction, "")])

    def _describe(self, sections: list[MediaSection]) -> None:
        flowing = self.agreement and self.agreement.address[0] != "0.0.0.0"
        host = self._own_host(self.agreement.address[0]) if self.agreement and flowing else self._host
        host = host or self._own_host(self._peer)
        self._version += (host, sections) != (self._host, self._sections)
        self._host, self._sections = host, sections


def _transaction(message: Message, ours: bool) -> str:
    """Each side counts its own requests. An ACK has the number of its INVITE."""
    return f"{'ours' if ours else 'theirs'} {int(message.get('CSeq').split()[0])}"


def _remember(recent: dict, transaction: str, value: object) -> None:
    recent[transaction] = value
    if len(recent) > MOST_REMEMBERED:
        del recent[next(iter(recent))]
