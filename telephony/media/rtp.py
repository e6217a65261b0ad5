"""RTP packets (RFC 3550)."""

import struct
from typing import NamedTuple

HEADER = struct.Struct("!BBHII")
VERSION = 0x80
COMFORT_NOISE = 13  # payload type

_MARKER, _PADDING, _EXTENSION = 0x80, 0x20, 0x10


class RtpPacket(NamedTuple):
    payload_type: int
    sequence: int
    timestamp: int
    ssrc: int
    payload: bytes
    marker: bool = False


def parse(data: bytes) -> RtpPacket | None:
    """None for whatever is no whole packet."""
    if len(data) < HEADER.size:
        return None
    flags, kind, sequence, timestamp, ssrc = HEADER.unpack_from(data)
    start, end = HEADER.size, len(data)
    if flags != VERSION:
        start += 4 * (flags & 0x0F)
        if flags & _EXTENSION:
            start += 4 + 4 * int.from_bytes(data[start + 2 : start + 4])
        if flags & _PADDING:
            end -= data[-1]
        if flags & 0xC0 != VERSION or start > end:
            return None
    return RtpPacket(kind & 0x7F, sequence, timestamp, ssrc, data[start:end], kind >= _MARKER)


def build(payload_type: int, sequence: int, timestamp: int, ssrc: int, payload: bytes, marker: bool) -> bytes:
    """The counters wrap."""
    kind = payload_type | _MARKER * marker
    return HEADER.pack(VERSION, kind, sequence & 0xFFFF, timestamp & 0xFFFFFFFF, ssrc) + payload


def is_rtcp(data: bytes) -> bool:
    """For a port that carries both (RFC 5761)."""
    return len(data) > 1 and 192 <= data[1] <= 223


def samples_between(earlier: int, later: int) -> int:
    """Of two timestamps. Negative if they are the other way round."""
    return (later - earlier + (1 << 31) & 0xFFFFFFFF) - (1 << 31)
