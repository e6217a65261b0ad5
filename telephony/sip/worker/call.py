"""One caller from the INVITE to the end: audio, keys, the transfer or the bridge, and the limits of time."""

import array
import enum
import math
import time

import pjsua2 as pj

from namedial.telephony.sip.keys import KEYS, Counts, RtpKeys
from namedial.telephony.sip.link import Link
from namedial.telephony.sip.setup import LastMessage, Setup
from namedial.telephony.sip.worker.feed import Feed, exceeds
from namedial.telephony.sip.worker.leg import Leg
from namedial.telephony.sip.worker.port import FRAME_SECONDS, RATE, SILENCE, Port
from namedial.telephony.sip.worker.transfer import GONE_SECONDS, LEAVING_SECONDS, Attempt, Presence, Step

ANSWER_SECONDS = 0.1  # a PBX that rings several of us at once has this long to cancel
OPENING_FRAMES = 10  # of silence: a PBX opens the audio path only after the answer, and would clip a word
SOUND_PEAK = 768  # of 32768: comfort noise stays below, a quiet voice is above
COUNT_SECONDS = 0.5  # between looks at the stream's counts, unless the caller is pressing keys
DEAF_SECONDS = 0.3  # from our answer to the audio stream: long enough for a key
LAGGING_SECONDS = 10.0

_RING = array.array("h", (round(3000 * math.sin(2 * math.pi * 425 * n / RATE)) for n in range(RATE)))
RINGBACK = _RING.tobytes() + bytes(2 * 3 * RATE)


class State(enum.Enum):
    OFFERED = enum.auto()
    ANSWERED = enum.auto()
    TALKING = enum.auto()
    BRIDGED = enum.auto()
    ENDED = enum.auto()


class Call:
    """Callbacks only take note. What acts on pjsua2's calls waits for `tick`, outside the library's locks."""

    def __init__(self, account: pj.Account, slot: int, setup: Setup, server: Link) -> None:
        self._account, self._setup, self._server = account, setup, server
        self._caller: Leg | None = Leg(account, self, slot)
        self._target: Leg | None = None
        self.call_id: str = self._caller.getInfo().callIdString
        self.feed = Feed()
        self.last_messages: list[LastMessage] = []
        self._keys, self._presence = RtpKeys(), Presence()
        self._began = self._last_sound = self._last_frame = self._counted = time.monotonic()
        self._held = self._dismissed = self._resumed = self._had_stream = False
        self._playing = 0
        self._attempt: Attempt | None = None
        self._reason = "caller"
        self._shown = ("talking", False)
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
        self.state, self._since = state, time.monotonic()

    def _hand_over(self) -> None:
        self.feed.flush()
        self._server.put("started", self.call_id, self.feed.engines_end)

    # The commands of the engine and of the server

    def _obey_engine(self, now: float) -> None:
        for command in self.feed.commands():
            match command:
                case ("read", captured):
                    self.feed.read_to = captured
                case ("play", pcm, serial) if self.state is State.TALKING:
                    if self._attempt and not self._playing:
                        self.port.to_play.clear()  # the ringback
                    self.port.play(pcm)
                    self._playing = serial
                case ("stop",):
                    self._stop()
                case ("transfer", request) if self.state is State.TALKING:
                    self._attempt = self._attempt or Attempt(request.number, now)
                case ("hang_up",):
                    # Once no transfer is under way: a BYE before the final NOTIFY can drop the caller.
                    self._dismissed = True

    def _stop(self) -> None:
        self.port.to_play.clear()
        self._playing = 0

    def route(self, uri: str | None, leg_id: str, identity: str) -> None:
        """Where the wanted number leads, or None. `identity` is the From of a second call, if not ours."""
        attempt = self._attempt
        if not attempt or attempt.step is not Step.ROUTING or not self._caller:
            return
        if uri is None:
            self._give_up("forbidden")
            return
        attempt.uri, attempt.leg_id, attempt.identity = uri, leg_id, identity
        if self._setup.transfer == "bridge":
            self._dial(attempt)
            return
        attempt.enter(Step.REFERRING, time.monotonic())
        try:
            self._caller.refer(uri)
        except pj.Error:
            attempt.status = 500

    def end(self, reason: str) -> None:
        self._reason = reason
        if self._caller:
            self._caller.close()
        self._drop_target()

    # The legs' events

    def confirmed(self, leg: Leg) -> None:
        if leg is self._target and self._attempt:
            self._attempt.status = 200
        elif self.state is State.ANSWERED:
            self._note_stream()
            self._enter(State.TALKING)
            early = [self.port.frames.popleft()[0] for _ in range(len(self.port.frames))]
            self.feed.tell("early", b"".join(early))  # for the tones of keys that came before the ACK
            self.feed.read_to = self._since
            self.port.play(SILENCE * OPENING_FRAMES)
            self._hand_over()

    def _note_stream(self) -> None:
        """After an INVITE without SDP there is no stream until the ACK, which may have been lost once."""
        if not self._had_stream and time.monotonic() - self._since > DEAF_SECONDS:
            self.feed.tell("loss")
        self._had_stream = True

    def disconnected(self, leg: Leg, status: int) -> None:
        attempt = self._attempt
        if leg is self._target:
            self._target = None
            if attempt:
                attempt.status = 500 if status < 300 or status == 487 else status  # 487: a redirect
        elif leg is self._caller:
            self._caller = None
            if self.state is State.ENDED:
                return
            if self._reason in ("caller", "gone"):
                self._tell_who_has_the_caller()
            if self.state in (State.OFFERED, State.ANSWERED):
                self.feed.engines_end.close()
            self.port.connected = False
            self._enter(State.ENDED)
            self.feed.tell("ended", self._reason)
            self._server.put("ended", self.call_id)

    def _tell_who_has_the_caller(self) -> None:
        """A PBX that took the call away and reported no failure has transferred it."""
        attempt = self._attempt
        if attempt and attempt.step is Step.REFERRED and attempt.status in (None, 200):
            self.feed.tell("transferred", "unknown")
            self._reason = "transferred"
        elif self._presence.missing_seconds(time.monotonic()) > 2 * LEAVING_SECONDS:
            self.feed.tell("transferred", "caller_gone")
            self._reason = "gone"

    def media_changed(self) -> None:
        """A new offer can replace a stream, so everything is connected anew."""
        if not self._caller:
            return
        if self.state is State.ANSWERED:
            self._note_stream()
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
            self.feed.tell("held", self._held)

    def stream_ending(self) -> None:
        """pjsua2 frees the socket next. If the media thread is still sending on it, the process aborts."""
        self.port.rounds.wait_for_new()

    def rtp_key(self, leg: Leg, key: str, timestamp: int, first: bool, end: bool) -> None:
        if leg is self._caller:
            self._keys.reported(key, timestamp, first, end, time.monotonic())

    def info_key(self, leg: Leg, key: str) -> None:
        if leg is self._caller:
            self._key(key, "info")

    def _key(self, key: str, way: str) -> None:
        """Keys are not passed over a bridge, where they could work the PBX's feature codes in our name."""
        self._last_sound = time.monotonic()
        self._presence.key()
        if key in KEYS and self.state is not State.BRIDGED:
            self.feed.tell("key", key, way)

    def refer_answered(self, status: int) -> None:
        attempt = self._attempt
        if not attempt or attempt.step is not Step.REFERRING:
            return
        attempt.challenges += status in (401, 407)
        if status < 300:
            attempt.enter(Step.REFERRED, time.monotonic(), attempt.status)
            self._presence.doubt(attempt.since)
        elif not (status in (401, 407) and self._setup.login and attempt.challenges == 1):  # is tried again
            attempt.status = status

    def refer_notified(self, status: int) -> None:
        """pjsua2 also reports a refused REFER here. Success counts even after we have given up on it."""
        attempt, now = self._attempt, time.monotonic()
        if status < 300 and self.state is State.TALKING and not self._target:
            self._attempt = attempt or Attempt("", now)
            self._attempt.enter(Step.REFERRED, now, 200)
        elif attempt and attempt.step in (Step.REFERRING, Step.REFERRED):
            attempt.status = status

    # The passing of time

    def needs_every_frame(self, now: float) -> bool:
        return self.state is State.OFFERED or self._keys.is_active(now)

    def tick(self, now: float) -> None:
        if self.state is State.ENDED:
            self._drop_target()
        elif self.state is State.OFFERED:
            if self._caller and now - self._since >= ANSWER_SECONDS:
                self._enter(State.ANSWERED)
                self._caller.respond(200)
        elif self.state is State.ANSWERED:
            self._count_packets(now)
        else:
            self._obey_engine(now)
            self._pass_audio(now)
            self._count_packets(now)
            self._go_on(now)
            self._show(now)
        self.feed.flush()

    def _go_on(self, now: float) -> None:
        if self._presence.in_doubt and self._held:  # a phone holds us while it tries the target
            self._presence.doubt(now)
        if self._presence.missing_seconds(now) > GONE_SECONDS:
            self.end("gone")
        elif self._attempt:
            self._follow_transfer(self._attempt, now)
        elif reason := self._reason_to_end(now):
            self.end(reason)
        elif self.feed.deserted and self.state is State.TALKING:
            self._stop()
            self.feed.close()
            self.feed, self._resumed = Feed(), True
            self._hand_over()

    def _show(self, now: float) -> None:
        state = "transferring" if self._attempt else "held" if self._held else "talking"
        shown = (
            "bridged" if self.state is State.BRIDGED else state,
            now - self.feed.read_to > LAGGING_SECONDS,
        )
        if shown != self._shown:
            self._shown = shown
            self._server.put("state", self.call_id, *shown)

    def _pass_audio(self, now: float) -> None:
        while not self.port.connected and now - self._last_frame >= FRAME_SECONDS:
            self._last_frame += FRAME_SECONDS
            self.port.tick_unconnected()
        finished = self._playing and not self.port.to_play
        if not (frames := [self.port.frames.popleft() for _ in range(len(self.port.frames))]):
            return
        heard, played = map(b"".join, zip(*frames, strict=True))
        if self._held:  # what a PBX sends then is its music
            heard = bytes(len(heard))
        elif exceeds(heard, SOUND_PEAK):
            self._last_sound = now
        if self.state is not State.BRIDGED:
            self.feed.add_audio(heard, played, now)
        if finished:
            self.feed.tell("played", self._playing)
            self._playing = 0

    def _count_packets(self, now: float) -> None:
        if not self._caller or not (self._keys.is_active(now) or now - self._counted >= COUNT_SECONDS):
            return
        counts = self._caller.counts() or Counts()
        if counts.holds_audio_since(self._keys.counts):
            self._presence.audio(sent_after=self._counted)
        self._counted = now
        for key in self._keys.counted(counts, now):
            if key is None:
                self.feed.tell("loss")
            else:
                self._key(key, "rtp")

    def _reason_to_end(self, now: float) -> str | None:
        setup, quiet = self._setup, now - self._last_sound
        if self.state is State.BRIDGED:
            over = not self._target or now - self._since > setup.bridge_seconds or quiet > setup.hold_seconds
            return "transferred" if over else None
        if self._dismissed:
            return "us"
        if self.feed.deserted and self._resumed:
            return "lost"
        if now - self._began > setup.call_seconds:
            return "too_long"
        return "silence" if quiet > (setup.hold_seconds if self._held else setup.silence_seconds) else None

    def _follow_transfer(self, attempt: Attempt, now: float) -> None:
        if attempt.step is Step.WANTED:
            if not self._presence.in_doubt or self._held:
                attempt.enter(Step.ROUTING, now)
                self._server.put("transfer", self.call_id, attempt.number)
        elif (status := attempt.outcome(now, self._setup.ring_seconds)) is None:
            if attempt.is_time_to_say_so(now) and not self._presence.in_doubt:
                self.feed.tell("pending", now - attempt.began)
            if attempt.is_ringing(now) and not (self._playing or self.port.to_play):
                self.port.play(RINGBACK)
        elif status == 200:
            self._connect(attempt)
        elif attempt.step is Step.REFERRING and self._setup.transfer == "refer_or_bridge":
            self._dial(attempt)
        else:
            self._give_up(attempt.failure(status))

    def _dial(self, attempt: Attempt) -> None:
        attempt.enter(Step.DIALLING, time.monotonic())
        self._target = Leg(self._account, self)
        try:
            self._target.dial(attempt.uri, attempt.leg_id, attempt.identity)
        except pj.Error:
            self._target, attempt.status = None, 500

    def _connect(self, attempt: Attempt) -> None:
        self._attempt = None
        self.feed.tell("transferred", "answered" if attempt.step is Step.DIALLING else "unknown")
        if attempt.step is not Step.DIALLING:
            self.end("transferred")
            return
        self._enter(State.BRIDGED)
        self._last_sound = self._since
        self._stop()
        self.media_changed()
        self.feed.tell("bridged")

    def _give_up(self, result: str) -> None:
        self._drop_target()
        self._attempt, self._last_sound = None, time.monotonic()
        self.port.to_play.clear()
        self.feed.tell("transferred", result)

    def _drop_target(self) -> None:
        if self._target:
            self._target.close()
            self._target = None
