"""Put one source's packets in order, and count those that are missing."""

from namedial.telephony.media.rtp import RtpPacket

WAIT_SECONDS = 0.07  # for a missing packet, once a later one has come
MOST_WAITING = 32
MOST_AHEAD = 1000  # further ahead, or behind, the sender has begun to count anew
MOST_BEHIND = 100
STUCK_SECONDS = 0.3  # so it has if for so long all its packets were late
UNKNOWN_LOSS = 3  # packets that count as lost then: enough for a key

Ordered = list[tuple[RtpPacket, int]]  # each with the count of those lost just before it


class Reorder:
    """A packet that is next in line waits for nothing. One that is late or repeated is dropped."""

    def __init__(self) -> None:
        self._next: int | None = None
        self.waiting: dict[int, tuple[RtpPacket, float]] = {}  # with its arrival, by sequence number
        self._progress = 0.0  # when a packet last came in time
        self._late = -2  # the latest to be dropped

    def put(self, packet: RtpPacket, now: float) -> Ordered:
        sequence = packet.sequence
        ahead = 0 if self._next is None else sequence - self._next & 0xFFFF
        if not ahead and not self.waiting:
            self.skip_to(packet, now)
            return [(packet, 0)]
        if ahead <= MOST_AHEAD:
            self.waiting.setdefault(sequence, (packet, now))
            self._progress = now
            return self.due(now)
        follows, self._late = sequence == self._late + 1 & 0xFFFF, sequence
        if follows and (ahead < 0x10000 - MOST_BEHIND or now - self._progress > STUCK_SECONDS):
            rest = self.due(float("inf"))
            self.skip_to(packet, now)
            return [*rest, (packet, UNKNOWN_LOSS)]
        return []

    def is_past(self, packet: RtpPacket) -> bool:
        """Whether it is the latest to have been passed on, and none waits."""
        return not self.waiting and self._next == packet.sequence + 1 & 0xFFFF

    def skip_to(self, packet: RtpPacket, now: float) -> None:
        """All up to it count as passed on."""
        self._next, self._progress = packet.sequence + 1 & 0xFFFF, now

    def due(self, now: float) -> Ordered:
        """Those that need wait no longer."""
        ordered = []
        while self.waiting and (expected := self._next) is not None:
            lost = min(sequence - expected & 0xFFFF for sequence in self.waiting)
            since = min(arrival for _, arrival in self.waiting.values())
            if lost and now - since < WAIT_SECONDS and len(self.waiting) <= MOST_WAITING:
                break
            ordered.append((self.waiting.pop(expected + lost & 0xFFFF)[0], lost))
            self._next = expected + lost + 1 & 0xFFFF
        return ordered
