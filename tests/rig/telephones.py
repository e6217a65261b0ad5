"""A site's telephones, scripted: they call through the PBX and are rung by it, with audio and keys.

They speak plain UDP and μ-law. One thread serves them all. Nothing is repeated: loopback loses nothing.
"""

import re
import selectors
import struct
import threading
import time
import uuid
from collections import deque

import numpy as np

from namedial.telephony.caller.media import HEADER, decode, encode
from namedial.telephony.sip.message import Message, name_of, uri_of, user_of

from .network import eventually
from .sound import seconds_of, tone

HOST = "127.0.0.2"  # the PBX tells its peers apart by address
KEYS = "0123456789*#"
EVENTS = 101  # the payload type that we offer for keys
SILENCE = b"\xff" * 160


class PhoneCall:
    """One telephone's side of a call.

    `statuses` are the responses to our INVITE. `ending` is "" while it lasts, and then "refused",
    "cancelled", "we hung up" or "they hung up". `packets` holds each packet of audio with its time.
    """

    def __init__(self, phones, invite, incoming):
        self._phones, self.invite, self.incoming = phones, invite, incoming
        self.number = user_of(invite.uri)
        self.statuses, self.packets, self.keys, self.ending = [], [], "", ""
        self.answered_at = None  # time.monotonic()
        self.rtp = phones.open_rtp(self)
        self._us, self._them, self._target = invite.get("From"), invite.get("To"), invite.uri
        self._sequence, self._peer, self._events = 1, None, EVENTS
        self._audio, self._presses, self._steady = deque(), deque(), SILENCE
        self._sent, self._pressed_at, self._last_key = 0, 0, None
        self._identity = invite.get("P-Asserted-Identity") or invite.get("From")
        if incoming:
            self._us, self._them = self._response(200).get("To"), invite.get("From")
            self._note(invite)

    # What a test does

    def ring(self):
        self._phones.send(self._response(180))

    def answer(self):
        with self._phones.lock:
            if not self.ending:
                self._phones.send(self.with_sdp(self._response(200)))
                self.answered_at = time.monotonic()
        return self

    def refuse(self, status):
        self._phones.send(self._response(status))
        self.ending = "refused"

    def hang_up(self):
        with self._phones.lock:
            if self.ending:
                return
            self.ending = "we hung up"
            self._phones.send(self._request("BYE") if self.answered_at else self._like_invite("CANCEL"))

    def play(self, samples):
        data = encode(np.pad(samples, (0, -len(samples) % 160)))
        self._audio.extend(data[start : start + 160] for start in range(0, len(data), 160))
        return self

    def hum(self, pitch):
        """Send a tone from now on, between what is played. `pitch` is a multiple of 50 Hz."""
        self._steady = encode(tone(pitch, 0.02))
        return self

    def press(self, keys):
        """By RFC 4733, 100 ms each."""
        for key in keys:
            for index in range(8):
                event = struct.pack("!BBH", KEYS.index(key), 10 | (index >= 5) << 7, 160 * min(index + 1, 5))
                self._presses.append((index == 0, event))
            self._presses.extend([None] * 4)
        return self

    # What a test sees

    @property
    def shown(self):
        """The other side's name and number, as the display has them now."""
        return name_of(self._identity), user_of(uri_of(self._identity))

    def heard(self):
        return decode(b"".join(payload for _, payload in list(self.packets)))

    def hears(self, pitch, seconds=0.1):
        """Wait for that much of a tone."""
        eventually(lambda: seconds_of(pitch, self.heard()) >= seconds, f"a tone of {pitch} Hz")
        return self

    def first_heard(self, pitch):
        """When that tone first arrived, or None."""
        return next((at for at, payload in list(self.packets) if seconds_of(pitch, decode(payload))), None)

    def answered(self):
        eventually(lambda: self.answered_at or self.ending, "the answer")
        assert self.answered_at, self.statuses
        return self

    def ended(self):
        return eventually(lambda: self.ending, "the end of the call")

    # SIP

    def with_sdp(self, message):
        message.headers.append(("Content-Type", "application/sdp"))
        message.body = (
            f"v=0\r\no=- 1 1 IN IP4 {HOST}\r\ns=-\r\nc=IN IP4 {HOST}\r\nt=0 0\r\n"
            f"m=audio {self.rtp.getsockname()[1]} RTP/AVP 0 {self._events}\r\n"
            f"a=rtpmap:0 PCMU/8000\r\na=rtpmap:{self._events} telephone-event/8000\r\n"
        ).encode()
        return message

    def _response(self, status, request=None):
        return (request or self.invite).reply(status, "Status", self._phones.contact)

    def _request(self, method, sequence=None):
        self._sequence += sequence is None
        uri, number = self._target, sequence or self._sequence
        return self._phones.request(method, uri, self._us, self._them, self.invite.call_id, number)

    def _like_invite(self, method):
        message = self._request(method, 1)
        message.first_line = f"{method} {self.invite.uri} SIP/2.0"
        message.replace("Via", self.invite.get("Via"))
        message.replace("To", self._them if method == "ACK" else self.invite.get("To"))
        return message

    def _note(self, message):
        self._target = uri_of(message.get("Contact")) or self._target
        self._identity = message.get("P-Asserted-Identity") or self._identity
        if port := re.search(rb"m=audio (\d+)", message.body):
            self._peer = ("127.0.0.1", int(port[1]))
        if events := re.search(rb"rtpmap:(\d+) telephone-event/8000", message.body):
            self._events = int(events[1])

    def receive(self, message):
        if message.status:
            if message.method == "INVITE":
                self._invite_answered(message)
        elif message.method == "CANCEL":
            self._phones.send(self._response(200, message))
            if not (self.answered_at or self.ending):
                self._phones.send(self._response(487))
                self.ending = "cancelled"
        elif message.method != "ACK" and message.in_dialog:
            self._note(message)
            response = self._response(200, message)
            self._phones.send(self.with_sdp(response) if message.method == "INVITE" else response)
            if message.method == "BYE":
                self.ending = self.ending or "they hung up"

    def _invite_answered(self, response):
        self._note(response)
        self._them = response.get("To")
        self.statuses.append(response.status)
        if response.status >= 300:
            self._phones.send(self._like_invite("ACK"))
            self.ending = self.ending or "refused"
        elif response.status >= 200:
            self._phones.send(self._request("ACK", 1))
            self.answered_at = self.answered_at or time.monotonic()
            if self.ending == "we hung up":  # our CANCEL crossed the answer
                self._phones.send(self._request("BYE"))

    # RTP

    def receive_rtp(self):
        packet = self.rtp.recv(2000)
        _, kind, _, timestamp, _ = HEADER.unpack_from(packet)
        payload = packet[HEADER.size :]
        if kind & 0x7F == 0:
            self.packets.append((time.monotonic(), payload))
        elif kind & 0x7F == self._events and timestamp != self._last_key:
            self._last_key = timestamp
            self.keys += KEYS[payload[0]]

    def send_rtp(self):
        if not (self.answered_at and self._peer):
            return
        kind, timestamp = 0, 160 * self._sent
        if self._presses and (press := self._presses.popleft()):
            first, payload = press
            self._pressed_at = timestamp if first else self._pressed_at
            kind, timestamp = self._events | first << 7, self._pressed_at
        else:
            payload = self._audio.popleft() if self._audio else self._steady
        self.rtp.sendto(HEADER.pack(0x80, kind, self._sent & 0xFFFF, timestamp, 1) + payload, self._peer)
        self._sent += 1


class Telephones:
    """A telephone that is rung just rings, unless `when_rung[number]` is a function of its call."""

    def __init__(self, network, pbx_port):
        self._network, self._pbx = network, ("127.0.0.1", pbx_port)
        self._sip = network.socket(host=HOST)
        self.port = self._sip.getsockname()[1]
        self.contact = ("Contact", f"<sip:phone@{HOST}:{self.port}>")
        self.when_rung, self.calls = {}, {}
        self.lock = threading.RLock()
        self._waiting, self._closing = [], False
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._sip, selectors.EVENT_READ, self._receive)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def dial(self, number, *headers, caller="2001", name="Anna Meyer"):
        """`headers` are pairs, such as ("Privacy", "id")."""
        uri, call_id = f"sip:{number}@127.0.0.1:{self._pbx[1]}", uuid.uuid4().hex
        us = f'"{name}" <sip:{caller}@{HOST}>;tag={call_id[:8]}'
        invite = self.request("INVITE", uri, us, f"<{uri}>", call_id, 1)
        invite.headers += headers
        with self.lock:
            call = self.calls[call_id] = PhoneCall(self, invite, incoming=False)
            self.send(call.with_sdp(invite))
        return call

    def rung(self, number):
        """Wait for the next call to that number."""
        call = eventually(
            lambda: [each for each in self._waiting if each.number == number], f"{number}'s ring"
        )[0]
        self._waiting.remove(call)
        return call

    def busy(self):
        """The calls that still ring or talk."""
        return [call for call in list(self.calls.values()) if not call.ending]

    def reset(self):
        """Between tests."""
        self.when_rung.clear()
        for call in self.busy():
            call.refuse(603) if call.incoming and not call.answered_at else call.hang_up()
        self._waiting.clear()

    def request(self, method, uri, us, them, call_id, sequence):
        headers = [
            ("Via", f"SIP/2.0/UDP {HOST}:{self.port};rport;branch=z9hG4bK{uuid.uuid4().hex}"),
            ("Max-Forwards", "70"),
            ("From", us),
            ("To", them),
            ("Call-ID", call_id),
            ("CSeq", f"{sequence} {method}"),
            self.contact,
        ]
        return Message(f"{method} {uri} SIP/2.0", headers)

    def send(self, message):
        self._sip.sendto(bytes(message), self._pbx)

    def open_rtp(self, call):
        rtp = self._network.socket(host=HOST)
        self._selector.register(rtp, selectors.EVENT_READ, call.receive_rtp)
        return rtp

    def _receive(self):
        message = Message.parse(self._sip.recv(65_535))
        if call := self.calls.get(message.call_id):
            call.receive(message)
        elif message.method == "INVITE" and not message.status:
            call = self.calls[message.call_id] = PhoneCall(self, message, incoming=True)
            self.when_rung.get(call.number, PhoneCall.ring)(call)
            self._waiting.append(call)

    def _serve(self):
        tick = time.monotonic()
        while not self._closing:
            ready = self._selector.select(tick - time.monotonic())
            with self.lock:
                for key, _ in ready:
                    key.data()
                if time.monotonic() >= tick:
                    tick += 0.02
                    self._tick()

    def _tick(self):
        for call in self.calls.values():
            if not call.ending:
                call.send_rtp()
            elif call.rtp.fileno() >= 0:
                self._selector.unregister(call.rtp)
                call.rtp.close()

    def close(self):
        self._closing = True
        self._thread.join()
        for key in list(self._selector.get_map().values()):
            key.fileobj.close()
        self._selector.close()
