"""One caller from the INVITE to the end: audio, keys, the transfer or the bridge, and the limits of time."""

import array
import enum
import math
import time

import pjsua2 as pj

from namedial.telephony.sip.keys import KEYS, RtpPresses
from namedial.telephony.sip.link import Link
from namedial.telephony.sip.setup import Setup
from namedial.telephony.sip.worker.leg import Leg
from namedial.telephony.sip.worker.port import FRAME_SECONDS, RATE, SILENCE, Port

ANSWER_SECONDS = 0.1  # a PBX that rings several of us at once has this long to cancel
REFER_SECONDS = 5.0  # for a PBX to accept or refuse a REFER at all
OPENING_FRAMES = 10  # of silence: a PBX opens the audio path only after the answer, and would clip a word
FRAMES_A_NOTE = 2
SOUND_PEAK = 800  # of 32768: comfort noise stays below, a quiet voice is above

_RING = array.array("h", (round(3000 * math.sin(2 * math.pi * 425 * n / RATE)) for n in range(RATE)))
RINGBACK = _RING.tobytes() + bytes(2 * 3 * RATE)


class State(enum.Enum):
    OFFERED = enum.auto()
    ANSWERED = enum.auto()
    TALKING = enum.auto()
    REFERRING = enum.auto()
    REFERRED = enum.auto()  # accepted: the final NOTIFY is awaited
    DIALLING = enum.auto()
    BRIDGED = enum.auto()
    ENDED = enum.auto()


_TRANSFERRING = (State.REFERRING, State.REFERRED, State.DIALLING)


class Call:
    """Callbacks only take note. What acts on pjsua2's calls waits for `tick`, outside the library's locks."""

    def __init__(self, account: pj.Account, slot: int, setup: Setup, link: Link) -> None:
        self._account, self._setup, self._link = account, setup, link
        self._caller: Leg | None = Leg(account, self, slot)
        self._target: Leg | None = None
        self.call_id: str = self._caller.getInfo().callIdString
        self._presses = RtpPresses()
        self._began = self._last_sound = self._last_frame = time.monotonic()
        self._held = self._dismissed = False
        self._playing = self._challenges = 0
        self._uri = self._leg_id = ""
        self._outcome: int | None = None  # a status that ends the present step of the transfer
        self._reason = "caller"
        self._enter(State.OFFERED)

    def attach(self, port: Port) -> None:
        self.port = port
        port.to_play.clear()
        port.frames.clear()

    def refuse(self, status: int) -> None:
        self._enter(State.ENDED)
        if self._caller:
            self._caller.close(status)

    def _enter(self, state: State) -> None:
        self.state, self._since, self._outcome = state, time.monotonic(), None

    def _tell(self, kind: str, *details: object) -> None:
        self._link.put(kind, self.call_id, *details)

    # The server's commands

    def play(self, pcm: bytes, serial: int) -> None:
        if self.state is State.TALKING:
            self.port.play(pcm)
        self._playing = serial

    def stop(self) -> None:
        self.port.to_play.clear()
        self._playing = 0

    def transfer(self, uri: str, leg_id: str) -> None:
        if self.state is not State.TALKING or not self._caller:
            return
        self._uri, self._leg_id, self._challenges = uri, leg_id, 0
        if self._setup.transfer == "bridge":
            self._dial()
            return
        self._enter(State.REFERRING)
        try:
            self._caller.refer(uri)
        except pj.Error:
            self._outcome = 500

    def hang_up(self) -> None:
        """Takes effect once no transfer is under way: a BYE before the final NOTIFY can drop the caller."""
        self._dismissed = True

    def end(self, reason: str) -> None:
        self._reason = reason
        if self._caller:
            self._caller.close()
        self._drop_target()

    # The legs' events

    def confirmed(self, leg: Leg) -> None:
        if leg is self._target:
            self._outcome = 200
        elif self.state is State.ANSWERED:
            self._enter(State.TALKING)
            self.port.frames.clear()
            self.port.play(SILENCE * OPENING_FRAMES)
            self._tell("started")

    def disconnected(self, leg: Leg, status: int) -> None:
        if leg is self._target:
            self._target = None
            self._outcome = 500 if status < 300 or status == 487 else status  # 487: a redirect, not followed
        elif leg is self._caller:
            self._caller = None
            if self.state is State.ENDED:
                return
            # Some PBXs take the call away as soon as they have accepted the REFER.
            if self.state is State.REFERRED and self._reason == "caller" and self._outcome in (None, 200):
                self._tell("transferred", "connected")
                self._reason = "transferred"
            self.port.connected = False
            self._enter(State.ENDED)
            self._tell("ended", self._reason)

    def media_changed(self) -> None:
        """A new offer can replace a stream, so everything is connected anew."""
        if not self._caller:
            return
        caller = self._caller.audio()
        target = self._target.audio() if self._target and self.state is State.BRIDGED else None
        for source, sink in ((caller, self.port), (self.port, caller), (caller, target), (target, caller)):
            if source and sink:
                source.startTransmit(sink)
        if target:
            target.startTransmit(self.port)  # for the limit of silence
        self.port.connected = caller is not None
        self._last_frame = time.monotonic()
        if self._caller.held != self._held:
            self._held, self._last_sound = self._caller.held, time.monotonic()
            self._tell("held", self._held)

    def stream_ending(self) -> None:
        """pjsua2 frees the socket next. If the media thread is still sending on it, the process aborts."""
        self.port.rounds.wait_for_new()

    def rtp_key(self, leg: Leg, key: str, timestamp: int, first: bool, end: bool) -> None:
        if leg is self._caller and self._presses.is_new(key, timestamp, first, end, time.monotonic()):
            self._key(key, "rtp")

    def info_key(self, leg: Leg, key: str) -> None:
        if leg is self._caller:
            self._key(key, "info")

    def _key(self, key: str, way: str) -> None:
        """Keys are not passed over a bridge, where they could work the PBX's feature codes in our name."""
        self._last_sound = time.monotonic()
        if key in KEYS and self.state is not State.BRIDGED:
            self._tell("key", key, way)

    def refer_answered(self, status: int) -> None:
        if self.state is not State.REFERRING:
            return
        self._challenges += status in (401, 407)
        if status < 300:
            outcome = self._outcome
            self._enter(State.REFERRED)
            self._outcome = outcome
        elif not (status in (401, 407) and self._setup.login and self._challenges == 1):  # pjsua2 tries again
            self._outcome = status

    def refer_notified(self, status: int) -> None:
        """pjsua2 also reports a refused REFER here. Success counts even after we have given up on it."""
        if status < 300 and self.state in (State.TALKING, State.REFERRING, State.REFERRED):
            self._enter(State.REFERRED)
            self._outcome = 200
        elif self.state in (State.REFERRING, State.REFERRED):
            self._outcome = status

    # The passing of time

    def tick(self, now: float) -> None:
        if self.state is State.ENDED:
            self._drop_target()
        elif self.state is State.OFFERED and self._caller and now - self._since >= ANSWER_SECONDS:
            self._enter(State.ANSWERED)
            self._caller.respond(200)
        elif self.state not in (State.OFFERED, State.ANSWERED):
            self._pass_audio(now)
            if self.state in _TRANSFERRING:
                self._follow_transfer(now)
            elif reason := self._reason_to_end(now):
                self.end(reason)

    def _pass_audio(self, now: float) -> None:
        while not self.port.connected and now - self._last_frame >= FRAME_SECONDS:
            self._last_frame += FRAME_SECONDS
            self.port.tick_unconnected()
        finished = self._playing and not self.port.to_play
        if len(self.port.frames) >= FRAMES_A_NOTE:
            frames = [self.port.frames.popleft() for _ in range(len(self.port.frames))]
            # What a PBX sends during hold is its music.
            heard = b"".join(SILENCE if self._held else frame for frame, _ in frames)
            if max(memoryview(heard).cast("h")) > SOUND_PEAK:
                self._last_sound = now
            if self.state is not State.BRIDGED:
                played = [frame for _, frame in frames]
                self._tell("audio", heard, b"".join(played) if played.count(SILENCE) < len(played) else b"")
            if finished:
                self._tell("played", self._playing)
                self._playing = 0

    def _reason_to_end(self, now: float) -> str | None:
        setup, quiet = self._setup, now - self._last_sound
        if self.state is State.BRIDGED:
            over = not self._target or now - self._since > setup.bridge_seconds or quiet > setup.hold_seconds
            return "transferred" if over else None
        if self._dismissed:
            return "us"
        if now - self._began > setup.call_seconds:
            return "too_long"
        return "silence" if quiet > (setup.hold_seconds if self._held else setup.silence_seconds) else None

    def _follow_transfer(self, now: float) -> None:
        patience = REFER_SECONDS if self.state is State.REFERRING else self._setup.ring_seconds
        status = self._outcome or (408 if now - self._since > patience else None)
        if status is None:
            if self.state is State.DIALLING and not self.port.to_play:
                self.port.play(RINGBACK)
        elif status == 200:
            self._connect()
        elif self.state is State.REFERRING and self._setup.transfer == "refer_or_bridge":
            self._dial()
        else:
            self._give_up(_failure(status) if self.state is not State.REFERRING else "failed")

    def _dial(self) -> None:
        self._enter(State.DIALLING)
        self._target = Leg(self._account, self)
        try:
            self._target.dial(self._uri, self._leg_id)
        except pj.Error:
            self._target, self._outcome = None, 500

    def _connect(self) -> None:
        self._tell("transferred", "connected")
        if self.state is not State.DIALLING:
            self.end("transferred")
            return
        self._enter(State.BRIDGED)
        self._last_sound = self._since
        self.stop()
        self.media_changed()
        self._tell("bridged")

    def _give_up(self, result: str) -> None:
        self._drop_target()
        self._enter(State.TALKING)
        self._last_sound = self._since
        self.port.to_play.clear()
        self._tell("transferred", result)

    def _drop_target(self) -> None:
        if self._target:
            self._target.close()
            self._target = None


def _failure(status: int) -> str:
    if status in (486, 600):
        return "busy"
    return "no_answer" if status in (408, 480, 487) else "failed"
