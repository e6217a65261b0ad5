"""The media process as the server sees it, and the ports and the negotiation of each leg.

The server keeps each leg's sockets open too. So if that process dies, the next goes on at the same ports.
"""

import contextlib
import functools
import itertools
import logging
import socket
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any

from namedial.telephony.media.agreement import Agreement
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.link import Note
from namedial.telephony.sip.negotiation import Negotiation
from namedial.telephony.sip.own_address import own_host
from namedial.telephony.sip.pool import ChildStarter

SILENT_CHECKS = 4  # seconds for which the media process may hang
EXPEDITED = 46 << 2  # the DSCP of voice
MOST_PORT_TRIES = 200

log = logging.getLogger(__name__)


@dataclass
class _OpenLeg:
    call_id: str
    sockets: list[socket.socket]  # RTP and RTCP
    told: Agreement | None = None


class Streams:
    """Legs are known by their Call-IDs. `heard` gets the process's notes, and `lost` word of its death."""

    def __init__(
        self,
        settings: SipSettings,
        supervisor: ChildStarter,
        heard: Callable[[Note], None],
        lost: Callable[[], None],
    ) -> None:
        self._settings, self._heard, self._lost = settings, heard, lost
        first, last = settings.rtp_ports
        self._ports = itertools.cycle(range(first + first % 2, last, 2))  # in turn: old packets may yet come
        self._open: dict[str, _OpenLeg] = {}
        self.negotiations: dict[str, Negotiation] = {}  # also of closed legs, whose messages may be repeated
        self.up = False
        self.child = supervisor.start(
            "The media process",
            "namedial.telephony.media",
            lambda: ("start",),
            self._hear,
            self._lose,
            SILENT_CHECKS,
        )

    def send(self, *note: Any) -> None:
        if self.up:
            self.child.send(*note)

    def open(self, call_id: str, leg_id: str, peer: str) -> bool:
        """Whether a port was free."""
        if not (sockets := self._bind()):
            log.error("No port of sip.rtp_ports is free.")
            return False
        port, host = sockets[0].getsockname()[1], functools.partial(self._own_host, peer)
        self.negotiations[leg_id] = Negotiation(port, self._settings.srtp_use, peer, host)
        self.negotiations[leg_id].follow(self.negotiations[call_id])
        self._open[leg_id] = _OpenLeg(call_id, sockets)
        self._hand_over(leg_id)
        return True

    def update(self, leg_id: str) -> None:
        """After a message, tell the process what has changed."""
        if (leg := self._open.get(leg_id)) and (agreement := self.negotiations[leg_id].agreement) != leg.told:
            leg.told = agreement
            self.send("agree", leg.call_id, leg_id, agreement)

    def close(self, leg_id: str) -> None:
        if leg := self._open.pop(leg_id, None):
            self.send(*(("end", leg_id) if leg_id == leg.call_id else ("drop", leg.call_id, leg_id)))
            for each in leg.sockets:
                each.close()

    def forget_all_but(self, dialogs: Container[str]) -> None:
        for leg_id in [each for each in self.negotiations if each not in dialogs and each not in self._open]:
            del self.negotiations[leg_id]

    def _own_host(self, peer: str, audio_host: str) -> str:
        """The public address if the SIP or the audio has to cross our NAT, else that towards the audio."""
        for_sip = own_host(self._settings, peer)
        return (
            for_sip if for_sip == str(self._settings.public_address) else own_host(self._settings, audio_host)
        )

    def _bind(self) -> list[socket.socket]:
        for port in itertools.islice(self._ports, MOST_PORT_TRIES):
            with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
                pair = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2)]
                for offset, udp in enumerate(pair):
                    udp.bind((str(self._settings.bind), port + offset))
                    udp.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, EXPEDITED)
                stack.pop_all()
                return pair
        return []

    def _hand_over(self, leg_id: str) -> None:
        leg = self._open[leg_id]
        if self.up:
            self.send("stream", leg.call_id, leg_id, *(each.dup() for each in leg.sockets))
            leg.told = None
            self.update(leg_id)

    def _hear(self, note: Note) -> None:
        if note == ("ready",):
            self.up = True
            for leg_id in self._open:
                self._hand_over(leg_id)
        self._heard(note)

    def _lose(self) -> None:
        self.up = False
        self._lost()
