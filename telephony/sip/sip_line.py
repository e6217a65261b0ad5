"""A SIP call as a `Line`: the engine's thread at one end, a pjsua2 process at the other."""

import queue
import time
from collections import deque
from collections.abc import Callable

from namedial.telephony.dtmf import ToneDetector
from namedial.telephony.line import (
    RATE,
    Audio,
    Caller,
    Digit,
    Event,
    Held,
    HungUp,
    Played,
    Samples,
    Transfer,
    Transferred,
    from_pcm,
    to_pcm,
)
from namedial.telephony.sip.keys import Presses
from namedial.telephony.sip.link import Note

STALE_SECONDS = 1.0
MOST_BYTES = 2 * RATE * 4 // 10  # of audio in one event: 0.4 s


class SipLine:
    """`command` sends a note to the call's process, from any thread."""

    def __init__(self, caller: Caller, command: Callable[..., None]) -> None:
        self.caller, self._command = caller, command
        self.started = time.time()
        self.state = "talking"
        self._notes: queue.SimpleQueue[Note] = queue.SimpleQueue()
        self._held_over: Note | None = None
        self._events: deque[Event] = deque()
        self._tones, self._presses = ToneDetector(), Presses()
        self._seconds = self._delivered = 0.0  # of audio: read by the engine, and in all
        self._over = False
        self._serial = 0  # of the latest play or stop: an older play's end is no news
        self._end: HungUp | None = None

    def deliver(self, note: Note) -> None:
        """Called by the switchboard's thread, which must not be kept: the work is left to `receive`."""
        match note:
            case ("audio", heard, _):
                self._delivered += len(heard) / 2 / RATE
            case ("ended", _):
                self._over = True
            case ("held", held):
                self.state = "held" if held else "talking"
            case ("transferred", _):
                self.state = "talking"
            case ("bridged",):
                self.state = "bridged"
        self._notes.put(note)

    @property
    def backlog(self) -> float:
        """Seconds by which the engine is behind the caller."""
        return self._delivered - self._seconds

    def receive(self) -> Event:
        while not self._events:
            if self._end:
                return self._end
            self._read(self._next_note())
        return self._events.popleft()

    def _next_note(self) -> Note:
        """Audio that has piled up comes as one piece, which costs a busy engine far less than many."""
        note, self._held_over = self._held_over or self._notes.get(), None
        while note[0] == "audio" and len(note[1]) < MOST_BYTES and not self._notes.empty():
            following = self._notes.get()
            if following[0] != "audio":
                self._held_over = following
                break
            (_, heard, played), (_, more, also_played) = note, following
            if played or also_played:
                played = (played or bytes(len(heard))) + (also_played or bytes(len(more)))
            note = ("audio", heard + more, played)
        return note

    def _read(self, note: Note) -> None:
        match note:
            case ("audio" | "played", *_) if self._over and self.backlog > STALE_SECONDS:
                pass  # an overloaded engine must not go on listening to callers who have left
            case ("audio", heard, played):
                audio = Audio(from_pcm(heard), from_pcm(played) if played else None)
                self._seconds += len(audio.samples) / RATE
                self._events.append(audio)
                for key in self._tones.feed(audio.samples):
                    self._read(("key", key, "tone"))
            case ("key", key, way) if self._presses.is_new(key, way, self._seconds):
                self._events.append(Digit(key))
            case ("played", self._serial):
                self._events.append(Played())
            case ("held", held):
                self._events.append(Held(held))
            case ("transferred", result):
                self._events.append(Transferred(Transfer(result)))
            case ("bridged",):
                self._end = HungUp("transferred")
            case ("ended", reason):
                self._end = HungUp(reason)

    def play(self, samples: Samples) -> None:
        self._serial += 1
        self._command("play", to_pcm(samples), self._serial)

    def stop(self) -> None:
        self._serial += 1
        self._command("stop")

    def transfer(self, number: str) -> None:
        self.state = "transferring"
        self._command("transfer", number)

    def hang_up(self) -> None:
        self._command("hang_up")
