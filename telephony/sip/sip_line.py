"""A SIP call as a `Line`: an engine's thread at one end of a socket, the media process at the other."""

import select
import socket
import time
from collections import deque
from typing import Any

from namedial.telephony.dtmf import ToneDetector
from namedial.telephony.keys import Presses
from namedial.telephony.line import (
    RATE,
    Audio,
    Caller,
    Denied,
    Digit,
    Event,
    Held,
    HungUp,
    KeysLost,
    Played,
    Samples,
    Transfer,
    TransferPending,
    Transferred,
    TransferRequest,
    from_pcm,
    to_pcm,
)
from namedial.telephony.sip.link import Link, Note

STALE_SECONDS = 1.0
FULL_SECONDS = 2.0  # of audio may fill the socket
NEAR_KEY_SECONDS = 5.0  # a loss further from any key was no part of a number
MOST_BYTES = 2 * RATE * 4 // 10  # of audio in one event: 0.4 s


class SipLine:
    """Closing it without `hang_up` tells the server that the engine has died."""

    def __init__(self, caller: Caller, end: socket.socket) -> None:
        self.caller, self._link = caller, Link(end)
        self._notes: deque[Note] = deque()
        self._events: deque[Event] = deque()
        self._tones, self._presses = ToneDetector(), Presses()
        self._seconds = 0.0  # of audio that has been read
        self._last_key = self._last_loss = -NEAR_KEY_SECONDS - 1
        self._newest = time.monotonic()  # when the latest audio to come was captured
        self.backlog = 0.0  # seconds for which the latest audio waited to be read
        self._over = False  # the last note has come
        self._serial = 0  # of the latest play or stop: an older play's end is no news
        self._end: HungUp | None = None

    def receive(self) -> Event:
        while not self._events:
            if self._end:
                return self._end
            self._collect()
            self._read(self._next_note())
        return self._events.popleft()

    def _collect(self) -> None:
        """If we are behind, all that the socket had no room for as well: the call may have ended since."""
        waits = not self._notes
        while not self._over:
            if waits:
                self._wait(select.POLLIN)
            try:
                notes = self._link.take()
            except EOFError:
                notes = [("ended", "lost")]
            self._notes += notes
            stamps = [note[3] for note in notes if note[0] == "audio"]
            self._newest = stamps[-1] if stamps else self._newest
            self._over = any(note[0] in ("ended", "bridged") for note in notes)
            waits = not self._notes or (len(stamps) > 1 and stamps[-1] - stamps[0] > FULL_SECONDS)
            if not waits:
                return

    def _wait(self, event: int) -> None:
        poll = select.poll()
        poll.register(self._link.socket, event)
        if any(happened & ~event for _, happened in poll.poll()):
            self._link.unsent.clear()  # the other end is gone

    def _next_note(self) -> Note:
        """Audio that has piled up comes as one piece, which costs a busy engine far less than many."""
        note = self._notes.popleft()
        while note[0] == "audio" and self._notes and self._notes[0][0] == "audio":
            (_, heard, played, _), (_, more, also_played, arrived) = note, self._notes[0]
            if len(heard) + len(more) > MOST_BYTES:
                break
            if played or also_played:
                played = (played or bytes(len(heard))) + (also_played or bytes(len(more)))
            note = ("audio", heard + more, played, arrived)
            self._notes.popleft()
        return note

    def _read(self, note: Note) -> None:
        match note:
            case ("audio", _, _, arrived) if self._over and self._newest - arrived > STALE_SECONDS:
                # An overloaded engine must not go on listening to callers who have left.
                self._notes = deque(each for each in self._notes if each[0] not in ("audio", "played"))
            case ("audio", heard, played, arrived):
                self._hear(Audio(from_pcm(heard), from_pcm(played) if played else None, arrived))
            case ("early", heard):
                self._find_tones(from_pcm(heard))
            case ("key", key, way) if self._presses.is_new(key, way, self._seconds):
                if self._seconds - self._last_loss <= NEAR_KEY_SECONDS:
                    self._report_loss()
                self._last_key = self._seconds
                self._events.append(Digit(key))
            case ("loss",):
                self._last_loss = self._seconds
                if self._seconds - self._last_key <= NEAR_KEY_SECONDS:
                    self._report_loss()
            case ("played", self._serial):
                self._events.append(Played())
            case ("held", held):
                self._events.append(Held(held))
            case ("pending", seconds):
                self._events.append(TransferPending(seconds))
            case ("denied",):
                self._events.append(Denied())
            case ("transferred", result):
                self._events.append(Transferred(Transfer(result)))
            case ("bridged",):
                self._end = HungUp("transferred")
            case ("ended", reason):
                self._end = HungUp(reason)

    def _hear(self, audio: Audio) -> None:
        self._seconds += len(audio.samples) / RATE
        self.backlog = time.monotonic() - (audio.arrived or 0)
        self._events.append(audio)
        self._find_tones(audio.samples)

    def _find_tones(self, samples: Samples) -> None:
        if self.caller.trial:  # a browser has a keypad of its own
            return
        for key in self._tones.feed(samples):
            self._read(("key", key, "tone"))

    def _report_loss(self) -> None:
        self._last_loss = -NEAR_KEY_SECONDS - 1
        self._events.append(KeysLost())

    def _command(self, *note: Any) -> None:
        if self._over:
            return
        self._link.put(*note)
        self._link.flush()
        while self._link.unsent:
            self._wait(select.POLLOUT)
            self._link.flush()

    def play(self, samples: Samples) -> None:
        self._serial += 1
        self._command("play", to_pcm(samples), self._serial)

    def stop(self) -> None:
        self._serial += 1
        self._command("stop")

    def transfer(self, request: TransferRequest) -> None:
        self._command("transfer", request)

    def cancel_transfer(self) -> None:
        self._command("cancel_transfer")

    def hang_up(self) -> None:
        self._command("hang_up")

    def close(self) -> None:
        self._over, self._end = True, self._end or HungUp("us")
        self._link.socket.close()
