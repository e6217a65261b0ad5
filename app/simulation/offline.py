"""Lines with no telephone behind them. They deliver audio as fast as the engine takes it."""

from collections import deque
from pathlib import Path

import numpy as np

from namedial.recognizer.audio import callers_channel, read_channels
from namedial.telephony.dtmf import ToneDetector
from namedial.telephony.line import (
    FRAME,
    RATE,
    Audio,
    Caller,
    Digit,
    Event,
    HungUp,
    Played,
    Samples,
    Transfer,
    Transferred,
    TransferRequest,
)

MAX_CALL_SECONDS = 600.0
TICK = 2 * FRAME  # samples in each event
LINGER = 4.0  # seconds of silence after the end of a recording and of our prompt; then the caller has left
SAME_SOUND = 0.9  # the correlation of two channels that are one microphone


class OfflineLine:
    """Plays prompts to no one and lets every transfer succeed. A subclass supplies the caller."""

    def __init__(self, caller: Caller) -> None:
        self.caller = caller
        self.dialled: list[str] = []
        self.clock = 0  # samples
        self.prompt_end = 0  # on that clock
        self._prompt = np.zeros(0, np.float32)
        self._events: deque[Event] = deque()
        self._over: HungUp | None = None

    @property
    def playing(self) -> bool:
        return len(self._prompt) > 0

    def next_audio(self, played: Samples) -> Audio | None:
        """The caller's side while we play `played`, or None once the caller has left."""
        raise NotImplementedError

    def press(self, keys: str) -> None:
        self._events.extend(map(Digit, keys))

    def receive(self) -> Event:
        if self._events:
            return self._events.popleft()
        if self._over:
            return self._over
        played, self._prompt = self._prompt[:TICK], self._prompt[TICK:]
        if len(played):
            self.prompt_end = self.clock + TICK
            if not self.playing:
                self._events.append(Played())
        audio = self.next_audio(np.pad(played, (0, TICK - len(played))))
        self.clock += TICK
        if audio is None:
            self._over = HungUp()
            return self._over
        return audio

    def play(self, samples: Samples) -> None:
        self._prompt = np.concatenate([self._prompt, samples])

    def stop(self) -> None:
        self._prompt = self._prompt[:0]

    def transfer(self, request: TransferRequest) -> None:
        self.dialled.append(request.number)
        self._events.append(Transferred(Transfer.ANSWERED))

    def cancel_transfer(self) -> None:
        """It has always been answered already."""

    def hang_up(self) -> None:
        self._over = self._over or HungUp("us")


class RecordedLine(OfflineLine):
    """A caller who does not wait for our prompts. Key tones in the recording are keys.

    `far_side` is what the caller heard at the time, so that its echo can be found.
    """

    def __init__(self, samples: Samples, far_side: Samples | None = None, name: str = "recording") -> None:
        super().__init__(Caller(name))
        self._samples = samples
        self._far_side = far_side
        self._tones = ToneDetector()

    @classmethod
    def open(
        cls, path: Path, channel: int | None = None, offset: float = 0.0, duration: float | None = None
    ) -> "RecordedLine":
        """`channel` counts from 1. By default it is the first that is not silent."""
        channels = read_channels(path, offset, duration, MAX_CALL_SECONDS)
        index = callers_channel(channels, channel, path)
        caller, other = channels[index], channels[index - 1]
        has_two_sides = len(channels) == 2 and channels.std(axis=1).all()
        is_far_side = has_two_sides and abs(np.corrcoef(caller, other)[0, 1]) < SAME_SOUND
        return cls(caller, other if is_far_side else None, path.name)

    def next_audio(self, played: Samples) -> Audio | None:
        if self.clock > max(len(self._samples), self.prompt_end) + LINGER * RATE:
            return None
        heard = self._tick(self._samples)
        self.press(self._tones.feed(heard))
        return Audio(heard, None if self._far_side is None else self._tick(self._far_side))

    def _tick(self, samples: Samples) -> Samples:
        tick = samples[self.clock : self.clock + TICK]
        return np.pad(tick, (0, TICK - len(tick)))
