"""The public port: whole SIP messages in and out, over UDP and TCP."""

import asyncio
import errno
import functools
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, cast

from namedial.telephony.errors import TelephonyError
from namedial.telephony.sip.message import Malformed, Message

MAX_CONNECTIONS = 512
MAX_UNSENT_BYTES = 1 << 18  # to a peer that does not read
CONNECT_SECONDS = 5.0
UNFINISHED_SECONDS = 10.0  # for the rest of a message that has begun
RECEIVE_BUFFER_BYTES = 1 << 21
DATAGRAMS_A_TURN = 64


class Flow(NamedTuple):
    """Where a peer is. Over TCP, `listens` is the port to connect to once its own connection is gone."""

    transport: str
    host: str
    port: int
    listens: int = 0


def bind(host: str, port: int) -> tuple[socket.socket, socket.socket]:
    """The UDP and the TCP socket."""
    udp, tcp = socket.socket(type=socket.SOCK_DGRAM), socket.socket()
    try:
        udp.bind((host, port))
        tcp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        tcp.bind((host, port))
        tcp.listen()
    except OSError as error:
        udp.close()
        tcp.close()
        advice = {
            errno.EADDRINUSE: "the port is in use. Stop what uses it, or choose another with --port",
            errno.EADDRNOTAVAIL: "this machine has no such address. Correct --bind",
        }.get(error.errno or 0, f"{error.strerror}. Choose another port with --port")
        raise TelephonyError(f"Cannot listen on {host}:{port}: {advice}.") from error
    return udp, tcp


@functools.lru_cache(1024)
def address_towards(host: str) -> str:
    """Our address on the route to a host. Nothing is sent."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect((host, 5060))
        return str(probe.getsockname()[0])


class Datagrams:
    """A UDP socket on the running loop. Unlike asyncio's own, it reads a burst in one turn of the loop."""

    def __init__(self, udp: socket.socket, receive: Callable[[bytes, str, int], None]) -> None:
        udp.setblocking(False)
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
        self._socket, self._receive = udp, receive
        self.port: int = udp.getsockname()[1]
        asyncio.get_running_loop().add_reader(udp, self._read)

    def _read(self) -> None:
        for _ in range(DATAGRAMS_A_TURN):
            try:
                data, (host, port) = self._socket.recvfrom(65_535)
            except OSError:
                return
            self._receive(data, host, port)

    def send(self, data: bytes, host: str, port: int) -> bool:
        try:
            self._socket.sendto(data, (host, port))
        except OSError:  # as good as lost on the way, and SIP repeats
            return False
        return True

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._socket)
        self._socket.close()


class Transport:
    """Passes on only what comes from hosts that `allows` accepts."""

    def __init__(
        self,
        udp: socket.socket,
        receive: Callable[[bytes, Flow], None],
        allows: Callable[[str], bool],
        max_bytes: int,
    ) -> None:
        self.receive, self.allows, self.max_bytes = receive, allows, max_bytes
        self.connections: dict[tuple[str, int], _Connection] = {}
        self._host = udp.getsockname()[0]
        self._udp = Datagrams(udp, self._datagram)
        self._connecting: set[asyncio.Task[None]] = set()

    async def listen(self, tcp: socket.socket) -> None:
        self._server = await asyncio.get_running_loop().create_server(lambda: _Connection(self), sock=tcp)

    def _datagram(self, data: bytes, host: str, port: int) -> None:
        if self.allows(host):
            self.receive(data, Flow("udp", host, port))

    def send(self, data: bytes, flow: Flow) -> None:
        if flow.transport == "udp":
            self._udp.send(data, flow.host, flow.port)
            return
        peer = (flow.host, flow.port)
        if peer not in self.connections:
            peer = (flow.host, flow.listens or flow.port)
        if peer not in self.connections:
            self.connections[peer] = _Connection(self, peer)
            task = asyncio.create_task(self._connect(peer))
            self._connecting.add(task)
            task.add_done_callback(self._connecting.discard)
        self.connections[peer].send(data)

    async def _connect(self, peer: tuple[str, int]) -> None:
        connection = self.connections[peer]
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                await asyncio.get_running_loop().create_connection(
                    lambda: connection, *peer, local_addr=(self._host, 0)
                )
        except OSError:  # the process repeats its message, and so we try again
            connection.connection_lost(None)

    def close_stalled(self) -> None:
        for connection in list(self.connections.values()):
            if connection.buffer and time.monotonic() - connection.last_whole > UNFINISHED_SECONDS:
                connection.close()

    def close(self) -> None:
        self._udp.close()
        self._server.close()
        for connection in list(self.connections.values()):
            connection.close()


class _Connection(asyncio.Protocol):
    def __init__(self, owner: Transport, peer: tuple[str, int] = ("", 0)) -> None:
        self._owner, self._peer = owner, peer
        self._stream: asyncio.Transport | None = None
        self._sent: deque[bytes] = deque(maxlen=16)
        self.buffer = b""
        self.last_whole = time.monotonic()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._stream = cast(asyncio.Transport, transport)
        self._peer = transport.get_extra_info("peername") or self._peer
        if not self._peer[0] or not self._owner.allows(self._peer[0]):
            self._stream.abort()
            return
        connections = self._owner.connections
        if len(connections) >= MAX_CONNECTIONS:  # idle ones must not lock the PBX out
            min(connections.values(), key=lambda each: each.last_whole).close()
        connections[self._peer] = self
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._stream.write(b"".join(self._sent))

    def connection_lost(self, exc: Exception | None) -> None:
        if self._owner.connections.get(self._peer) is self:
            del self._owner.connections[self._peer]

    def send(self, data: bytes) -> None:
        # The processes speak UDP and so repeat their requests, which TCP has no need of.
        if data in self._sent and not data.startswith((b"SIP/", b"ACK ", b"\r\n")):
            return
        self._sent.append(data)
        if self._stream:
            self._stream.write(data)
            if self._stream.get_write_buffer_size() > MAX_UNSENT_BYTES:
                self._stream.abort()

    def data_received(self, data: bytes) -> None:
        if not self.buffer:
            self.last_whole = time.monotonic()
            if data == b"\r\n\r\n":  # RFC 5626's ping
                self.send(b"\r\n")
        self.buffer += data
        try:
            while message := self._next_message():
                self.last_whole = time.monotonic()
                self._owner.receive(message, Flow("tcp", *self._peer))
        except Malformed:  # there is no telling where the next message starts
            self.close()

    def _next_message(self) -> bytes | None:
        self.buffer = self.buffer.lstrip(b"\r\n")
        head, separator, _ = self.buffer.partition(b"\r\n\r\n")
        length = len(head) + len(separator)
        if separator and length <= self._owner.max_bytes:
            length += Message.parse(head + separator).stated_length()
        if length > self._owner.max_bytes:
            raise Malformed("too long")
        if not separator or len(self.buffer) < length:
            return None
        message, self.buffer = self.buffer[:length], self.buffer[length:]
        return message

    def close(self) -> None:
        self.connection_lost(None)
        if self._stream:
            self._stream.close()
