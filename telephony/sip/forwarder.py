"""One SIP port for many pjsua2 processes: each Call-ID stays with the process that was least busy.

Towards the processes it is a proxy that records its route. To peers it is one user agent, and no address of
the inside shows. It sends only to where a call came from or to the PBX, never to an address in a header.
"""

import contextlib
import hashlib
import re
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from namedial.telephony.sip.admission import Admission
from namedial.telephony.sip.message import Malformed, Message, uri_of
from namedial.telephony.sip.setup import OWN_HOST
from namedial.telephony.sip.transport import Flow

METHODS = ("INVITE", "ACK", "BYE", "CANCEL", "OPTIONS", "INFO", "NOTIFY", "UPDATE", "PRACK")
LINGER_SECONDS = 32.0  # 64 × T1: how long an ended call's messages may be repeated
BYE_TRIES = 3  # then we answer ourselves, or a caller who vanished would hold a process's slot for 32 s

_ALLOW = ("Allow", ", ".join(METHODS))
_OUR_VIA = re.compile(r";flow=(udp|tcp)_([0-9.]+)_([0-9]+)_([0-9]+)")
_INFO_KEY = re.compile(rb"(?:^|signal ?= ?)(1[01]|[0-9*#])(?![0-9])", re.I)


class Wires(Protocol):
    """What the forwarder is plugged into. A process is known by its UDP port on loopback."""

    def send_out(self, data: bytes, flow: Flow) -> None: ...
    def send_in(self, data: bytes, process: int) -> None: ...
    def own_address(self, flow: Flow) -> str: ...
    def offered(self, call_id: str, process: int) -> None: ...


@dataclass
class Route:
    """A call, or with no `invite` the second leg of its bridge."""

    process: int
    flow: Flow
    invite: Message | None = None
    legs: list[str] = field(default_factory=list)
    goodbye: Message | None = None  # a BYE to send if the process dies
    byes: int = 0
    left: bool = False  # the caller's BYE has been answered


class Forwarder:
    def __init__(
        self,
        wires: Wires,
        admission: Admission,
        inner_port: int,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._wires, self._admission, self._clock = wires, admission, clock
        self._inner = f"127.0.0.1:{inner_port}"
        self._ended: dict[str, float] = {}  # oldest first
        self._registering = 0
        self.capacity: dict[int, int] = {}  # the lines of each process that is up
        self.routes: dict[str, Route] = {}
        self.live: dict[str, Route] = {}  # those that hold a line
        self.pbx: Flow | None = None

    def from_outside(self, data: bytes, flow: Flow) -> None:
        try:
            message = Message.parse(data)
        except Malformed:
            return
        try:
            message.check()
        except Malformed as error:
            self._refuse(message, flow, 400, str(error))
            return
        if message.status:
            self._response_in(message, flow)
        else:
            self._request_in(message, flow)

    def _request_in(self, request: Message, flow: Flow) -> None:
        method, route = request.method, self.routes.get(request.call_id)
        if method == "REFER" or request.all("Replaces") or request.all("Join"):
            self._refuse(request, flow, 603, "Decline")
        elif method not in METHODS:
            self._refuse(request, flow, 405, "Method Not Allowed", _ALLOW)
        elif method == "OPTIONS" and not request.in_dialog:
            ready = not self._admission.outage() and self._free_process()
            status = (200, "OK") if ready else (503, "Service Unavailable")
            self._refuse(request, flow, *status, _ALLOW, ("Server", "namedial"))
        elif method == "INVITE" and not request.in_dialog and not _repeats(request, route):
            self._new_call(request, flow)
        elif route and route.process in self.capacity:
            self._pass_in(request, flow, route.process)
        else:
            self._refuse(request, flow, 481, "Call/Transaction Does Not Exist")

    def _new_call(self, invite: Message, flow: Flow) -> None:
        call_id, process = invite.call_id, self._free_process()
        if call_id in self.routes and call_id not in self._ended:
            self._refuse(invite, flow, 482, "Loop Detected")
            return
        reason = self._admission.refusal(flow.host, [route.flow.host for route in self.live.values()])
        if reason or not process:
            self._admission.refused[reason or "full"] += 1
            # No Retry-After: it would keep a PBX away for longer than a line stays busy.
            self._refuse(invite, flow, 503, "Service Unavailable")
            return
        kept = Message(invite.first_line, list(invite.headers))
        self.routes[call_id] = Route(process, _way_back(invite, flow), kept)
        self.begin(call_id)
        self._pass_in(invite, flow, process)
        self._wires.offered(call_id, process)

    def _free_process(self) -> int:
        """The least busy one, or 0."""
        load = Counter(route.process for route in self.live.values())
        free = [process for process, lines in self.capacity.items() if load[process] < lines]
        if len(self.live) >= self._admission.lines:
            return 0
        return min(free, key=lambda process: load[process], default=0)

    def _pass_in(self, request: Message, flow: Flow, process: int) -> None:
        back = _way_back(request, flow)
        # A CANCEL, and the ACK of a refusal, must get the branch of their INVITE.
        branch = hashlib.blake2s(_transaction(request).encode("latin-1"), digest_size=10).hexdigest()
        _note_source(request, flow)
        request.push(
            "Via", f"SIP/2.0/UDP {self._inner};branch=z9hG4bK{branch};flow={'_'.join(map(str, back))}"
        )
        if request.method == "INVITE" and not request.in_dialog:
            request.push("Record-Route", f"<sip:{self._inner};lr>")
        if request.method == "INFO":
            _plain_key(request)
        self._wires.send_in(bytes(request), process)

    def _response_in(self, response: Message, flow: Flow) -> None:
        if response.method == "REGISTER" and self.pbx and flow.host == self.pbx.host:
            process, contact = self._registering, self._contact(self.pbx)
            response.headers = [
                (name, value.replace(contact, OWN_HOST) if name.lower() == "contact" else value)
                for name, value in response.headers
            ]
        elif route := self.routes.get(response.call_id):
            process = route.process
            if not route.invite and response.method == "INVITE" and response.status // 100 == 2:
                route.goodbye = route.goodbye or _goodbye(
                    response, response.get("From"), response.get("To"), -1
                )
            if response.method == "INVITE":
                response.headers.append(("Record-Route", f"<sip:{self._inner};lr>"))
        else:
            return
        response.replace("Via", f"SIP/2.0/UDP 127.0.0.1:{process};{response.get('Via').partition(';')[2]}")
        self._wires.send_in(bytes(response), process)

    def from_inside(self, data: bytes, process: int) -> None:
        if process not in self.capacity:
            return
        if not data.strip() and self.pbx and self.pbx.transport == "udp":  # keeps a NAT's binding open
            self._wires.send_out(data, self.pbx)
        with contextlib.suppress(Malformed):
            message = Message.parse(data)
            message.headers = [header for header in message.headers if header[1] != f"<sip:{self._inner};lr>"]
            message.replace(*_ALLOW)
            if message.status:
                self._response_out(message)
            else:
                self._request_out(message, process)

    def _response_out(self, response: Message) -> None:
        if not (via := _OUR_VIA.search(response.pop("Via"))):
            return
        route = self.live.get(response.call_id)
        if route and route.invite and response.get("CSeq").split() == route.invite.get("CSeq").split():
            if response.status == 486:  # pjsua2 has no slot, and the PBX should try elsewhere
                response.first_line = "SIP/2.0 503 Service Unavailable"
            if response.status >= 300 and not route.goodbye:
                self.end(response.call_id)
            elif response.status >= 200:
                route.goodbye = _goodbye(route.invite, response.get("To"), response.get("From"), 1)
        elif route and response.method == "BYE" and response.status == 200:
            route.left = True
            self.end(response.call_id)  # now, as the PBX may send its next call at once
        self._send(response, Flow(via[1], via[2], int(via[3]), int(via[4])))

    def _request_out(self, request: Message, process: int) -> None:
        route = self.routes.get(request.call_id)
        if request.method == "REGISTER" and self.pbx:
            self._registering = process
            self._send(request, self.pbx)
        elif route and route.process == process:
            if request.method == "BYE":
                self.end(request.call_id)
                route.byes += 1
                if route.byes >= BYE_TRIES:
                    self._wires.send_in(bytes(request.reply(200, "OK")), process)
            self._send(request, route.flow)

    def _send(self, message: Message, flow: Flow) -> None:
        address = self._wires.own_address(flow)
        if not message.status:
            message.replace(
                "Via", f"SIP/2.0/{flow.transport.upper()} {address};{message.get('Via').partition(';')[2]}"
            )
        message.replace("Contact", message.get("Contact").replace(OWN_HOST, self._contact(flow)))
        self._wires.send_out(bytes(message), flow)

    def _contact(self, flow: Flow) -> str:
        return self._wires.own_address(flow) + (";transport=tcp" if flow.transport == "tcp" else "")

    def _refuse(
        self, request: Message, flow: Flow, status: int, reason: str, *headers: tuple[str, str]
    ) -> None:
        if request.get("Via") and not request.first_line.startswith(("SIP/", "ACK ")):
            back = _way_back(request, flow)
            _note_source(request, flow)
            self._wires.send_out(bytes(request.reply(status, reason, *headers)), back)

    def refuse_oversized(self, data: bytes, flow: Flow) -> None:
        self._admission.refused["message_bytes"] += 1
        with contextlib.suppress(Malformed):
            self._refuse(Message.parse(data), flow, 513, "Message Too Large")

    def add_leg(self, call_id: str, leg_id: str) -> None:
        """Let a call's process dial one more call, through the PBX."""
        route = self.live[call_id]
        route.legs.append(leg_id)
        self.routes[leg_id] = Route(route.process, self.pbx or route.flow)

    def begin(self, call_id: str) -> Route:
        """Take a line, unless the caller has left: a process can report a start after the BYE."""
        route = self.routes[call_id]
        if not route.left:
            self._ended.pop(call_id, None)
            self.live[call_id] = route
        return route

    def end(self, call_id: str) -> None:
        """Free the line. The route lingers."""
        if route := self.live.pop(call_id, None):
            self._ended.update(dict.fromkeys([call_id, *route.legs], self._clock()))

    def lose(self, process: int) -> None:
        """A process died: end its calls, so that nobody is left listening to nothing."""
        self.capacity.pop(process, None)
        for call_id, route in list(self.live.items()):
            if route.process != process:
                continue
            if route.invite and not route.goodbye:
                self._refuse(route.invite, route.flow, 503, "Service Unavailable")
            for each in (route, *(self.routes[leg] for leg in route.legs)):
                if each.goodbye:
                    self._send(each.goodbye, each.flow)
            self.end(call_id)

    def forget_ended(self) -> None:
        for call_id, ended in list(self._ended.items()):
            if self._clock() - ended < LINGER_SECONDS:
                break
            del self._ended[call_id], self.routes[call_id]


def _transaction(request: Message) -> str:
    branch = re.search(r";\s*branch\s*=\s*([^;,\s]*)", request.get("Via"), re.I)
    return f"{branch[1] if branch else ''} {request.call_id} {request.get('CSeq').split()[0]}"


def _repeats(invite: Message, route: Route | None) -> bool:
    return bool(route and route.invite and _transaction(route.invite) == _transaction(invite))


def _way_back(request: Message, flow: Flow) -> Flow:
    """The port in the Via counts only for a peer that asks for no rport and is not behind NAT."""
    host, port = request.sent_by
    if flow.transport == "tcp":
        return flow._replace(listens=port)
    asks_rport = re.search(r";\s*rport\b", request.get("Via").partition(",")[0], re.I)
    return flow if asks_rport or host != flow.host else flow._replace(port=port)


def _note_source(request: Message, flow: Flow) -> None:
    """RFC 3581."""
    top, comma, rest = request.get("Via").partition(",")
    noted = re.sub(r";\s*rport\s*(?=;|$)", f";rport={flow.port}", top, count=1, flags=re.I)
    if (noted != top or request.sent_by[0] != flow.host) and "received" not in top and '"' not in top:
        request.replace("Via", f"{noted};received={flow.host}{comma}{rest}")


def _plain_key(info: Message) -> None:
    """pjsua2 reads only dtmf-relay, and takes 10 and 11, which mean * and #, for 1."""
    if info.get("Content-Type").lower().startswith("application/dtmf"):
        key = _INFO_KEY.search(info.body.strip())
        info.replace("Content-Type", "application/dtmf-relay")
        signal = {b"10": b"*", b"11": b"#"}.get(key[1], key[1]) if key else b"D"  # the D key is ignored
        info.body = b"Signal=" + signal + b"\r\nDuration=100\r\n"


def _goodbye(theirs: Message, us: str, them: str, order: int) -> Message:
    """The BYE for the dialog that their message made. `order` -1 reads its Record-Route backwards."""
    hops = [hop for value in theirs.all("Record-Route") for hop in re.findall(r"<[^<>]*>", value)][::order]
    branch = hashlib.blake2s(us.encode("latin-1"), digest_size=10).hexdigest()
    headers = [
        ("Via", f"SIP/2.0/UDP {OWN_HOST};rport;branch=z9hG4bK{branch}"),
        *(("Route", hop) for hop in hops),
        ("Max-Forwards", "70"),
        ("From", us),
        ("To", them),
        ("Call-ID", theirs.call_id),
        ("CSeq", f"{1 << 30} BYE"),  # above any that the process has used
    ]
    return Message(f"BYE {uri_of(theirs.get('Contact') or them)} SIP/2.0", headers)
