"""The sockets, the forwarder, the processes and their calls, wired together on one asyncio loop."""

import asyncio
import logging
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass

from namedial.telephony.line import Caller
from namedial.telephony.settings import Account, SipSettings
from namedial.telephony.sip.admission import Admission
from namedial.telephony.sip.calls import SipCalls
from namedial.telephony.sip.contact import ContactLog
from namedial.telephony.sip.forwarder import Forwarder
from namedial.telephony.sip.keep_alive import KeepAlive
from namedial.telephony.sip.link import Note
from namedial.telephony.sip.message import Message
from namedial.telephony.sip.own_address import own_host
from namedial.telephony.sip.pool import ChildStarter, Process, setups
from namedial.telephony.sip.setup import LastMessage
from namedial.telephony.sip.transport import Datagrams, Flow, Ports, Transport

RESOLVE_SECONDS = 60.0  # a PBX's name may move to another address
UNRESOLVED_SECONDS = 5.0

Answered = Callable[[Caller, socket.socket], None]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CallOnLine:
    caller: Caller
    started: float  # Unix time
    state: str = "talking"  # or held, transferring or bridged


class Exchange:
    """Everything here runs on the loop's thread."""

    def __init__(self, settings: SipSettings, admission: Admission, answered: Answered) -> None:
        self._settings, self._admission, self._answered = settings, admission, answered
        self._up: dict[int, Process] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self.processes: list[Process] = []
        self._calls: SipCalls | None = None
        self._restarts = 0
        self.contacts = ContactLog()
        self._keep_alive = KeepAlive(lambda: self.processes[0].send("register"), self.own_address)
        self.registration = "trying" if settings.account and settings.account.extension else "off"

    @property
    def calls(self) -> SipCalls:
        assert self._calls
        return self._calls

    @property
    def answered(self) -> int:
        return self._calls.answered if self._calls else 0

    @property
    def restarts(self) -> int:
        return self._restarts + (self._calls.streams.child.restarts if self._calls else 0)

    @property
    def processes_up(self) -> int:
        return len(self._up)

    def live_calls(self) -> tuple[CallOnLine, ...]:
        """Any thread may ask."""
        calls = self._calls.by_id.copy().values() if self._calls else ()
        return tuple(
            CallOnLine(call.caller, call.started, call.control.state) for call in calls if call.started
        )

    def outage(self) -> str | None:
        return None if self._calls and self._calls.streams.up else "media"

    async def open(self, supervisor: ChildStarter, ports: Ports, password: str) -> None:
        self._loop = asyncio.get_running_loop()
        inner = socket.socket(type=socket.SOCK_DGRAM)
        inner.bind(("127.0.0.1", 0))
        self._inner = Datagrams(inner, lambda data, _, port: self.forwarder.from_inside(data, port))
        self.forwarder = Forwarder(self, self._admission, self._inner.port)
        self._calls = SipCalls(lambda: self._admission.settings, supervisor, self.forwarder, self._answered)
        self._transport = Transport(ports, self, self._settings.limits.message_bytes)
        self._tasks.append(asyncio.create_task(self._keep_house()))
        if self._settings.account:
            self._tasks.append(asyncio.create_task(self._follow_pbx(self._settings.account)))
        for setup in setups(self._settings, password, self._inner.port):
            self.processes.append(Process(supervisor, setup, self._heard, self._lost, self._wake))
        starts = [self.calls.streams.child.first_start, *(each.child.first_start for each in self.processes)]
        for failure in await asyncio.gather(*starts, return_exceptions=True):
            if failure:
                raise failure

    async def close(self) -> None:
        self._admission.draining = True
        for task in self._tasks:
            task.cancel()
        self.calls.end_all("shutdown")
        await asyncio.gather(self.calls.streams.child.close(), *(each.close() for each in self.processes))
        await self._transport.close()
        self._inner.close()

    def unregister(self) -> None:
        for process in self.processes:
            if login := process.setup.login:  # nor may a successor register
                process.setup = process.setup._replace(login=login._replace(expires=0))
                process.send("unregister")

    async def _keep_house(self) -> None:
        while True:
            await asyncio.sleep(1)
            self.forwarder.forget_ended()
            self.calls.keep_house()
            self._transport.keep_house()
            if self.forwarder.pbx:
                self._keep_alive.tick(self.forwarder.pbx, time.monotonic())

    async def _follow_pbx(self, account: Account) -> None:
        name, port = account.address
        while True:
            try:
                found = await self._loop.getaddrinfo(
                    name, None, family=socket.AF_INET, type=socket.SOCK_DGRAM
                )
            except (OSError, UnicodeError) as error:
                log.warning("Cannot find the PBX %s: %s", name, error)
            else:
                hosts = [str(address[4][0]) for address in found]
                self._admission.pbx_hosts = frozenset(hosts)
                if not self.forwarder.pbx or self.forwarder.pbx.host not in hosts:
                    self.forwarder.pbx = Flow(account.transport, hosts[0], port, names=(name,))
            await asyncio.sleep(RESOLVE_SECONDS if self.forwarder.pbx else UNRESOLVED_SECONDS)

    # The transport's receiver

    def allows(self, host: str) -> bool:
        return self._admission.allows(host)

    def handshake_failed(self, flow: Flow, reason: str, unsent: list[bytes]) -> None:
        self._admission.refuse("tls", "No TLS with %s: %s.", flow.host, reason)
        self.contacts.fail(flow.host, reason, time.time())
        for data in unsent:
            self.forwarder.undeliverable(data, flow, f"TLS: {reason}")

    def unreachable(self, flow: Flow, reason: str, unsent: list[bytes]) -> None:
        """A process repeats a call's messages, so those get further tries."""
        lost = ", ".join(sorted({data.partition(b" ")[0].decode("latin-1") for data in unsent}))
        warning = "Cannot connect to %s to send %s: %s."
        self._admission.warn(warning, f"{flow.host}:{flow.port}", lost, reason)
        for data in unsent:
            if data.startswith(b"REGISTER "):
                self.forwarder.undeliverable(data, flow, reason)

    def receive(self, data: bytes, flow: Flow) -> None:
        self.contacts.hear(data, flow, self._transport.certificate_of(flow), time.time())
        if len(data) > self._settings.limits.message_bytes:
            self.forwarder.refuse_oversized(data, flow)
        else:
            self.forwarder.from_outside(data, flow)

    # The forwarder's wires

    def send_out(self, data: bytes, flow: Flow) -> None:
        self._transport.send(data, flow)
        if data.startswith(b"REGISTER ") and flow.transport != "udp":
            self._keep_alive.opened(self._transport.connection_to(flow))

    def send_in(self, data: bytes, process: int) -> None:
        self._inner.send(data, "127.0.0.1", process)

    def own_address(self, flow: Flow) -> str:
        port = self._settings.tls.port if flow.transport == "tls" else self._settings.port
        return f"{own_host(self._settings, flow.host)}:{port}"

    def offered(self, call_id: str, process: int) -> None:
        self.calls.offered(call_id, self._up[process])

    def received(self, message: Message) -> None:
        self.calls.received(message)

    def describe(self, message: Message) -> bytes:
        return self.calls.describe(message)

    def deposit(self, call_id: str, process: int, messages: list[LastMessage]) -> None:
        self._up[process].send("last_messages", call_id, messages)

    # The processes' notes

    def _wake(self, process: int) -> None:
        self.send_in(b"\r\n", process)

    def _heard(self, process: Process, note: Note) -> None:
        match note:
            case ("ready", port):
                self._up[port] = process
                self.forwarder.capacity[port] = process.setup.lines
            case ("registration", state):
                if state != self.registration:
                    log.log(logging.WARNING if "failed" in state else logging.INFO, "Registration: %s", state)
                self.registration = state
            case ("leg", *_):
                self.calls.heard(process, note[1:])

    def _lost(self, process: Process) -> None:
        self._up.pop(process.port, None)
        self._restarts += 1
        self.forwarder.lose(process.port)
        self.calls.lose(process)
