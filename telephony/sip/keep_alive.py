"""Keeps the connection of a registration alive, and notices when it is gone (RFC 5626)."""

import logging
import secrets
from collections.abc import Callable

from namedial.telephony.sip.connection import PING, Connection
from namedial.telephony.sip.message import Message
from namedial.telephony.sip.transport import Flow

PING_SECONDS = 15.0  # of silence; shorter than a firewall's or a NAT's memory
PONG_SECONDS = 5.0  # then we ask by OPTIONS, as many a PBX answers no ping
ANSWER_SECONDS = 10.0
LONGEST_PAUSE = 60.0  # between registrations at a PBX that closes every connection

log = logging.getLogger(__name__)


class KeepAlive:
    """`register` is called when a connection has ended, since the PBX may know no other way to us."""

    def __init__(self, register: Callable[[], None], own_address: Callable[[Flow], str]) -> None:
        self._register, self._own_address = register, own_address
        self._connection: Connection | None = None
        self._pinged = self._asked = self._renewed = float("-inf")
        self._pause = 0.0

    def opened(self, connection: Connection | None) -> None:
        """A REGISTER has gone out on it."""
        self._connection = connection

    def tick(self, pbx: Flow, now: float) -> None:
        if not (connection := self._connection):
            return
        silent = now - connection.last_heard
        if connection.is_closed:
            self._renew(connection, now)
        elif connection.last_heard < self._asked <= now - ANSWER_SECONDS:
            log.warning("The PBX %s has stopped answering on our connection. Making another.", pbx.host)
            connection.close()
            self._renew(connection, now)
        elif silent >= PING_SECONDS and self._pinged < connection.last_heard:
            self._pinged = now
            connection.send(PING)
        elif self._asked < connection.last_heard < self._pinged <= now - PONG_SECONDS:
            self._asked = now
            connection.send(self._options(pbx))

    def _renew(self, ended: Connection, now: float) -> None:
        if not ended.has_received:  # so its REGISTER is tried again anyway
            self._connection = None
        elif now >= self._renewed + self._pause:
            lasted = ended.last_heard - self._renewed > LONGEST_PAUSE
            self._pause = 0.0 if lasted else min(2 * self._pause + 2, LONGEST_PAUSE)
            self._connection, self._renewed = None, now
            self._register()

    def _options(self, pbx: Flow) -> bytes:
        us, them, token = self._own_address(pbx), f"sip:{pbx.names[0]}:{pbx.port}", secrets.token_hex(8)
        headers = [
            ("Via", f"SIP/2.0/{pbx.transport.upper()} {us};rport;branch=z9hG4bK{token}"),
            ("Max-Forwards", "70"),
            ("From", f"<sip:namedial@{us}>;tag={token}"),
            ("To", f"<{them}>"),
            ("Call-ID", token),
            ("CSeq", "1 OPTIONS"),
        ]
        return bytes(Message(f"OPTIONS {them} SIP/2.0", headers))
