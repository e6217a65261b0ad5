"""One TCP or TLS connection: a stream of bytes cut into SIP messages."""

import asyncio
import re
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import cast

from namedial.telephony.sip.message import Malformed, Message
from namedial.telephony.sip.tls_session import TlsFailure, TlsSession

MAX_UNSENT_BYTES = 1 << 18  # to a peer that does not read
UNFINISHED_SECONDS = 10.0  # for the rest of a handshake, or of a message that has begun
PING, PONG = b"\r\n\r\n", b"\r\n"  # RFC 5626


class Connection(asyncio.Protocol):
    """What is sent before it is made waits for it."""

    def __init__(
        self,
        max_bytes: int,
        receive: Callable[[bytes], None],
        lost: Callable[["Connection", Exception | None], None],
        session: TlsSession | None = None,
    ) -> None:
        self._max_bytes, self._receive, self._lost, self.session = max_bytes, receive, lost, session
        self._stream: asyncio.Transport | None = None
        self._buffer = b""
        self._length = 0  # of the next message, once its headers have come: they are parsed only once
        self.is_closed = False
        self.sent: deque[bytes] = deque(maxlen=16)
        self.has_received = False  # any SIP
        self.has_begun = False  # bytes have crossed it
        self.alias = 0  # the peer's own port, if it asks for our requests on this connection (RFC 5923)
        self.last_whole = self.last_heard = time.monotonic()

    @property
    def is_ready(self) -> bool:
        return bool(self._stream) and (not self.session or self.session.established)

    @property
    def is_stalled(self) -> bool:
        unfinished = bool(self._buffer) or not self.is_ready
        return unfinished and time.monotonic() - self.last_whole > UNFINISHED_SECONDS

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._stream = cast(asyncio.Transport, transport)
        if self.is_closed:
            self._stream.abort()
            return
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._decrypted(b"")
        self._write(b"".join(self.sent))

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.is_closed:
            self.is_closed = True
            self._lost(self, exc)

    def send(self, data: bytes) -> None:
        # The processes speak UDP and so repeat their requests, which TCP has no need of.
        if data in self.sent and not data.startswith((b"SIP/", b"ACK ", b"\r\n")):
            return
        self.sent.append(data)
        self._write(data)

    def _write(self, data: bytes) -> None:
        if not self._stream or self._stream.is_closing():
            return
        if self.session:
            self.session.send(data)
            data = self.session.outgoing()
        self.has_begun |= bool(data)
        self._stream.write(data)
        if self._stream.get_write_buffer_size() > MAX_UNSENT_BYTES:
            self._stream.abort()

    def data_received(self, data: bytes) -> None:
        if self.is_closed:
            return
        self.has_begun, self.last_heard = True, time.monotonic()
        if plain := self._decrypted(data):
            self._take(plain)
        if self.session and self.session.closed:
            self.close()

    def _decrypted(self, data: bytes) -> bytes:
        if not self.session:
            return data
        try:
            plain = self.session.receive(data)
        except TlsFailure as failure:
            self.close(failure)
            return b""
        self._write(b"")
        return plain

    def _take(self, data: bytes) -> None:
        if not self._buffer:
            self.last_whole = time.monotonic()
            if data == PING:
                self.send(PONG)
        self._buffer += data
        try:
            while message := self._next_message():
                self.last_whole, self.has_received = time.monotonic(), True
                self._receive(message)
        except Malformed:  # there is no telling where the next message starts
            self.close()

    def _next_message(self) -> bytes | None:
        self._buffer = self._buffer.lstrip(b"\r\n")
        length = self._length = self._length or self._stated_length()
        if not length or len(self._buffer) < length:
            return None
        message, self._buffer, self._length = self._buffer[:length], self._buffer[length:], 0
        return message

    def _stated_length(self) -> int:
        """Of the whole next message, or 0 while its headers are unfinished."""
        head, separator, _ = self._buffer.partition(b"\r\n\r\n")
        length = len(head) + len(separator)
        if separator and length <= self._max_bytes:
            message = Message.parse(head + separator)
            length += message.stated_length()
            if not message.status and re.search(r";\s*alias\b", message.get("Via").partition(",")[0], re.I):
                self.alias = message.sent_by[1]
        if length > self._max_bytes:
            raise Malformed("too long")
        return length if separator else 0

    def close(self, error: Exception | None = None) -> None:
        """It waits for no peer, so that nothing of it lingers."""
        self.connection_lost(error)
        if self.session:
            self.session.close()
            self._write(b"")
        if self._stream:
            self._stream.abort()
