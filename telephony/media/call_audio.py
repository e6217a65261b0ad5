"""Who hears whom in one call: the caller and the engine, and in a transfer its target."""

from collections import deque
from collections.abc import Callable

import numpy as np

from namedial.telephony.dtmf import ToneDetector, sounds_like_feature_key
from namedial.telephony.keys import Presses
from namedial.telephony.line import FRAME, RATE, Samples, from_pcm, to_pcm
from namedial.telephony.media.activity import Activity
from namedial.telephony.media.codecs import FAINT_PEAK, SILENCE
from namedial.telephony.media.feed import Feed, exceeds
from namedial.telephony.media.stream import RtpStream
from namedial.telephony.sip.link import Link, Note

FRAME_BYTES = 2 * FRAME
OPENING_FRAMES = 10  # of silence: a PBX opens the audio path only after the answer, and would clip a word
SOUND_PEAK = 768  # of 32768: comfort noise stays below, a quiet voice is above
EARLY_AUDIO_SECONDS = 0.06  # into a bridge, what was sent before the answer can still come
ANNOUNCEMENT_PAUSE_SECONDS = (0.6, 2.4)  # before it, in which a target says hello, and after it


def _frames(pcm: bytes) -> list[bytes]:
    return [pcm[at : at + FRAME_BYTES].ljust(FRAME_BYTES, b"\0") for at in range(0, len(pcm), FRAME_BYTES)]


RINGBACK = _frames(to_pcm(np.pad(0.09 * np.sin(2 * np.pi * 425 * np.arange(RATE) / RATE), (0, 3 * RATE))))


class CallAudio:
    """`tell_server` is given what the call's control must decide: the engine's commands, a target's keys."""

    def __init__(self, tell_server: Callable[..., None], now: float) -> None:
        self._tell_server, self._now = tell_server, now
        self.caller: RtpStream | None = None
        self.target: RtpStream | None = None
        self.feed = Feed()
        self._prompt: deque[bytes] = deque()
        self._serial = 0  # of the engine's latest `play`, until it has been played
        self._ringback: deque[bytes] = deque()
        self._announcement: deque[bytes] = deque()
        self._targets_tones = ToneDetector()
        self._bridge: dict[RtpStream, bytearray] = {}  # less than a frame of what each side has sent
        self._target_awaited: float | None = None  # from when its audio shows that the PBX has joined it
        self._presses: dict[bool, Presses] = {True: Presses(), False: Presses()}  # by "is the caller's"
        self._last_sound, self._last_key = now, 0.0

    def activity(self) -> Activity:
        undecrypted = max((each.undecrypted for each in (self.caller, self.target) if each), default=0)
        return Activity(
            self._last_sound, self.caller.last_audio if self.caller else 0, self._last_key, undecrypted
        )

    # Commands

    def attach(self, engine: Link) -> None:
        self.feed.attach(engine)
        self._prompt, self._serial = deque([SILENCE] * OPENING_FRAMES), 0

    def obey_engine(self, command: Note) -> None:
        match command:
            case ("play", pcm, serial):
                self._prompt.extend(_frames(pcm))
                self._serial = serial
            case ("stop",):
                self._prompt.clear()
                self._serial = 0
            case ("transfer", _) | ("cancel_transfer",) | ("hang_up",):
                self._tell_server(*command)

    def ring(self, on: bool) -> None:
        """The caller hears it whenever no prompt is playing."""
        self._ringback = deque(RINGBACK if on else ())

    def announce(self, samples: Samples) -> None:
        """To the target, over and over."""
        pauses = [round(seconds * RATE) for seconds in ANNOUNCEMENT_PAUSE_SECONDS]
        self._announcement = deque(_frames(to_pcm(np.pad(samples, pauses))))

    def bridge(self) -> None:
        if self.caller and self.target:
            self._bridge = {self.caller: bytearray(), self.target: bytearray()}
            self._last_sound, self._target_awaited = self._now, self._now + EARLY_AUDIO_SECONDS

    def drop_target(self) -> None:
        self.target, self._bridge = None, {}
        self._announcement.clear()

    # The passing of time

    def advance(self, now: float) -> None:
        """By a frame. A bridge sends as its audio comes, so that it holds none when the PBX takes over."""
        self._now = now
        if self.target:
            self.target.advance()
            if not self._bridge:
                self.target.send(_next_round(self._announcement))
        if self.caller:
            self.caller.advance()
            if not self._bridge:
                frame = self._prompt.popleft() if self._prompt else _next_round(self._ringback)
                self.caller.send(frame)
                self.feed.played += frame

    def settle(self, now: float) -> None:
        for stream in (self.caller, self.target):
            if stream:
                stream.settle(now)
        if self._target_awaited and self.target and self.target.last_audio > self._target_awaited:
            self._target_awaited = None
            self._tell_server("target_heard")
        if self._serial and not self._prompt:
            self.feed.tell("played", self._serial)
            self._serial = 0
        self.feed.flush()

    # What the streams hear

    def can_wait(self, stream: RtpStream) -> bool:
        return stream is self.caller and not self._bridge and self.feed.is_quiet

    def heard(self, stream: RtpStream, pcm: bytes) -> None:
        if self._bridge:
            self._relay(stream, pcm)
        elif stream is self.caller:
            if stream.agreement and stream.agreement.held:  # what a PBX sends then is its music
                pcm = bytes(len(pcm))
            elif exceeds(pcm, FAINT_PEAK):
                self.feed.stir(self._now)
                if exceeds(pcm, SOUND_PEAK):
                    self._last_sound = self._now
            self.feed.hear(pcm, self._now)
        elif self._announcement:
            for key in self._targets_tones.feed(from_pcm(pcm)):
                self.pressed(stream, key, "tone")

    def pressed(self, stream: RtpStream, key: str, way: str) -> None:
        """Only digits cross a bridge: a PBX's feature codes begin with * or #, and would work in our name."""
        self._last_sound = self._now
        from_caller = stream is self.caller
        if from_caller and not self._bridge:
            self._last_key = self._now
            self.feed.stir(self._now)
            self.feed.tell("key", key, way)
        elif self._presses[from_caller].is_new(key, way, self._now):
            if self._bridge:
                if key.isdigit():
                    self._other(stream).press(key)
            elif self._announcement:
                self._tell_server("target_key", key)

    def lost_key(self, stream: RtpStream) -> None:
        if stream is self.caller and not self._bridge:
            self.feed.tell("loss")

    def _relay(self, stream: RtpStream, pcm: bytes) -> None:
        pending, other = self._bridge[stream], self._other(stream)
        pending += pcm
        while len(pending) >= FRAME_BYTES:
            frame = bytes(pending[:FRAME_BYTES])
            del pending[:FRAME_BYTES]
            if exceeds(frame, SOUND_PEAK):
                self._last_sound = self._now
            other.send(SILENCE if sounds_like_feature_key(from_pcm(frame)) else frame)

    def _other(self, stream: RtpStream) -> RtpStream:
        return next(each for each in self._bridge if each is not stream)


def _next_round(frames: deque[bytes]) -> bytes:
    """Of a sound that is repeated."""
    if not frames:
        return SILENCE
    frames.rotate(-1)
    return frames[-1]
