"""One SIP port for many pjsua2 processes: each Call-ID stays with the process that was least busy.

Towards the processes it is the only peer, and shows them only the essentials of each message. To peers it is
one user agent, and no address of the inside shows. It sends only to where a call came from or to the PBX,
never to an address in a header.
"""

import contextlib
import hashlib
import re
import time
from collections import Counter
from collections.abc import Callable
from typing import Protocol

from namedial.telephony.sip.admission import Admission
from namedial.telephony.sip.essentials import MOST_BYTES, essentials, sdp_of
from namedial.telephony.sip.message import METHODS, Malformed, Message, host_of, uri_of
from namedial.telephony.sip.negotiation import usable_offer
from namedial.telephony.sip.route import SipRoute
from namedial.telephony.sip.sdp import UnusableSdp
from namedial.telephony.sip.setup import OWN_HOST, LastMessage
from namedial.telephony.sip.transport import Flow

LINGER_SECONDS = 32.0  # 64 × T1: how long an ended call's messages may be repeated
BYE_TRIES = 3  # then we answer ourselves, or a caller who vanished would hold a process's slot for 32 s

_ALLOW = ("Allow", ", ".join(METHODS))
_SERVER = ("Server", "namedial")


class Wires(Protocol):
    """What the forwarder is plugged into. A process is known by its UDP port on loopback."""

    def send_out(self, data: bytes, flow: Flow) -> None: ...
    def send_in(self, data: bytes, process: int) -> None: ...
    def own_address(self, flow: Flow) -> str: ...
    def offered(self, call_id: str, process: int) -> None: ...
    def deposit(self, call_id: str, process: int, messages: list[LastMessage]) -> None: ...

    def received(self, message: Message) -> None:
        """A peer's message in a call, with its SDP, which the process will not see."""

    def describe(self, message: Message) -> bytes:
        """Our SDP, for a message in which the process has put its own."""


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
        self.routes: dict[str, SipRoute] = {}
        self.live: dict[str, SipRoute] = {}  # those that hold a line
        self.pbx: Flow | None = None

    def from_outside(self, data: bytes, flow: Flow) -> None:
        try:
            message = Message.parse(data)
        except Malformed:
            return
        try:
            message.check()
            if message.status:
                self._response_in(message, flow)
            else:
                self._request_in(message, flow)
        except Malformed as error:
            self._refuse(message, flow, error.status, str(error))

    def _request_in(self, request: Message, flow: Flow) -> None:
        method, route = request.method, self.routes.get(request.call_id)
        if self._lacks_tls(flow, route):
            self._admission.refuse("tls", "Refusing SIP from %s, which does not use TLS.", flow.host)
            self._refuse(request, flow, 403, "TLS Required", _SERVER)
        elif method == "REFER" or request.all("Replaces") or request.all("Join"):
            self._refuse(request, flow, 603, "Decline")
        elif method not in METHODS:
            self._refuse(request, flow, 405, "Method Not Allowed", _ALLOW)
        elif method == "OPTIONS" and not request.in_dialog:
            # Also when all lines are busy: one 503 takes a trunk out of service on some PBXs.
            ready = not self._admission.outage() and self.capacity
            status = (200, "OK") if ready else (503, "Service Unavailable")
            self._refuse(request, flow, *status, _ALLOW, _SERVER)
        elif method == "INVITE" and not request.in_dialog and not _repeats(request, route):
            self._new_call(request, flow)
        elif method == "OPTIONS" and route and route.is_of_dialog(request) and self._lasts(request.call_id):
            self._refuse(request, flow, 200, "OK", _ALLOW, _SERVER)  # pjsua2 would answer 500
        elif route and route.process in self.capacity and method != "OPTIONS":
            inward = self._inward(request)
            self._wires.received(request)
            self._pass_in(request, inward, flow, route)
            if method in ("INVITE", "UPDATE"):  # which may name another Contact
                self._deposit(request.call_id)
        else:
            self._refuse(request, flow, 481, "Call/Transaction Does Not Exist")

    def _lasts(self, call_id: str) -> bool:
        return (self.routes[call_id].caller_id or call_id) in self.live

    def _lacks_tls(self, flow: Flow, route: SipRoute | None) -> bool:
        """A call that began over TLS stays there."""
        needed = self._admission.settings.tls.required or (route and route.flow.transport == "tls")
        return bool(needed) and flow.transport != "tls"

    def _new_call(self, invite: Message, flow: Flow) -> None:
        call_id, process, inward = invite.call_id, self._free_process(), self._inward(invite)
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
        back = _way_back(invite, flow)
        if flow.transport == "tls" and not flow.names:
            back = back._replace(names=self._names_of(invite, flow))
        route = self.routes[call_id] = self.live[call_id] = SipRoute(process, back, kept)
        self._ended.pop(call_id, None)
        self._pass_in(invite, inward, flow, route)
        self._wires.offered(call_id, process)
        self._wires.received(invite)
        self._deposit(call_id)

    def _names_of(self, invite: Message, flow: Flow) -> tuple[str, ...]:
        """What the certificate of a peer that has shown none may be for. Its Via may give only an address."""
        if self.pbx and flow.host == self.pbx.host:
            return self.pbx.names
        domain = self._admission.settings.dial_plan.domain or ""
        names = (invite.sent_by[0], host_of(uri_of(invite.get("Contact"))), domain.partition(":")[0])
        return tuple(dict.fromkeys(filter(None, names)))

    def _free_process(self) -> int:
        """The least busy one, or 0."""
        load = Counter(route.process for route in self.live.values())
        free = [process for process, lines in self.capacity.items() if load[process] < lines]
        if len(self.live) >= self._admission.lines:
            return 0
        return min(free, key=lambda process: load[process], default=0)

    def _inward(self, request: Message) -> Message:
        inward = essentials(request)
        if request.method != "ACK" and (offer := sdp_of(request)):
            try:
                usable_offer(offer, self._admission.settings.srtp_use)
            except UnusableSdp as error:
                self._admission.refuse("audio", "Refusing an offer of audio: %s.", str(error))
                raise Malformed("Not Acceptable Here", 488) from None
        # A CANCEL, and the ACK of a refusal, must get the branch of their INVITE.
        branch = hashlib.blake2s(_transaction(request).encode("latin-1"), digest_size=10).hexdigest()
        inward.push("Via", f"SIP/2.0/UDP {self._inner};branch=z9hG4bK{branch}")
        if request.method == "INVITE" and not request.in_dialog:
            inward.headers.append(("Record-Route", f"<sip:{self._inner};lr>"))
        if len(bytes(inward)) > MOST_BYTES:
            self._admission.refused["message_bytes"] += 1
            raise Malformed("Message Too Large", 513)
        return inward

    def _pass_in(self, request: Message, inward: Message, flow: Flow, route: SipRoute) -> None:
        back = _way_back(request, flow)
        if route.flow.listens and flow[:2] == route.flow[:2]:  # the peer may have connected anew
            route.flow = route.flow._replace(port=flow.port)
        _note_source(request, flow)
        back = back._replace(names=route.flow.names)
        route.note_request(request, inward.branch, back)
        self._wires.send_in(bytes(inward), route.process)

    def _response_in(self, response: Message, flow: Flow) -> None:
        route = self.routes.get(response.call_id)
        if response.method == "REGISTER" and self.pbx and (flow.transport, flow.host) == self.pbx[:2]:
            process, contact = self._registering, self._contact(self.pbx)
            response.headers = [
                (name, value.replace(contact, OWN_HOST) if name.lower() == "contact" else value)
                for name, value in response.headers
            ]
        elif route and not self._lacks_tls(flow, route):
            process = route.process
            route.note_response(response)
            self._wires.received(response)
            if response.method == "INVITE":
                self._deposit(route.caller_id or response.call_id)
        else:
            return
        inward = essentials(response)
        inward.push("Via", f"SIP/2.0/UDP 127.0.0.1:{process};branch={response.branch}")
        if response.method == "INVITE":
            inward.headers.append(("Record-Route", f"<sip:{self._inner};lr>"))
        if len(data := bytes(inward)) <= MOST_BYTES:
            self._wires.send_in(data, process)

    def undeliverable(self, data: bytes, flow: Flow, reason: str) -> None:
        """Answer a process's request in the peer's place, so that it learns why and need not wait."""
        with contextlib.suppress(Malformed):
            request = Message.parse(data)
            if not request.status and request.method != "ACK":
                self._response_in(request.reply(503, reason), flow)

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
        call_id = response.call_id
        route = self.routes.get(call_id)
        if not route or not (flow := route.restore_response(response, response.branch)):
            return
        live = call_id in self.live
        if live and route.invite and response.get("CSeq").split() == route.invite.get("CSeq").split():
            if response.status == 486:  # pjsua2 has no slot, and the PBX should try elsewhere
                response.first_line = "SIP/2.0 503 Service Unavailable"
            if response.status >= 300 and not route.us:
                self.end(call_id)
            elif response.status >= 200 and not route.us:
                route.us, route.them = response.get("To"), response.get("From")
                self._deposit(call_id)
        elif live and response.method == "BYE" and response.status == 200:
            self.end(call_id)  # now, as the PBX may send its next call at once
        self._wires.send_out(self._outward(response, flow), flow)

    def _request_out(self, request: Message, process: int) -> None:
        route = self.routes.get(request.call_id)
        if request.method == "REGISTER" and self.pbx:
            self._registering = process
            self._wires.send_out(self._outward(request, self.pbx), self.pbx)
        elif route and route.process == process:
            if request.method == "BYE":
                self.end(request.call_id)
                route.byes += 1
                if route.byes >= BYE_TRIES:
                    self._wires.send_in(bytes(request.reply(200, "OK")), process)
            route.restore_request(request)
            self._wires.send_out(self._outward(request, route.flow), route.flow)

    def _outward(self, message: Message, flow: Flow) -> bytes:
        if not message.status:
            sent_by = f"SIP/2.0/{flow.transport.upper()} {self._wires.own_address(flow)}"
            alias = ";alias" * (flow.transport == "tls")  # RFC 5923: the peer may use this connection too
            message.replace("Via", f"{sent_by};{message.get('Via').partition(';')[2]}{alias}")
        contact = message.get("Contact").replace(OWN_HOST, self._contact(flow))
        if (route := self.routes.get(message.call_id)) and route.is_sips:
            contact = contact.replace("<sip:", "<sips:").replace(";transport=tls", "")
        message.replace("Contact", contact)
        if sdp_of(message):
            message.body = self._wires.describe(message)
        return bytes(message)

    def _contact(self, flow: Flow) -> str:
        return self._wires.own_address(flow) + f";transport={flow.transport}" * (flow.transport != "udp")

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

    def add_leg(self, call_id: str, leg_id: str, identity: str = "") -> None:
        """Let a call's process dial one more call, through the PBX."""
        route = self.live[call_id]
        route.legs.append(leg_id)
        self.routes[leg_id] = SipRoute(route.process, self.pbx or route.flow, None, call_id, identity)

    def end(self, call_id: str) -> None:
        """Free the line. The route lingers."""
        if route := self.live.pop(call_id, None):
            self._ended.update(dict.fromkeys([call_id, *route.legs], self._clock()))

    def lose(self, process: int) -> None:
        """A process died: end its calls, so that nobody is left listening to nothing."""
        self.capacity.pop(process, None)
        for call_id, route in list(self.live.items()):
            if route.process == process:
                for data, flow in self._last_messages(call_id):
                    self._wires.send_out(data, flow)
                self.end(call_id)

    def _last_messages(self, call_id: str) -> list[tuple[bytes, Flow]]:
        route = self.live[call_id]
        if route.invite and not route.us:
            return [(bytes(route.invite.reply(503, "Service Unavailable")), route.flow)]
        legs = {each: self.routes[each] for each in (call_id, *route.legs)}
        return [(self._outward(leg.bye(each), leg.flow), leg.flow) for each, leg in legs.items() if leg.us]

    def _deposit(self, call_id: str) -> None:
        """Leave the process what ends its call, in case that it outlives us."""
        if route := self.live.get(call_id):
            messages = [
                LastMessage(data, to.transport, to.host, to.listens or to.port, to.names or (to.host,))
                for data, to in self._last_messages(call_id)
            ]
            self._wires.deposit(call_id, route.process, messages)

    def forget_ended(self) -> None:
        for call_id, ended in list(self._ended.items()):
            if self._clock() - ended < LINGER_SECONDS:
                break
            del self._ended[call_id], self.routes[call_id]


def _transaction(request: Message) -> str:
    return f"{request.branch} {request.call_id} {request.get('CSeq').split()[0]}"


def _repeats(invite: Message, route: SipRoute | None) -> bool:
    return bool(route and route.invite and _transaction(route.invite) == _transaction(invite))


def _way_back(request: Message, flow: Flow) -> Flow:
    """The port in the Via counts only for a peer that asks for no rport and is not behind NAT."""
    host, port = request.sent_by
    if flow.transport != "udp":
        return flow._replace(listens=port)
    asks_rport = re.search(r";\s*rport\b", request.get("Via").partition(",")[0], re.I)
    return flow if asks_rport or host != flow.host else flow._replace(port=port)


def _note_source(request: Message, flow: Flow) -> None:
    """RFC 3581."""
    top, comma, rest = request.get("Via").partition(",")
    noted = re.sub(r";\s*rport\s*(?=;|$)", f";rport={flow.port}", top, count=1, flags=re.I)
    if (noted != top or request.sent_by[0] != flow.host) and "received" not in top and '"' not in top:
        request.replace("Via", f"{noted};received={flow.host}{comma}{rest}")
