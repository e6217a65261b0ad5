"""The sockets, the forwarder, the processes and their calls, wired together on one asyncio loop."""

import asyncio
import logging
import socket
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace

from namedial.telephony.dial_plan import destination
from namedial.telephony.line import Caller
from namedial.telephony.settings import Account, SipSettings
from namedial.telephony.sip.admission import Admission
from namedial.telephony.sip.contact import ContactLog
from namedial.telephony.sip.forwarder import Forwarder
from namedial.telephony.sip.identity import caller_of
from namedial.telephony.sip.keep_alive import KeepAlive
from namedial.telephony.sip.link import Note
from namedial.telephony.sip.own_address import own_host
from namedial.telephony.sip.pool import Process, Supervisor
from namedial.telephony.sip.route import callers_identity
from namedial.telephony.sip.setup import LastMessage, setups
from namedial.telephony.sip.transport import Datagrams, Flow, Ports, Transport

RESOLVE_SECONDS = 60.0  # a PBX's name may move to another address
UNRESOLVED_SECONDS = 5.0

Answered = Callable[[Caller, socket.socket], None]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LiveCall:
    caller: Caller
    started: float  # Unix time
    state: str = "talking"  # or held, transferring or bridged
    lagging: bool = False  # its engine is far behind the caller


class Exchange:
    """Everything here runs on the loop's thread."""

    def __init__(self, settings: SipSettings, admission: Admission, answered: Answered) -> None:
        self._settings, self._admission, self._answered = settings, admission, answered
        self._up: dict[int, Process] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self.processes: list[Process] = []
        self.calls: dict[str, LiveCall] = {}
        self.answered = 0
        self.contacts = ContactLog()
        self._keep_alive = KeepAlive(lambda: self.processes[0].send("register"), self.own_address)
        self.registration = "trying" if settings.account and settings.account.extension else "off"

    async def open(self, supervisor: Supervisor, ports: Ports, password: str) -> None:
        self._loop = asyncio.get_running_loop()
        inner = socket.socket(type=socket.SOCK_DGRAM)
        inner.bind(("127.0.0.1", 0))
        self._inner = Datagrams(inner, lambda data, _, port: self.forwarder.from_inside(data, port))
        self.forwarder = Forwarder(self, self._admission, self._inner.port)
        self._transport = Transport(ports, self, self._settings.limits.message_bytes)
        self._tasks.append(asyncio.create_task(self._keep_house()))
        if self._settings.account:
            self._tasks.append(asyncio.create_task(self._follow_pbx(self._settings.account)))
        for setup in setups(self._settings, password, self._inner.port):
            self.processes.append(Process(supervisor, setup, self._heard, self._lost))
        starts = (process.child.first_start for process in self.processes)
        for failure in await asyncio.gather(*starts, return_exceptions=True):
            if failure:
                raise failure

    async def close(self) -> None:
        self._admission.draining = True
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*(process.child.close() for process in self.processes))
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
        self._up[process].send("offered", call_id)

    def deposit(self, call_id: str, process: int, messages: list[LastMessage]) -> None:
        self._up[process].send("last_messages", call_id, messages)

    # The processes' notes

    def _heard(self, process: Process, note: Note) -> None:
        match note:
            case ("ready", port):
                self._up[port] = process
                self.forwarder.capacity[port] = process.setup.lines
            case ("registration", state):
                if state != self.registration:
                    log.log(logging.WARNING if "failed" in state else logging.INFO, "Registration: %s", state)
                self.registration = state
            case ("started", call_id, end):
                self._start(call_id, end)
            case ("ended", call_id):
                self.forwarder.end(call_id)
                self.calls.pop(call_id, None)
            case ("state", call_id, state, lagging) if call_id in self.calls:
                self.calls[call_id] = replace(self.calls[call_id], state=state, lagging=lagging)
            case ("transfer", call_id, number) if call_id in self.forwarder.live:
                self._route(process, call_id, number)

    def _start(self, call_id: str, end: socket.socket) -> None:
        if call := self.calls.get(call_id):
            self._answered(replace(call.caller, resumed=True), end)
            return
        # An earlier INVITE of this Call-ID, refused with 422 say, may have freed the line.
        route = self.forwarder.begin(call_id)
        assert route.invite
        caller = caller_of(route.invite, route.flow.host, self._admission.settings)
        self.calls[call_id] = LiveCall(caller, time.time())
        self.answered += 1
        self._answered(caller, end)

    def _lost(self, process: Process) -> None:
        self._up.pop(process.port, None)
        self.forwarder.lose(process.port)
        self.calls = {call_id: call for call_id, call in self.calls.items() if call_id in self.forwarder.live}

    def _route(self, process: Process, call_id: str, number: str) -> None:
        settings, route = self._admission.settings, self.forwarder.live[call_id]
        account, flow = settings.account, route.flow
        domain = account.server if account else f"{flow.host}:{flow.listens or flow.port}"
        leg_id = uuid.uuid4().hex
        identity = callers_identity(route.invite, domain) if settings.show_caller and route.invite else ""
        if uri := destination(number, settings.dial_plan, domain):
            self.forwarder.add_leg(call_id, leg_id, identity)
        else:
            log.warning("The dial plan does not allow %r.", number)
        # A PBX knows an account by its From, so there the caller shows only in P-Asserted-Identity.
        process.send("route", call_id, uri, leg_id, "" if account else identity)
