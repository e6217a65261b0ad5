"""One call's control, connected to its pjsua2 process, its streams, its dialogs and its engine."""

import logging
import re
import socket
import time
import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import quote

from namedial.telephony.dial_plan import destination
from namedial.telephony.line import Caller, TransferRequest
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.control import CallControl
from namedial.telephony.sip.essentials import sdp_of
from namedial.telephony.sip.forwarder import Forwarder
from namedial.telephony.sip.identity import caller_of, callers_identity, comes_through_pbx
from namedial.telephony.sip.message import Message, tag_of
from namedial.telephony.sip.pool import Process
from namedial.telephony.sip.sdp import UnusableSdp
from namedial.telephony.sip.streams import Streams
from namedial.telephony.sip.transfer import Way, ways

log = logging.getLogger(__name__)


class CallEnvironment(NamedTuple):
    """What all calls share."""

    settings: Callable[[], SipSettings]  # as they are now
    forwarder: Forwarder
    streams: Streams
    answered: Callable[[Caller, socket.socket], None]
    ended: Callable[["SipCall"], None]


class SipCall:
    """The `Parties` of its `control`."""

    def __init__(self, call_id: str, process: Process, surroundings: CallEnvironment) -> None:
        self.call_id, self.process = call_id, process
        self._settings, self._forwarder, self._streams, self._answered, self._ended = surroundings
        self._route = self._forwarder.routes[call_id]
        assert self._route.invite
        self._invite = self._route.invite
        self.caller = caller_of(self._invite, self._route.flow.host, self._settings())
        self.started: float | None = None  # Unix time
        self.control = CallControl(call_id, self._settings().limits, self, time.monotonic)
        self._dialling: Message | None = None  # our latest INVITE

    def received(self, message: Message) -> None:
        """From the peer of either leg, before pjsua2 has it."""
        leg_id = message.call_id
        try:
            self._streams.negotiations[leg_id].received(message, sdp_of(message))
        except UnusableSdp as error:
            log.warning("Call %r has no audio: %s.", self.call_id, str(error).capitalize())
            if message.status:
                self.control.responded(leg_id, message.reply(100, "Trying"))
            self.control.without_audio(leg_id)
            return
        self._update(leg_id)
        if message.status and message.method == "INVITE":
            self.control.responded(leg_id, message)

    def sent(self, message: Message) -> None:
        """With our SDP in it."""
        if message.call_id != self.call_id and not message.status:
            self._dialling = message
        self._update(message.call_id)

    def abandon(self) -> None:
        """Without a word to pjsua2, which would take it for a later call of the same name."""
        self.audio("tell", "ended", "caller")
        if target := self.control.target:
            self.close_leg(target, silent=False)
        self._streams.close(self.call_id)

    def _update(self, leg_id: str) -> None:
        self._streams.update(leg_id)
        if leg_id == self.call_id and (agreement := self._streams.negotiations[leg_id].agreement):
            self.control.agreed(agreement.held)

    # Parties

    def signal(self, *note: Any) -> None:
        self.process.send(*note)

    def audio(self, command: str, *arguments: Any) -> None:
        self._streams.send(command, self.call_id, *arguments)

    def hand_over(self, resumed: bool) -> None:
        ours, engines = socket.socketpair()
        self.started = self.started or time.time()
        self.audio("engine", ours)
        self._answered(replace(self.caller, resumed=resumed), engines)

    def ways(self, request: TransferRequest) -> list[Way]:
        settings = self._settings()
        return ways(settings.transfer, request.emergency, comes_through_pbx(self._invite, settings))

    def destination(self, number: str) -> str | None:
        return destination(number, self._settings().dial_plan, self._domain)

    @property
    def _domain(self) -> str:
        account, flow = self._settings().account, self._route.flow
        return account.server if account else f"{flow.host}:{flow.listens or flow.port}"

    def refer(self, uri: str, headers: dict[str, str], replaces: str = "") -> None:
        transport = self._route.flow.transport
        at_pbx = uri.endswith(f"@{self._settings().dial_plan.domain or self._domain}")
        if transport != "udp" and at_pbx and not re.search("^sips:|;transport=", uri):
            uri += f";transport={transport}"  # or a phone would try the PBX's port for TLS with UDP
        if replaces:
            leg = self._forwarder.routes[replaces]
            dialog = f"{replaces};to-tag={tag_of(leg.them) or 0};from-tag={tag_of(leg.us)}"
            uri += f"?Replaces={quote(dialog, safe='', encoding='latin-1')}"
        self.signal("refer", self.call_id, uri, headers)

    def dial(self, uri: str, headers: dict[str, str], shows_caller: bool) -> str | None:
        settings, leg_id = self._settings(), uuid.uuid4().hex
        identity = callers_identity(self.caller, self._domain) if shows_caller or settings.show_caller else ""
        flow = self._forwarder.pbx or self._route.flow
        if self.call_id not in self._forwarder.live or not self._streams.open(
            self.call_id, leg_id, flow.host
        ):
            return None
        self._forwarder.add_leg(self.call_id, leg_id, identity)
        # A PBX knows an account by its From, so there the caller shows only in P-Asserted-Identity.
        self.signal("dial", leg_id, uri, "" if settings.account else identity, headers)
        return leg_id

    def close_leg(self, leg_id: str, silent: bool) -> None:
        self.signal("hang_up", leg_id, 0)
        self._streams.close(leg_id)
        if silent and self._dialling and self._dialling.call_id == leg_id:
            # Else pjsua2 would repeat it for 32 s, and keep one of its few calls for that.
            self._forwarder.undeliverable(
                bytes(self._dialling), self._forwarder.routes[leg_id].flow, "No Response"
            )

    def ended(self) -> None:
        self._streams.close(self.call_id)
        self._ended(self)
