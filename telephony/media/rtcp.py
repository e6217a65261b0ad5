"""Our RTCP reports (RFC 3550), by which a PBX measures a call's quality and knows that we are there."""

import secrets
import struct
import time

from namedial.telephony.line import RATE
from namedial.telephony.media.rtp import VERSION, RtpPacket

SENDER_REPORT, RECEIVER_REPORT, DESCRIPTION, GOODBYE = 200, 201, 202, 203
NTP_EPOCH = 2_208_988_800  # seconds from 1900 to 1970
MOST_TRANSIT_CHANGE = RATE  # samples; more is a jump of the sender's clock, and no jitter
_CNAME = 1


class Reception:
    """What has come from one source."""

    def __init__(self, ssrc: int) -> None:
        self.ssrc = ssrc
        self._highest = -1  # with the count of its wraps above 16 bits
        self.received = self._lost = self._received_before = self._lost_before = 0
        self._jitter = self._transit = 0.0  # samples
        self._their_report, self._their_report_at = 0, 0.0

    def count(self, packet: RtpPacket, lost: int) -> None:
        """Packets come here in order."""
        step = packet.sequence - self._highest & 0xFFFF
        self._highest = self._highest + step if self.received else packet.sequence
        self.received += 1
        self._lost += lost

    def time(self, packet: RtpPacket, now: float) -> None:
        """An audio packet's arrival. It is known only to the loop's tick, so jitter is overstated."""
        transit = now * RATE - packet.timestamp
        change, self._transit = abs(transit - self._transit), transit
        if change < MOST_TRANSIT_CHANGE:
            self._jitter += (change - self._jitter) / 16

    def read(self, report: bytes, now: float) -> None:
        """Note a sender report's time, from which its sender works out the round trip."""
        if len(report) >= 28 and report[1] == SENDER_REPORT and int.from_bytes(report[4:8]) == self.ssrc:
            self._their_report, self._their_report_at = int.from_bytes(report[10:14]), now

    def block(self, now: float) -> bytes:
        lost, received = self._lost - self._lost_before, self.received - self._received_before
        self._lost_before, self._received_before = self._lost, self.received
        losses = min(255, 256 * lost // max(1, lost + received)) << 24 | min(self._lost, 0x7FFFFF)
        delay = round((now - self._their_report_at) * 65_536) if self._their_report else 0
        fields = (self.ssrc, losses, self._highest, round(self._jitter), self._their_report, delay)
        return struct.pack("!6I", *(field & 0xFFFFFFFF for field in fields))


class Reporter:
    def __init__(self, ssrc: int) -> None:
        self._ssrc = struct.pack("!I", ssrc)
        name = secrets.token_urlsafe(12).encode()  # RFC 7022: it tells nothing of the host
        self._description = _packet(DESCRIPTION, 1, self._ssrc + bytes([_CNAME, len(name)]) + name + bytes(2))
        self._reported = 0

    def report(self, block: bytes, timestamp: int, packets: int, octets: int, last: bool = False) -> bytes:
        """A compound packet. `block` is a `Reception`'s, or empty."""
        if packets == self._reported:
            report = _packet(RECEIVER_REPORT, bool(block), self._ssrc + block)
        else:
            ntp = round((time.time() + NTP_EPOCH) * (1 << 32)) % (1 << 64)
            sent = struct.pack("!Q3I", ntp, *(each & 0xFFFFFFFF for each in (timestamp, packets, octets)))
            report = _packet(SENDER_REPORT, bool(block), self._ssrc + sent + block)
        self._reported = packets
        return report + self._description + _packet(GOODBYE, 1, self._ssrc) * last


def _packet(kind: int, count: int, body: bytes) -> bytes:
    return struct.pack("!BBH", VERSION | count, kind, len(body) // 4) + body
