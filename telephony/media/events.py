"""Keys as RTP events (RFC 4733): count each press once, and send one."""

import struct
from typing import NamedTuple

from namedial.telephony.line import FRAME
from namedial.telephony.media.rtp import RtpPacket, samples_between

EVENT_KEYS = "0123456789*#"  # by their codes
END_PACKETS = 3  # the end of a press is sent so often, so no press takes fewer
SHORTEST_PRESS = 2 * FRAME  # samples
LONGEST_SEGMENT = 0xFF00  # a key that is held longer goes on under a new timestamp
PRESS_FRAMES = 6  # of a press that we send
VOLUME = 10  # dB below the reference

_EVENT = struct.Struct("!BBH")
_END = 0x80


class KeyPress(NamedTuple):
    key: str
    only_end: bool  # if its start is missing, another press may be too


class EventReader:
    """Takes packets in order.

    The timestamp alone cannot tell presses apart, as proxies change it within one and reuse it for the next.
    But a press cannot begin before the one before it has ended.
    """

    def __init__(self) -> None:
        self._code = -1
        self._timestamp = self._duration = 0
        self._ended = True

    def read(self, packet: RtpPacket) -> KeyPress | None:
        """A press that this packet is the first to report."""
        if len(packet.payload) < _EVENT.size:
            return None
        code, flags, duration = _EVENT.unpack_from(packet.payload)
        end = bool(flags & _END)
        later = abs(samples_between(self._timestamp, packet.timestamp)) >= max(self._duration, SHORTEST_PRESS)
        if code != self._code:
            new = True
        elif self._ended:
            new = later or (not end and (packet.marker or duration < self._duration))
        else:
            new = self._duration < LONGEST_SEGMENT and (
                later or (packet.marker and duration < self._duration)
            )
        self._ended = end or (self._ended and not new)
        self._code, self._timestamp, self._duration = code, packet.timestamp, duration
        return KeyPress(EVENT_KEYS[code], end) if new and code < len(EVENT_KEYS) else None


def payloads(key: str) -> list[bytes]:
    """Of one press: one for each frame, all under the timestamp of its start."""
    code = EVENT_KEYS.index(key)
    going = [_EVENT.pack(code, VOLUME, FRAME * frames) for frames in range(1, PRESS_FRAMES)]
    return [*going, *[_EVENT.pack(code, _END | VOLUME, FRAME * PRESS_FRAMES)] * END_PACKETS]
