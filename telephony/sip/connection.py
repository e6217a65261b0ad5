"""One TCP or TLS connection: a stream of bytes cut into SIP messages."""

import asyncio
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import cast

from namedial.telephony.sip.message import Malformed, Message

MAX_UNSENT_BYTES = 1 << 18  # to a peer that does not read
UNFINISHED_SECONDS = 10.0  # for the rest of a message that has begun


class Connection(asyncio.Protocol):
    """What is sent before it is made waits for it. `accepts` may refuse it then."""

    def __init__(
        self,
        max_bytes: int,
        receive: Callable[[bytes], None],
        lost: Callable[["Connection", Exception | None], None],
        accepts: Callable[[asyncio.BaseTransport], bool] = lambda _: True,
    ) -> None:
        self._max_bytes, self._receive, self._lost, self._accepts = max_bytes, receive, lost, accepts
        self._stream: asyncio.Transport | None = None
        self._buffer = b""
        self._length = 0  # of the next message, once its headers have come: they are parsed only once
        self._closed = False
        self.sent: deque[bytes] = deque(maxlen=16)
        self.has_received = False
        self.last_whole = time.monotonic()

    @property
    def is_stalled(self) -> bool:
        return bool(self._buffer) and time.monotonic() - self.last_whole > UNFINISHED_SECONDS

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._stream = cast(asyncio.Transport, transport)
        if self._closed or not self._accepts(transport):
            self._closed = True
            self._stream.abort()
            return
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._stream.write(b"".join(self.sent))

    def connection_lost(self, exc: Exception | None) -> None:
        self._closed = True
        self._lost(self, exc)

    def send(self, data: bytes) -> None:
        # The processes speak UDP and so repeat their requests, which TCP has no need of.
        if data in self.sent and not data.startswith((b"SIP/", b"ACK ", b"\r\n")):
            return
        self.sent.append(data)
        if self._stream:
            self._stream.write(data)
            if self._stream.get_write_buffer_size() > MAX_UNSENT_BYTES:
                self._stream.abort()

    def data_received(self, data: bytes) -> None:
        if self._closed:
            return
        self.has_received = True
        if not self._buffer:
            self.last_whole = time.monotonic()
            if data == b"\r\n\r\n":  # RFC 5626's ping
                self.send(b"\r\n")
        self._buffer += data
        try:
            while message := self._next_message():
                self.last_whole = time.monotonic()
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
            length += Message.parse(head + separator).stated_length()
        if length > self._max_bytes:
            raise Malformed("too long")
        return length if separator else 0

    def close(self) -> None:
        self.connection_lost(None)
        if self._stream:
            self._stream.close()
