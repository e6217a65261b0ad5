"""The calls in progress: each is given what its messages, its pjsua2 process and the media process report."""

import asyncio
import itertools
import socket
from collections.abc import Callable

from namedial.telephony.line import Caller
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.forwarder import Forwarder
from namedial.telephony.sip.link import Note
from namedial.telephony.sip.message import Message
from namedial.telephony.sip.pool import ChildStarter, Process
from namedial.telephony.sip.sip_call import CallEnvironment, SipCall
from namedial.telephony.sip.streams import Streams

WAITING_SECONDS = 0.1  # between the ticks of calls that are being answered or transferred


class SipCalls:
    """On the exchange's loop. `answered` is given each call with the socket for its engine."""

    def __init__(
        self,
        settings: Callable[[], SipSettings],
        supervisor: ChildStarter,
        forwarder: Forwarder,
        answered: Callable[[Caller, socket.socket], None],
    ) -> None:
        self._forwarder, self._answered = forwarder, answered
        self.streams = Streams(settings(), supervisor, self._media_heard, self._media_lost)
        self._surroundings = CallEnvironment(settings, forwarder, self.streams, self._hand_over, self._ended)
        self.by_id: dict[str, SipCall] = {}
        self.answered = 0
        self._serials = itertools.count()
        self._untaken: dict[str, int] = {}  # with its serial: a Call-ID comes again after a 422
        self._timer: asyncio.TimerHandle | None = None

    def end_all(self, reason: str) -> None:
        for call in list(self.by_id.values()):
            call.control.end(reason)

    def lose(self, process: Process) -> None:
        for call in [each for each in self.by_id.values() if each.process is process]:
            call.control.end("lost")

    def keep_house(self) -> None:
        self.streams.forget_all_but(self._forwarder.routes)
        for call in list(self.by_id.values()):
            call.control.tick()
        self._watch()

    def _watch(self) -> None:
        """A call that only talks wakes nobody here."""
        if not self._timer and any(call.control.is_waiting for call in self.by_id.values()):
            self._timer = asyncio.get_running_loop().call_later(WAITING_SECONDS, self._tick)

    def _tick(self) -> None:
        self._timer = None
        for call in [each for each in self.by_id.values() if each.control.is_waiting]:
            call.control.tick()
        self._watch()

    def _hand_over(self, caller: Caller, end: socket.socket) -> None:
        self.answered += not caller.resumed
        self._answered(caller, end)

    def _ended(self, call: SipCall) -> None:
        self._untaken.pop(call.call_id, None)
        del self.by_id[call.call_id]

    def _call_of(self, leg_id: str) -> SipCall | None:
        route = self._forwarder.routes.get(leg_id)
        return self.by_id.get(route.caller_id or leg_id) if route else None

    # The forwarder's messages

    def offered(self, call_id: str, process: Process) -> None:
        if earlier := self.by_id.pop(call_id, None):  # it is over, though its process has not said so yet
            earlier.abandon()
        call = self.by_id[call_id] = SipCall(call_id, process, self._surroundings)
        self._untaken[call_id] = serial = next(self._serials)
        process.send("offered", call_id, serial)
        if not self.streams.open(call_id, call_id, call.caller.source):
            call.control.end("lost")

    def received(self, message: Message) -> None:
        if call := self._call_of(message.call_id):
            call.received(message)

    def describe(self, message: Message) -> bytes:
        if not (negotiation := self.streams.negotiations.get(message.call_id)):
            return b""
        message.body = negotiation.describe(message)
        if call := self._call_of(message.call_id):
            call.sent(message)
        return message.body

    # The processes' notes

    def heard(self, process: Process, note: Note) -> None:
        """From a pjsua2 process."""
        kind, leg_id, *details = note
        call = self._call_of(leg_id)
        if call and call.process is process:
            self._pass_on(call, leg_id, (kind, *details))
        if kind in ("disconnected", "taken") and leg_id not in self.by_id:
            self._forwarder.end(leg_id)
        self._watch()

    def _pass_on(self, call: SipCall, leg_id: str, note: Note) -> None:
        control = call.control
        match note:
            case ("taken", serial, taken) if self._untaken.get(leg_id) == serial:
                del self._untaken[leg_id]
                control.taken() if taken else control.end("caller")
            case ("confirmed",):
                control.confirmed(leg_id)
            case ("disconnected", status):
                control.disconnected(leg_id, status)
            case ("key", key):
                call.audio("key", leg_id, key)
            case ("refer_answered", status) if leg_id == call.call_id:
                control.refer_answered(status)
            case ("refer_notified", status) if leg_id == call.call_id:
                control.refer_notified(status)

    def _media_heard(self, note: Note) -> None:
        match note:
            case ("ready",):
                for call in list(self.by_id.values()):
                    call.control.media_back()
            case ("alive", activities):
                for call_id in activities.keys() & self.by_id.keys():
                    self.by_id[call_id].control.note_activity(activities[call_id])
            case ("call", call_id, *command) if call_id in self.by_id:
                self._obey_media(self.by_id[call_id], tuple(command))
                self._watch()

    def _obey_media(self, call: SipCall, command: Note) -> None:
        match command:
            case ("transfer", request):
                call.control.transfer(request)
            case ("cancel_transfer",):
                call.control.cancel_transfer()
            case ("hang_up",):
                call.control.dismiss()
            case ("deserted",):
                call.control.deserted()
            case ("target_key", key):
                call.control.target_key(key)
            case ("target_heard",):
                call.control.target_heard()
            case ("fault",):
                call.control.end("lost")

    def _media_lost(self) -> None:
        for call in self.by_id.values():
            call.control.media_lost()
