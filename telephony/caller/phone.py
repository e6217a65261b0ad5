"""A caller's SIP, over UDP or TLS: dial, take a transfer without following it, hang up."""

import asyncio
import contextlib
import re
import secrets
import socket
import ssl
from collections.abc import Callable
from typing import NamedTuple, cast

from namedial.telephony.caller.media import Media
from namedial.telephony.caller.srtp import Srtp
from namedial.telephony.errors import TelephonyError
from namedial.telephony.sip import tls
from namedial.telephony.sip.connection import Connection
from namedial.telephony.sip.contact import OWN_AGENT
from namedial.telephony.sip.message import Malformed, Message, uri_of
from namedial.telephony.tls_files import TlsFiles

FIRST_REPEAT_SECONDS = 0.5  # SIP's T1
REPLY_SECONDS = 8.0
RING_SECONDS = 30.0
MAX_MESSAGE_BYTES = 65_535

_URI = re.compile(
    r"(sips?):(?:[\w+*%.!~-]+@)?([A-Za-z0-9.-]+)(?::([0-9]{1,5}))?(?:;transport=(udp|tls))?", re.ASCII | re.I
)


class NotAnswered(TelephonyError):
    """The call was refused, or nobody is there. `status` is that of the response, if there was one."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


class _Closed(OSError):
    """By the other side."""


class Security(NamedTuple):
    """`context` is for a URI that asks for TLS. By default it trusts the system's authorities."""

    context: ssl.SSLContext | None = None
    srtp: bool = False


def address_of(uri: str) -> tuple[str, str, int]:
    """The transport, the host and the port."""
    match = _URI.fullmatch(uri)
    if not match or not 0 < int(match[3] or 5060) < 1 << 16:
        raise TelephonyError(
            f"{uri}: not a SIP address over UDP or TLS. Write it as sip:411@127.0.0.1:5060 or sips:411@HOST."
        )
    secure = match[1].lower() == "sips" or (match[4] or "").lower() == "tls"
    return "TLS" if secure else "UDP", match[2], int(match[3] or 5060 + secure)


class Phone(asyncio.DatagramProtocol):
    """Makes one call."""

    def __init__(self, uri: str, media: Media | None = None, security: Security | None = None) -> None:
        self._uri, self._address, self._security = uri, address_of(uri), security or Security()
        self.call_id = secrets.token_hex(12)
        self.media = media or Media()
        self.media.srtp = Srtp() if self._security.srtp else None
        self.over = asyncio.Event()
        self.referred_to: str | None = None
        self._to, self._target = f"<{uri}>", uri
        self._routes: list[str] = []
        self._sequence = 0
        self._responses: asyncio.Queue[Message | OSError] = asyncio.Queue()
        self._ack: Message | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._transports: list[asyncio.BaseTransport] = []

    async def dial(self) -> None:
        loop, srtp = asyncio.get_running_loop(), self.media.srtp
        try:
            await self._connect()
            rtp, _ = await loop.create_datagram_endpoint(lambda: self.media, local_addr=(self._host, 0))
            self._transports.append(rtp)
            self._sdp = (
                f"v=0\r\no=- 1 1 IN IP4 {self._host}\r\ns=-\r\nc=IN IP4 {self._host}\r\nt=0 0\r\n"
                f"m=audio {rtp.get_extra_info('sockname')[1]} RTP/{'SAVP' if srtp else 'AVP'} 0\r\n"
                "a=rtpmap:0 PCMU/8000\r\n" + (f"{srtp.offer}\r\n" if srtp else "")
            ).encode()
            invite = self._request("INVITE", ("Content-Type", "application/sdp"), body=self._sdp)
            answer = await self._transact(invite)
        except ssl.SSLError as error:
            raise NotAnswered(f"{self._uri}: no TLS: {tls.reason(error)}.") from error
        except _Closed as error:
            raise NotAnswered(
                f"{self._uri}: the connection was closed. Does it want a certificate?"
            ) from error
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or "no reply"
            raise NotAnswered(f"{self._uri}: nobody answers ({reason}). Is the server running?") from error
        self._acknowledge(invite, answer)
        if answer.status >= 300:
            status = "".join(filter(str.isprintable, answer.first_line[8:88]))
            raise NotAnswered(f"{self._uri}: refused with {status}.", answer.status)
        host = re.findall(rb"c=IN IP4 ([0-9.]+)", answer.body)
        port = re.search(rb"m=audio ([0-9]{1,5}) ", answer.body)
        if not host or not port:
            raise NotAnswered(f"{self._uri}: answered without audio.", answer.status)
        if srtp and not srtp.accept(answer.body):
            raise NotAnswered(f"{self._uri}: answered without SRTP.", answer.status)
        self._tasks.append(asyncio.create_task(self.media.send_to((host[-1].decode(), int(port[1])))))

    async def _connect(self) -> None:
        loop, (kind, host, port) = asyncio.get_running_loop(), self._address
        transport: asyncio.BaseTransport
        self._write: Callable[[bytes], None]
        if kind == "UDP":
            transport, _ = await loop.create_datagram_endpoint(
                lambda: self, remote_addr=(host, port), family=socket.AF_INET
            )
            self._write = cast(asyncio.DatagramTransport, transport).sendto
        else:
            connection = Connection(MAX_MESSAGE_BYTES, self._receive, self._closed)
            context = self._security.context or tls.client_context(TlsFiles())
            async with asyncio.timeout(REPLY_SECONDS):
                transport, _ = await loop.create_connection(
                    lambda: connection, host, port, family=socket.AF_INET, ssl=context
                )
            self._write = connection.send
        self._transports.append(transport)
        self._host, self._port = transport.get_extra_info("sockname")
        parameter = ";transport=tls" * (kind == "TLS")
        self._contact = ("Contact", f"<sip:caller@{self._host}:{self._port}{parameter}>")

    def _closed(self, _: Connection, error: Exception | None) -> None:
        self._responses.put_nowait(error if isinstance(error, ssl.SSLError) else _Closed())
        self.over.set()

    def _acknowledge(self, invite: Message, answer: Message) -> None:
        self._to = answer.get("To")
        if answer.status < 300:
            self._target = uri_of(answer.get("Contact")) or self._uri
            self._routes = re.findall(r"<[^<>]*>", ",".join(answer.all("Record-Route")))[::-1]
        else:
            self.over.set()
        self._ack = self._request("ACK")
        if answer.status >= 300:
            self._ack.replace("Via", invite.get("Via"))
        self._send(self._ack)

    async def hang_up(self) -> None:
        """Also frees the sockets, so it ends every call, even a refused one."""
        if self._ack and not self.over.is_set():
            with contextlib.suppress(OSError):
                await self._transact(self._request("BYE"))
        self.over.set()
        for task in self._tasks:
            task.cancel()
        for transport in self._transports:
            transport.close()

    def _request(self, method: str, *headers: tuple[str, str], body: bytes = b"") -> Message:
        self._sequence += method != "ACK"
        sent_by = f"SIP/2.0/{self._address[0]} {self._host}:{self._port}"
        usual = [
            ("Via", f"{sent_by};rport;branch=z9hG4bK{secrets.token_hex(8)}"),
            *(("Route", route) for route in self._routes),
            ("Max-Forwards", "70"),
            ("From", f"<sip:caller@{self._host}>;tag={self.call_id[:8]}"),
            ("To", self._to),
            ("Call-ID", self.call_id),
            ("CSeq", f"{self._sequence} {method}"),
            ("User-Agent", OWN_AGENT),
            self._contact,
        ]
        return Message(f"{method} {self._target} SIP/2.0", [*usual, *headers], body)

    async def _transact(self, request: Message) -> Message:
        """The final response. The request is repeated until there is any."""
        pause: float | None = FIRST_REPEAT_SECONDS
        self._send(request)
        async with asyncio.timeout(REPLY_SECONDS) as limit:
            while True:
                try:
                    response = await asyncio.wait_for(self._responses.get(), pause)
                except TimeoutError:
                    self._send(request)
                    pause = pause and 2 * pause
                    continue
                if isinstance(response, OSError):
                    raise response
                if response.get("CSeq").split() == request.get("CSeq").split():
                    if response.status >= 200:
                        return response
                    if pause:
                        limit.reschedule(asyncio.get_running_loop().time() + RING_SECONDS)
                    pause = None

    def _send(self, message: Message) -> None:
        self._write(bytes(message))

    def error_received(self, exc: Exception) -> None:
        if isinstance(exc, OSError):
            self._responses.put_nowait(exc)

    def datagram_received(self, data: bytes, addr: object) -> None:
        self._receive(data)

    def _receive(self, data: bytes) -> None:
        try:
            message = Message.parse(data)
            message.check()
        except Malformed:
            return
        if message.call_id != self.call_id:
            return
        if not message.status:
            self._respond(message)
        elif self._ack and message.method == "INVITE":
            self._send(self._ack)
        else:
            self._responses.put_nowait(message)

    def _respond(self, request: Message) -> None:
        if request.method == "REFER":
            self._send(request.reply(202, "Accepted", self._contact))
            if self.referred_to is None:
                self.referred_to = "".join(filter(str.isprintable, uri_of(request.get("Refer-To"))))
                self._tasks.append(asyncio.create_task(self._report_success()))
        elif request.method != "ACK":
            response = request.reply(200, "OK", self._contact)
            if request.method == "INVITE":
                response.headers.append(("Content-Type", "application/sdp"))
                response.body = self._sdp
            self._send(response)
            if request.method == "BYE":
                self.over.set()

    async def _report_success(self) -> None:
        notify = self._request(
            "NOTIFY",
            ("Event", "refer"),
            ("Subscription-State", "terminated;reason=noresource"),
            ("Content-Type", "message/sipfrag"),
            body=b"SIP/2.0 200 OK\r\n",
        )
        with contextlib.suppress(OSError):
            await self._transact(notify)
