"""Count each press of a key once, however often and in however many ways it is reported."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

KEYS = frozenset("0123456789*#")
STRAGGLER_SECONDS = 0.06  # how late a reordered packet may come; keypads pause longer between presses
PACKET_GAP_SECONDS = 0.15  # packets of one press come every 20 to 50 ms, and one may be lost
BURST_GAP_SECONDS = 0.03
ACTIVE_SECONDS = 8.0  # after a key, in which the same may be pressed again
END_PACKETS = 3  # the end of a press is sent so often, so no press takes fewer
EVENT_BYTES, AUDIO_BYTES = 4, 40
OTHER_WAY_SECONDS = 1.0  # INFO is sent when the key is released, the others when it is pressed


class Counts(NamedTuple):
    """What an RTP stream has received so far."""

    packets: int = 0
    payload_bytes: int = 0
    lost: int = 0
    out_of_order: int = 0  # or repeated: pjsua2 reports no event in those, whatever its key

    def events_since(self, earlier: "Counts") -> int:
        """Packets of RFC 4733: they have 4 bytes, and the audio of our codecs 40 for every 5 ms."""
        events, rest = divmod((self.payload_bytes - earlier.payload_bytes) % AUDIO_BYTES, EVENT_BYTES)
        return 0 if rest or events > self.packets - earlier.packets else events

    def holds_audio_since(self, earlier: "Counts") -> bool:
        """Comfort noise, with which a PBX keeps an empty leg alive, is shorter."""
        packets = self.packets - earlier.packets
        return packets > 0 and self.payload_bytes - earlier.payload_bytes >= AUDIO_BYTES * packets


@dataclass
class _Burst:
    """Packets of RFC 4733 with no pause between them."""

    after: float  # the last look that did not find them
    pause: float
    packets: int = 0
    in_order: bool = True


class RtpKeys:
    """Finds the presses in pjsua2's RFC 4733 events and in the stream's counts.

    pjsua2 starts a new press whenever the duration shrinks, so a reordered packet doubles it. The timestamp
    alone is no better, as proxies change it within a press and reuse it for the next. And if only the end of
    a press arrives, for the same key as before, pjsua2 reports nothing: then only the counts show it.
    """

    def __init__(self) -> None:
        self.counts = Counts()
        self._found: list[str | None] = []
        self._key, self._timestamp, self._ended = "", 0, True
        self._reported = self._looked = self._last_event = -math.inf
        self._burst: _Burst | None = None

    def is_active(self, now: float) -> bool:
        """Whether `counted` should be called for every frame."""
        return bool(self._found) or now - max(self._reported, self._last_event) < ACTIVE_SECONDS

    def reported(self, key: str, timestamp: int, first: bool, end: bool, now: float) -> None:
        same_time, gap = timestamp == self._timestamp, now - self._reported
        if key != self._key:
            new = True
        elif self._ended:
            new = not same_time or (first and gap > STRAGGLER_SECONDS)
        else:
            new = first and not same_time and gap > PACKET_GAP_SECONDS
        if new:
            self._found += [None, key] if end else [key]  # if its start is missing, another may be too
        self._ended = end or (self._ended and not new)
        self._key, self._timestamp, self._reported = key, timestamp, now

    def counted(self, counts: Counts, now: float) -> list[str | None]:
        """The keys pressed since the last look, with None wherever one may have been lost."""
        earlier = self.counts if counts.packets >= self.counts.packets else Counts()  # or a new stream
        found, self._found = self._found, []
        if counts.lost - earlier.lost >= END_PACKETS:
            found.insert(0, None)
        if events := counts.events_since(earlier):
            self._burst = self._burst or _Burst(self._looked, self._looked - self._last_event)
            self._burst.packets += events
            self._burst.in_order &= counts.out_of_order == earlier.out_of_order
            self._last_event = now
        elif self._burst and now - self._last_event >= BURST_GAP_SECONDS:
            burst, self._burst = self._burst, None
            is_press = burst.packets >= END_PACKETS or burst.pause > PACKET_GAP_SECONDS
            if is_press and self._reported < burst.after:
                found += [None, self._key] if self._key and burst.in_order else [None]
        self.counts, self._looked = counts, now
        return found


@dataclass
class _Press:
    key: str
    time: float
    ways: set[str] = field(default_factory=set)


class Presses:
    """Pairs up the reports of gateways that send a key in two or three ways at once."""

    def __init__(self) -> None:
        self._recent: list[_Press] = []

    def is_new(self, key: str, way: str, now: float) -> bool:
        self._recent = [press for press in self._recent if now - press.time < OTHER_WAY_SECONDS]
        for press in self._recent:
            if press.key == key and way not in press.ways:
                press.ways.add(way)
                return False
        self._recent.append(_Press(key, now, {way}))
        return True
