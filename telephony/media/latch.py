"""Whose packets are the peer's, and where ours go.

Behind NAT a peer's audio comes from another address than its SDP names, so we must follow it there. But
nobody else may take a call's audio by sending to its port.
"""

from enum import IntEnum

from namedial.telephony.media.agreement import Address

QUIET_SECONDS = 2.0  # after which the source has stopped
PROOF_PACKETS = 4  # from a source, before our audio follows it
MOVING_SECONDS = 0.5  # in which packets still come from where the peer was before a new offer


class Trust(IntEnum):
    STRANGER = 0
    KNOWN_HOST = 1  # that of the SDP, of the SIP, or of the audio before a new offer
    SIGNALLED = 2


class Latch:
    """While a source's audio flows, only one that the signalling vouches for more can take its place."""

    def __init__(self, signalled: Address, peer: str) -> None:
        self.destination = self._signalled = signalled
        self._peer = peer
        self.source: Address | None = None
        self._ssrc = self._packets = 0
        self._heard = 0.0
        self._former: Address | None = None
        self._moved = 0.0

    def move(self, signalled: Address, now: float) -> None:
        if signalled != self._signalled:
            self.destination = self._signalled = signalled
            if self.source != signalled:
                self._former, self._moved, self.source = self.source or self._former, now, None

    def admits(self, address: Address, ssrc: int, now: float) -> bool:
        if address != self.source:
            if address == self._former and now - self._moved < MOVING_SECONDS:
                self._heard = now
                return self.source is None
            if not self._takes_over(address, ssrc, now):
                return False
            self.source, self._packets, self.destination = address, 0, self._signalled
        self._ssrc, self._heard = ssrc, now
        self._packets += 1
        if self._packets == PROOF_PACKETS:
            self.destination = address
        return True

    def _takes_over(self, address: Address, ssrc: int, now: float) -> bool:
        """A caller who sends nothing while silent is still not replaced by a stranger."""
        trust, stopped = self._trust(address), now - self._heard > QUIET_SECONDS
        if self.source is None:
            return not self._former or stopped or trust > Trust.STRANGER
        if stopped:
            return trust > Trust.STRANGER or ssrc == self._ssrc
        return trust > self._trust(self.source)

    def _trust(self, address: Address) -> Trust:
        if address == self._signalled:
            return Trust.SIGNALLED
        known = (self._signalled[0], self._peer, self._former and self._former[0])
        return Trust.KNOWN_HOST if address[0] in known else Trust.STRANGER
