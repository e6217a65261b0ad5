"""Gather a caller's quiet packets, which are most of all packets, so that they are handled as one.

A packet joins a run by its predicted header and its codes alone. It is neither parsed nor decoded for that.
"""

from namedial.telephony.media import rtp
from namedial.telephony.media.agreement import Address

MOST_PACKETS = 7


class QuietRun:
    """The packets that follow `last` from the same source with no gap, and hold only `quiet_codes`."""

    def __init__(self, last: rtp.RtpPacket, source: Address, quiet_codes: bytes) -> None:
        self._last, self._source, self._quiet_codes = last, source, quiet_codes
        self._timestamp = last.timestamp + len(last.payload)
        self.payloads: list[bytes] = []

    def takes(self, data: bytes, source: Address) -> bool:
        last, count, payload = self._last, len(self.payloads), data[rtp.HEADER.size :]
        header = rtp.build(
            last.payload_type, last.sequence + count + 1, self._timestamp, last.ssrc, b"", False
        )
        if count == MOST_PACKETS or source != self._source or not data.startswith(header):
            return False
        if payload.translate(None, self._quiet_codes):
            return False
        self.payloads.append(payload)
        self._timestamp += len(payload)
        return True

    def joined(self) -> rtp.RtpPacket:
        """With the timestamp of the first, and the sequence number of the last."""
        payload, sequence = b"".join(self.payloads), self._last.sequence + len(self.payloads) & 0xFFFF
        timestamp = self._timestamp - len(payload) & 0xFFFFFFFF
        return self._last._replace(sequence=sequence, timestamp=timestamp, payload=payload)
