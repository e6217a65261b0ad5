"""The sockets of all calls, served on one 20 ms tick.

The process wakes once a tick however many calls it carries, and reads only the sockets that hold something.

from the server                                     to the server
("stream", call, leg, RTP socket, RTCP socket)      ("ready",)
("agree", call, leg, an `Agreement`)                ("alive", each call's `Activity`), every second
("engine", call, socket)                            ("call", call, "transfer", request)
("tell", call, *a note for its engine)              ("call", call, "hang_up")
("key", call, leg, key), from SIP INFO              ("call", call, "deserted"): its engine closed the socket
("ring", call, on), ("announce", call, samples)     ("call", call, "target_key", key)
("bridge", call)                                    ("call", call, "target_heard"), over a bridge
("drop", call, leg), ("end", call)

A call is known by its Call-ID, which is also that of its first leg.
"""

import contextlib
import functools
import logging
import selectors
import socket
import time
from collections.abc import Callable
from typing import NamedTuple

from namedial.telephony.line import FRAME, RATE
from namedial.telephony.media.agreement import Address, Agreement
from namedial.telephony.media.call_audio import CallAudio
from namedial.telephony.media.stream import RtpStream
from namedial.telephony.sip.link import Link, Note

TICK_SECONDS = FRAME / RATE
MOST_TICKS_BEHIND = 25  # that are made up for after a stall
MOST_ROUNDS = 64  # of reading in one tick, so that a flood at one port cannot stop the clock
MOST_DATAGRAM_BYTES = 4096
REPORT_SECONDS = 1.0

log = logging.getLogger(__name__)


class _Leg(NamedTuple):
    call_id: str
    stream: RtpStream
    sockets: tuple[socket.socket, socket.socket]


class _Reader(NamedTuple):
    read: Callable[[], None]
    is_engine: bool


class MediaLoop:
    def __init__(self, server: Link) -> None:
        self._server = server
        self._selector = selectors.DefaultSelector()
        self._watch(server.socket, self._read_server)
        self._calls: dict[str, CallAudio] = {}
        self._legs: dict[str, _Leg] = {}
        self._last_notes: list[Link] = []  # of calls that have ended, until their engines have room
        self._now = time.monotonic()

    def run(self) -> None:
        """Until the server says so, or dies."""
        self._server.put("ready")
        next_tick = next_report = self._now
        with contextlib.suppress(EOFError):
            while True:
                if self._server.unsent:
                    self._server.flush()
                if self._calls or self._last_notes:
                    time.sleep(max(0.0, next_tick - time.monotonic()))
                else:
                    self._selector.select(REPORT_SECONDS)
                    next_tick = time.monotonic()
                self._now = time.monotonic()
                ticks = 1 + int((self._now - next_tick) / TICK_SECONDS)
                next_tick += ticks * TICK_SECONDS
                self._tick(min(ticks, MOST_TICKS_BEHIND))
                if self._now >= next_report:
                    next_report = self._now + REPORT_SECONDS
                    self._server.put("alive", {name: call.activity() for name, call in self._calls.items()})

    def _tick(self, ticks: int) -> None:
        """The engines are read first, so that a reply begins, and a prompt stops, with this tick's frame."""
        ready = self._selector.select(0)
        self._read([each for each in ready if each[0].data.is_engine])
        for _ in range(ticks):
            self._for_each_call(CallAudio.advance)
        for _ in range(MOST_ROUNDS):
            self._read(ready)
            if not ready or not (ready := self._selector.select(0)):
                break
        self._for_each_call(CallAudio.settle)
        for link in self._last_notes[:]:
            self._see_off(link)

    def _read(self, ready: list[tuple[selectors.SelectorKey, int]]) -> None:
        for key, _ in ready:
            try:
                key.data.read()
            except EOFError:
                raise
            except Exception:  # one packet or note is lost, and no call
                log.exception("The media process met a fault.")

    def _for_each_call(self, step: Callable[[CallAudio, float], None]) -> None:
        for call_id, call in list(self._calls.items()):
            try:
                step(call, self._now)
            except Exception:
                log.exception("The audio of call %r met a fault.", call_id)
                self._end(call_id)
                self._server.put("call", call_id, "fault")

    # Reading

    def _watch(self, end: socket.socket, read: Callable[[], None], is_engine: bool = False) -> None:
        self._selector.register(end, selectors.EVENT_READ, _Reader(read, is_engine))

    def _read_datagram(self, udp: socket.socket, receive: Callable[[bytes, Address, float], None]) -> None:
        try:
            data, address = udp.recvfrom(MOST_DATAGRAM_BYTES)
        except OSError:  # also if its call has ended in this round
            return
        receive(data, address, self._now)

    def _read_engine(self, call_id: str, call: CallAudio, link: Link) -> None:
        if call.feed.link is not link:
            return
        try:
            for command in link.take():
                call.obey_engine(command)
        except EOFError:
            self._detach(call)
            call.obey_engine(("stop",))
            self._server.put("call", call_id, "deserted")

    def _read_server(self) -> None:
        for note in self._server.take():
            if note == ("close",):
                raise EOFError
            try:
                self._obey(note)
            except Exception:
                log.exception("The media process cannot carry out %r.", note[0])

    # The server's notes

    def _obey(self, note: Note) -> None:
        if note[0] == "stream":
            self._open(*note[1:])
        if len(note) < 2 or not (call := self._calls.get(note[1])):
            return
        match note:
            case ("agree", _, leg_id, agreement) if leg_id in self._legs:
                self._agree(self._legs[leg_id], agreement)
            case ("engine", call_id, end):
                self._detach(call)
                call.attach(link := Link(end))
                self._watch(end, functools.partial(self._read_engine, call_id, call, link), is_engine=True)
            case ("tell", _, *told):
                call.feed.tell(*told)
            case ("key", _, leg_id, key) if leg_id in self._legs:
                call.pressed(self._legs[leg_id].stream, key, "info")
            case ("ring", _, on):
                call.ring(on)
            case ("announce", _, samples):
                call.announce(samples)
            case ("bridge", _):
                call.bridge()
            case ("drop", _, leg_id) if leg_id in self._legs:
                call.drop_target()
                self._close(leg_id)
            case ("end", call_id):
                self._end(call_id)

    def _open(self, call_id: str, leg_id: str, rtp: socket.socket, rtcp: socket.socket) -> None:
        if leg_id == call_id:
            self._calls[call_id] = CallAudio(functools.partial(self._server.put, "call", call_id), self._now)
        call = self._calls[call_id]
        stream = RtpStream(call, _sender(rtp), _sender(rtcp))
        if leg_id == call_id:
            call.caller = stream
        else:
            call.target = stream
        self._legs[leg_id] = _Leg(call_id, stream, (rtp, rtcp))

    def _agree(self, leg: _Leg, agreement: Agreement) -> None:
        """Packets that have overtaken the answer wait in their socket until now."""
        if not leg.stream.agreement:
            for udp, receive in zip(leg.sockets, (leg.stream.receive, leg.stream.receive_rtcp), strict=True):
                self._watch(udp, functools.partial(self._read_datagram, udp, receive))
        leg.stream.agree(agreement, self._now)

    def _close(self, leg_id: str) -> None:
        leg = self._legs.pop(leg_id)
        try:
            leg.stream.report(self._now, last=True)
        finally:
            for udp in leg.sockets:
                if leg.stream.agreement:
                    self._selector.unregister(udp)
                udp.close()

    def _detach(self, call: CallAudio) -> None:
        if link := call.feed.link:
            call.feed.link = None
            self._selector.unregister(link.socket)
            self._see_off(link)

    def _end(self, call_id: str) -> None:
        self._detach(self._calls.pop(call_id))
        for leg_id in [leg_id for leg_id, leg in self._legs.items() if leg.call_id == call_id]:
            self._close(leg_id)

    def _see_off(self, link: Link) -> None:
        """Close an engine's socket once its last notes are in it."""
        try:
            link.take()
            link.flush()
        except EOFError:
            link.unsent.clear()
        if link in self._last_notes:
            self._last_notes.remove(link)
        if link.unsent:
            self._last_notes.append(link)
        else:
            link.socket.close()


def _sender(udp: socket.socket) -> Callable[[bytes, Address], None]:
    udp.setblocking(False)

    def send(data: bytes, address: Address) -> None:
        try:  # noqa: SIM105 - `suppress` would cost as much as building the packet
            udp.sendto(data, address)
        except OSError:  # no route, or no room: the packet is lost, as it may be further on
            pass

    return send
