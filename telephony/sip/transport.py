"""The public ports: whole SIP messages in and out, over UDP, TCP and TLS."""

import asyncio
import contextlib
import errno
import socket
import ssl
from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple, Protocol

from namedial.telephony.errors import TelephonyError
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip import tls
from namedial.telephony.sip.connection import Connection

MAX_CONNECTIONS = 512
MAX_HANDSHAKES = 128
CONNECT_SECONDS = 5.0
HANDSHAKE_SECONDS = 10.0
RECEIVE_BUFFER_BYTES = 1 << 21
DATAGRAMS_A_TURN = 64


class Flow(NamedTuple):
    """Where a peer is.

    For one that connected to us, `listens` is the port to connect to once that connection is gone. Over TLS,
    `name` is what its certificate must then be for.
    """

    transport: str
    host: str
    port: int
    listens: int = 0
    name: str = ""


class Ports:
    """Binds at once, so that a taken port or a faulty certificate is reported before anything slow."""

    def __init__(self, settings: SipSettings) -> None:
        secure, self.host = settings.tls, str(settings.bind)
        self.certificates = None
        if settings.uses_tls:
            required = secure.require_client_certificate
            self.certificates = tls.Certificates(secure.files, required, secure.client_names)
        with contextlib.ExitStack() as stack:
            self.udp = self._bind(stack, socket.SOCK_DGRAM, settings.port, "--port")
            self.listening = {"tcp": self._bind(stack, socket.SOCK_STREAM, settings.port, "--port")}
            if secure.cert_file:
                self.listening["tls"] = self._bind(stack, socket.SOCK_STREAM, secure.port, "sip.tls.port")
            self.close = stack.pop_all().close

    def _bind(self, stack: contextlib.ExitStack, kind: int, port: int, option: str) -> socket.socket:
        made = stack.enter_context(socket.socket(type=kind))
        made.setblocking(False)
        try:
            made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
            made.bind((self.host, port))
            if kind == socket.SOCK_STREAM:
                made.listen()
        except OSError as error:
            advice = {
                errno.EADDRINUSE: f"the port is in use. Stop what uses it, or choose another with {option}",
                errno.EADDRNOTAVAIL: "this machine has no such address. Correct --bind",
            }.get(error.errno or 0, f"{error.strerror}. Choose another port with {option}")
            raise TelephonyError(f"Cannot listen on {self.host}:{port}: {advice}.") from error
        return made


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


class Receiver(Protocol):
    def allows(self, host: str) -> bool: ...
    def receive(self, data: bytes, flow: Flow) -> None: ...
    def handshake_failed(self, flow: Flow, reason: str, unsent: list[bytes]) -> None: ...


class Transport:
    """Passes on only what comes from hosts that the receiver allows. The others get no handshake either."""

    def __init__(self, ports: Ports, receiver: Receiver, max_bytes: int) -> None:
        self._ports, self._receiver, self._max_bytes = ports, receiver, max_bytes
        self._loop = asyncio.get_running_loop()
        # Ours are kept apart: only there has the peer's name been checked.
        self._ours: dict[Flow, Connection] = {}
        self._theirs: dict[Flow, Connection] = {}
        self._opening: dict[asyncio.Task[None], bool] = {}  # oldest first; True for a peer's handshake
        self._udp = Datagrams(ports.udp, self._datagram)
        self._listening = [asyncio.create_task(self._listen(*each)) for each in ports.listening.items()]

    def _datagram(self, data: bytes, host: str, port: int) -> None:
        if self._receiver.allows(host):
            self._receiver.receive(data, Flow("udp", host, port))

    def send(self, data: bytes, flow: Flow) -> None:
        if flow.transport == "udp":
            self._udp.send(data, flow.host, flow.port)
            return
        peer = Flow(flow.transport, flow.host, flow.port)
        connection = self._ours.get(peer)
        if flow.listens or flow.transport == "tcp":
            connection = self._theirs.get(peer) or connection
        peer = peer._replace(port=flow.listens or flow.port)
        if not (connection := connection or self._ours.get(peer)):
            connection = self._ours[peer] = self._connection(peer, self._ours)
            self._open(self._connect(connection, peer, flow.name or flow.host), theirs=False)
        connection.send(data)

    def _connection(self, peer: Flow, table: dict[Flow, Connection], **options: Any) -> Connection:
        def lost(connection: Connection, error: Exception | None) -> None:
            if table.get(peer) is connection:
                del table[peer]
                # In TLS 1.3 a peer refuses our certificate only after the handshake.
                if isinstance(error, ssl.SSLError) and not connection.has_received:
                    self._receiver.handshake_failed(peer, tls.reason(error), list(connection.sent))

        return Connection(self._max_bytes, lambda data: self._receiver.receive(data, peer), lost, **options)

    def _open(self, work: Coroutine[Any, Any, None], theirs: bool) -> None:
        task = asyncio.create_task(work)
        self._opening[task] = theirs
        task.add_done_callback(lambda _: self._opening.pop(task, None))

    async def _connect(self, connection: Connection, peer: Flow, name: str) -> None:
        secure: dict[str, Any] = {}
        if peer.transport == "tls" and self._ports.certificates:
            secure = {"ssl": self._ports.certificates.client, "server_hostname": name}
        try:
            async with asyncio.timeout(HANDSHAKE_SECONDS if secure else CONNECT_SECONDS):
                await self._loop.create_connection(
                    lambda: connection, peer.host, peer.port, local_addr=(self._ports.host, 0), **secure
                )
        except (OSError, ValueError) as error:  # the process repeats its message, and so we try again
            connection.connection_lost(error)

    async def _listen(self, transport: str, listening: socket.socket) -> None:
        while True:
            try:
                accepted, (host, port) = await self._loop.sock_accept(listening)
            except OSError:  # such as for want of file descriptors
                await asyncio.sleep(0.1)
                continue
            if self._receiver.allows(host):
                # Slow ones must not lock the PBX out.
                handshakes = [task for task, theirs in self._opening.items() if theirs]
                if len(handshakes) >= MAX_HANDSHAKES:
                    handshakes[0].cancel()
                self._open(self._accept(accepted, Flow(transport, host, port)), theirs=True)
            else:
                accepted.close()
            await asyncio.sleep(0)  # a stream of connections must not keep the loop

    async def _accept(self, accepted: socket.socket, peer: Flow) -> None:
        certificates = self._ports.certificates if peer.transport == "tls" else None

        def accepts(stream: asyncio.BaseTransport) -> bool:
            if certificates and not certificates.accepts_client(stream.get_extra_info("peercert")):
                self._receiver.handshake_failed(peer, "its certificate is for none of client_names", [])
                return False
            if len(self._theirs) >= MAX_CONNECTIONS:  # nor must idle ones
                min(self._theirs.values(), key=lambda each: each.last_whole).close()
            self._theirs[peer] = connection
            return True

        connection = self._connection(peer, self._theirs, accepts=accepts)
        secure: dict[str, Any] = {}
        if certificates:
            secure = {"ssl": certificates.server, "ssl_handshake_timeout": HANDSHAKE_SECONDS}
        try:
            await self._loop.connect_accepted_socket(lambda: connection, accepted, **secure)
        except OSError as error:
            if certificates:
                self._receiver.handshake_failed(peer, tls.reason(error), [])

    def keep_house(self) -> None:
        if self._ports.certificates:
            self._ports.certificates.refresh()
        for connection in (*self._ours.values(), *self._theirs.values()):
            if connection.is_stalled:
                connection.close()

    async def close(self) -> None:
        self._udp.close()
        tasks = [*self._listening, *self._opening]
        for task in tasks:
            task.cancel()
        for connection in (*self._ours.values(), *self._theirs.values()):
            connection.close()
        await asyncio.gather(*tasks, return_exceptions=True)
