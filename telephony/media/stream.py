"""One leg's RTP in both directions. It is handed its datagrams, and functions that send."""

import secrets
from collections import deque
from collections.abc import Callable
from typing import Protocol

from namedial.telephony.dtmf import tones
from namedial.telephony.line import FRAME, RATE, to_pcm
from namedial.telephony.media import events, rtp
from namedial.telephony.media.agreement import Address, Agreement
from namedial.telephony.media.codecs import Codec, codec_named
from namedial.telephony.media.latch import Latch
from namedial.telephony.media.quiet_run import QuietRun
from namedial.telephony.media.reorder import Ordered, Reorder
from namedial.telephony.media.rtcp import Reception, Reporter
from namedial.telephony.media.srtp import Decrypter, encrypter
from namedial.telephony.media.timeline import Timeline

RTCP_SECONDS = 5.0
PAUSE_FRAMES = 4  # between two keys that we send
MOST_WAITING_KEYS = 32

Send = Callable[[bytes, Address], object]


class StreamListener(Protocol):
    """Is told what the peer sends, in order."""

    def heard(self, stream: "RtpStream", pcm: bytes) -> None: ...
    def pressed(self, stream: "RtpStream", key: str, way: str) -> None: ...
    def lost_key(self, stream: "RtpStream") -> None: ...

    def can_wait(self, stream: "RtpStream") -> bool:
        """Whether quiet audio may come some packets late."""


class RtpStream:
    """Until it has an agreement it hears silence and sends nothing. Audio is 16-bit PCM."""

    def __init__(self, listener: StreamListener, send_rtp: Send, send_rtcp: Send) -> None:
        self._listener, self._send_rtp, self._send_rtcp = listener, send_rtp, send_rtcp
        self.agreement: Agreement | None = None
        self._codecs: dict[str, Codec] = {}
        self._order, self._timeline, self._events = Reorder(), Timeline(), events.EventReader()
        self._reception: Reception | None = None
        self._run: QuietRun | None = None
        self._rtcp_source: Address | None = None
        self.last_audio = 0.0  # when a packet of audio came
        self.undecrypted = 0  # packets since the last that could be
        self._ssrc, self._reporter = (ssrc := secrets.randbits(32)), Reporter(ssrc)
        # In the lower half, so that SRTP's count of wraps is beyond doubt (RFC 3711, 3.3.1).
        self._first_sequence, self._timestamp = secrets.randbits(15), secrets.randbits(32)
        self._packets = self._octets = 0
        self._unsent = b""
        self._resumes = True  # the next packet follows a pause
        self._keys: deque[str] = deque(maxlen=MOST_WAITING_KEYS)
        self._key_frames: deque[bytes] = deque()  # of the key being sent
        self._key_timestamp: int | None = None
        self._next_report = 0.0

    def agree(self, agreement: Agreement, now: float) -> None:
        self._end_run(now)
        before, self.agreement = self.agreement, agreement
        if not before:
            self._latch = Latch(agreement.address, agreement.peer)
            self._next_report = now + RTCP_SECONDS / 2
        self._latch.move(agreement.address, now)
        # A session that began anew under the same key would have lost its count of packets.
        if not before or before.our_key != agreement.our_key:
            self._encrypter = encrypter(agreement.our_key) if agreement.our_key else None
        if not before or before.their_key != agreement.their_key:
            self._decrypter = Decrypter(agreement.their_key) if agreement.their_key else None
        if before and before.rtcp_address != agreement.rtcp_address:
            self._rtcp_source = None
        self._codecs = {
            name: self._codecs.get(name) or codec_named(name) for name in agreement.codecs.values()
        }
        self._decoders = {kind: self._codecs[name].decode for kind, name in agreement.codecs.items()}
        self._payload_type, name = next(iter(agreement.codecs.items()))
        self._encode, self._packet_bytes = self._codecs[name].encode, agreement.packet_ms * RATE // 1000
        self._key_frames.clear()

    # What comes

    def receive(self, data: bytes, address: Address, now: float) -> None:
        if not self.agreement:
            return
        if rtp.is_rtcp(data):
            self.receive_rtcp(data, address, now)
            return
        if self._decrypter:
            data = self._decrypter.rtp(data)
            self.undecrypted = 0 if data else self.undecrypted + 1
        if self._run and self._run.takes(data, address):
            return
        packet = rtp.parse(data)
        if not packet or not self._latch.admits(address, packet.ssrc, now):
            return
        self._end_run(now)
        if not self._reception or packet.ssrc != self._reception.ssrc:
            self._take(self._order.due(float("inf")))
            self._order, self._reception = Reorder(), Reception(packet.ssrc)
            self._timeline.restart()
        if packet.payload_type in self._decoders:
            self.last_audio = now
            self._reception.time(packet, now)
        self._take(self._order.put(packet, now))
        name = self.agreement.codecs.get(packet.payload_type)
        settled = address == self._latch.destination and self._order.is_past(packet)
        if name and settled and (codes := self._codecs[name].quiet_codes) and self._listener.can_wait(self):
            self._run = QuietRun(packet, address, codes)

    def _end_run(self, now: float) -> None:
        run, self._run = self._run, None
        if run and run.payloads and self._reception:
            packet = run.joined()
            self._order.skip_to(packet, now)
            self._reception.received += len(run.payloads) - 1
            self._take([(packet, 0)])

    def receive_rtcp(self, data: bytes, address: Address, now: float) -> None:
        if self._reception and self._latch.source and address[0] == self._latch.source[0]:
            report = self._decrypter.rtcp(data) if self._decrypter else data
            if int.from_bytes(report[4:8]) == self._reception.ssrc:
                self._rtcp_source = address
                self._reception.read(report, now)

    def _take(self, ordered: Ordered) -> None:
        for packet, lost in ordered:
            assert self._reception and self.agreement
            self._reception.count(packet, lost)
            if lost >= events.END_PACKETS:
                self._listener.lost_key(self)
            if decode := self._decoders.get(packet.payload_type):
                pcm = decode(packet.payload) if packet.payload else b""
                if pcm := self._timeline.place(packet.timestamp, pcm, lost):
                    self._listener.heard(self, pcm)
            elif packet.payload_type == rtp.COMFORT_NOISE:
                self._timeline.pause()
            elif packet.payload_type in self.agreement.event_types and (press := self._events.read(packet)):
                if press.only_end:
                    self._listener.lost_key(self)
                self._listener.pressed(self, press.key, "rtp")

    # The passing of time

    def advance(self) -> None:
        """By a frame, before the packets that came in it are received."""
        self._timeline.advance(FRAME)

    def settle(self, now: float) -> None:
        """After they are: give up on those that are overdue."""
        if self._order.waiting:
            self._take(self._order.due(now))
        if self._timeline.is_overdue:
            self._end_run(now)
            if silence := self._timeline.overdue():
                self._listener.heard(self, silence)
        if now >= self._next_report:
            self._next_report = now + RTCP_SECONDS
            self.report(now)

    def report(self, now: float, last: bool = False) -> None:
        if not self.agreement or self.agreement.address[0] == "0.0.0.0":
            return
        block = self._reception.block(now) if self._reception else b""
        data = self._reporter.report(block, self._timestamp, self._packets, self._octets, last)
        data = self._encrypter.protect_rtcp(data) if self._encrypter else data
        if self.agreement.rtcp_address == self.agreement.address:
            self._send_rtp(data, self._latch.destination)
        else:
            self._send_rtcp(data, self._rtcp_source or self.agreement.rtcp_address)

    # What goes

    def press(self, key: str) -> None:
        """It takes the place of the next audio: as events, or as tones if the peer takes no events."""
        self._keys.append(key)

    def send(self, frame: bytes) -> None:
        """20 ms of audio."""
        if not (self.agreement and self.agreement.sends):
            self._skip_frame()
            return
        if self._keys and not self._key_frames:
            self._begin_key(self._keys.popleft())
        if self._key_frames:
            part = self._key_frames.popleft()
            if 0 < len(part) < len(frame):
                self._send_event(part)
                return
            frame = part or frame
        self._unsent += self._encode(frame)
        while len(self._unsent) >= self._packet_bytes:
            payload, self._unsent = self._unsent[: self._packet_bytes], self._unsent[self._packet_bytes :]
            self._send_packet(self._payload_type, self._timestamp, payload, self._resumes)
            self._timestamp, self._resumes = self._timestamp + len(payload), False

    def _begin_key(self, key: str) -> None:
        """Its frames are events or tones, and then empty ones that leave the audio as it is."""
        assert self.agreement
        if self.agreement.event_types:
            self._key_frames.extend(events.payloads(key))
            self._key_timestamp = None
        else:
            sound = tones(key, events.PRESS_FRAMES * FRAME / RATE, 0)
            self._key_frames.extend(map(to_pcm, sound.reshape(-1, FRAME)))
        self._key_frames.extend([b""] * PAUSE_FRAMES)

    def _send_event(self, payload: bytes) -> None:
        assert self.agreement
        first = self._key_timestamp is None
        if self._key_timestamp is None:
            self._key_timestamp = self._timestamp
        self._send_packet(self.agreement.event_types[0], self._key_timestamp, payload, first)
        self._skip_frame()

    def _skip_frame(self) -> None:
        self._timestamp += len(self._unsent) + FRAME
        self._unsent, self._resumes = b"", True

    def _send_packet(self, payload_type: int, timestamp: int, payload: bytes, marker: bool) -> None:
        sequence = self._first_sequence + self._packets
        data = rtp.build(payload_type, sequence, timestamp, self._ssrc, payload, marker)
        self._send_rtp(self._encrypter.protect(data) if self._encrypter else data, self._latch.destination)
        self._packets += 1
        self._octets += len(payload)
