"""The public ports: whole SIP messages in and out, over UDP, TCP and TLS."""

import asyncio
import contextlib
import errno
import os
import socket
from collections.abc import Callable
from typing import NamedTuple, Protocol

from namedial.telephony.errors import TelephonyError
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.connection import Connection
from namedial.telephony.sip.tls_session import Certificate, Certificates, TlsFailure, TlsSession

MAX_CONNECTIONS = 512
MAX_SILENT = 128  # of those, the ones that have brought no message yet
BACKLOG = 1024
CONNECT_SECONDS = 5.0
RECEIVE_BUFFER_BYTES = 1 << 21
DATAGRAMS_A_TURN = 64


class Flow(NamedTuple):
    """Where a peer is.

    For one that connected to us, `listens` is the port to connect to once that connection is gone. Over TLS,
    its certificate must then be for one of `names`.
    """

    transport: str
    host: str
    port: int
    listens: int = 0
    names: tuple[str, ...] = ()


class Ports:
    """Binds at once, so that a taken port or a faulty certificate is reported before anything slow."""

    def __init__(self, settings: SipSettings) -> None:
        secure, self.host = settings.tls, str(settings.bind)
        self.certificates = None
        if settings.uses_tls:
            required = secure.require_client_certificate
            self.certificates = Certificates(secure.files, required, secure.client_names)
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
                made.listen(BACKLOG)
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
    def unreachable(self, flow: Flow, reason: str, unsent: list[bytes]) -> None: ...


class Transport:
    """Passes on only what comes from hosts that the receiver allows. The others get no handshake either."""

    def __init__(self, ports: Ports, receiver: Receiver, max_bytes: int) -> None:
        self._ports, self._receiver, self._max_bytes = ports, receiver, max_bytes
        self._loop = asyncio.get_running_loop()
        # Ours are kept apart: only there has the peer's name been checked.
        self._ours: dict[Flow, Connection] = {}
        self._theirs: dict[Flow, Connection] = {}  # oldest first
        self._connecting: set[asyncio.Task[None]] = set()
        self._udp = Datagrams(ports.udp, self._datagram)
        self._listening = [asyncio.create_task(self._listen(*each)) for each in ports.listening.items()]

    def _datagram(self, data: bytes, host: str, port: int) -> None:
        if self._receiver.allows(host):
            self._receiver.receive(data, Flow("udp", host, port))

    def send(self, data: bytes, flow: Flow) -> None:
        if flow.transport == "udp":
            self._udp.send(data, flow.host, flow.port)
        else:
            (self.connection_to(flow) or self._open(flow)).send(data)

    def connection_to(self, flow: Flow) -> Connection | None:
        """The flow's own, or else one that the peer has made since, or else one of ours."""
        peer = Flow(*flow[:3])
        if (flow.listens or flow.transport == "tcp") and peer in self._theirs:
            return self._theirs[peer]
        if peer in self._ours or not flow.listens:
            return self._ours.get(peer)
        for theirs, connection in reversed(self._theirs.items()):
            if theirs[:2] == flow[:2] and connection.alias == flow.listens:
                return connection
        return self._ours.get(peer._replace(port=flow.listens))

    def certificate_of(self, flow: Flow) -> Certificate | None:
        connection = self._theirs.get(peer := Flow(*flow[:3])) or self._ours.get(peer)
        return connection.session.certificate if connection and connection.session else None

    def _open(self, flow: Flow) -> Connection:
        peer, session = Flow(flow.transport, flow.host, flow.listens or flow.port), None
        if peer.transport == "tls":
            assert self._ports.certificates, "a flow over TLS begins with them"
            session = self._ports.certificates.connecting(*flow.names or [flow.host])
        connection = self._ours[peer] = self._connection(peer, self._ours, session)
        self._connecting.add(task := asyncio.create_task(self._connect(connection, peer)))
        task.add_done_callback(self._connecting.discard)
        return connection

    async def _connect(self, connection: Connection, peer: Flow) -> None:
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                await self._loop.create_connection(
                    lambda: connection, peer.host, peer.port, local_addr=(self._ports.host, 0)
                )
        except OSError as error:
            connection.connection_lost(error)
            reason = os.strerror(error.errno or errno.ETIMEDOUT)
            self._receiver.unreachable(peer, reason, list(connection.sent))

    def _connection(
        self, peer: Flow, table: dict[Flow, Connection], session: TlsSession | None
    ) -> Connection:
        def receive(data: bytes) -> None:
            certificate = session and session.certificate
            self._receiver.receive(data, peer._replace(names=certificate.names) if certificate else peer)

        def lost(connection: Connection, error: Exception | None) -> None:
            if table.get(peer) is connection:
                del table[peer]
            # In TLS 1.3 a peer refuses our certificate only after the handshake.
            if isinstance(error, TlsFailure) and not connection.has_received:
                self._receiver.handshake_failed(peer, str(error), list(connection.sent))
            # A probe that only connects, such as a load balancer's, is no failure.
            elif session and not session.established and connection.has_begun:
                self._receiver.handshake_failed(peer, "the handshake was not finished", list(connection.sent))

        return Connection(self._max_bytes, receive, lost, session)

    async def _listen(self, transport: str, listening: socket.socket) -> None:
        while True:
            try:
                accepted, (host, port) = await self._loop.sock_accept(listening)
            except OSError:  # such as for want of file descriptors
                await asyncio.sleep(0.1)
                continue
            if self._receiver.allows(host):
                await self._accept(accepted, Flow(transport, host, port))
            else:
                accepted.close()
            await asyncio.sleep(0)  # a stream of connections must not keep the loop

    async def _accept(self, accepted: socket.socket, peer: Flow) -> None:
        self._make_room()
        certificates = self._ports.certificates if peer.transport == "tls" else None
        session = certificates.accepting() if certificates else None
        connection = self._theirs[peer] = self._connection(peer, self._theirs, session)
        try:
            await self._loop.connect_accepted_socket(lambda: connection, accepted)
        except OSError as error:
            connection.connection_lost(error)

    def _make_room(self) -> None:
        """Slow and idle connections must neither lock the PBX out, nor push out its own."""
        silent = [connection for connection in self._theirs.values() if not connection.has_received]
        if len(silent) >= MAX_SILENT:
            silent[0].close()
        elif len(self._theirs) >= MAX_CONNECTIONS:
            min(silent or self._theirs.values(), key=lambda each: each.last_whole).close()

    def keep_house(self) -> None:
        if self._ports.certificates:
            self._ports.certificates.refresh()
        for connection in (*self._ours.values(), *self._theirs.values()):
            if connection.is_stalled:
                connection.close()

    async def close(self) -> None:
        self._udp.close()
        tasks = [*self._listening, *self._connecting]
        for task in tasks:
            task.cancel()
        for connection in (*self._ours.values(), *self._theirs.values()):
            connection.close()
        await asyncio.gather(*tasks, return_exceptions=True)
