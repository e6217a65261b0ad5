"""Count each press of a key once, however often and in however many ways it is reported."""

from dataclasses import dataclass, field

KEYS = frozenset("0123456789*#")
STRAGGLER_SECONDS = 0.06  # how late a reordered packet may come; keypads pause longer between presses
PACKET_GAP_SECONDS = 0.15  # packets of one press come every 20 to 50 ms, and one may be lost
OTHER_WAY_SECONDS = 1.0  # INFO is sent when the key is released, the others when it is pressed


class RtpPresses:
    """Finds the presses in pjsua2's RFC 4733 events.

    pjsua2 starts a new press whenever the duration shrinks, so a reordered packet doubles it. The timestamp
    alone is no better, as proxies change it within a press and reuse it for the next.
    """

    def __init__(self) -> None:
        self._key, self._timestamp, self._ended, self._last = "", 0, True, 0.0

    def is_new(self, key: str, timestamp: int, first: bool, end: bool, now: float) -> bool:
        same_time, gap = timestamp == self._timestamp, now - self._last
        if key != self._key:
            new = True
        elif self._ended:
            new = not same_time or (first and gap > STRAGGLER_SECONDS)
        else:
            new = first and not same_time and gap > PACKET_GAP_SECONDS
        self._ended = end or (self._ended and not new)
        self._key, self._timestamp, self._last = key, timestamp, now
        return new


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
