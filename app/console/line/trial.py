"""A call from a browser. It is one more line, on which a transfer is only shown."""

import queue
import secrets
from collections import deque
from typing import TypeVar

import numpy as np
import soxr

from namedial.app.console.line.standing import Remark, TrialReply
from namedial.app.engine.journal import Journal
from namedial.app.errors import InputError
from namedial.app.simulation.offline import MAX_CALL_SECONDS, TICK, OfflineLine
from namedial.dialog.events import Action, Say
from namedial.telephony.line import RATE, Audio, Caller, Samples

CALLER = "console"
ABSENT_SECONDS = 10.0  # without audio, after which the browser is taken to be gone
WAITING_PIECES = 100
FULL_SCALE = 32767

T = TypeVar("T")


class TrialLine(OfflineLine):
    """`exchange` and `leave` are for the console's thread, and the rest for the call's."""

    def __init__(self, rate: int) -> None:
        super().__init__(Caller(f"{CALLER}-{secrets.token_hex(8)}", CALLER))
        self.over = False
        self._resampler = soxr.ResampleStream(rate, RATE, 1, quality="LQ")  # the least delay
        self._incoming: queue.SimpleQueue[tuple[bytes, str] | None] = queue.SimpleQueue()
        self._heard = np.zeros(0, np.float32)
        self._outgoing: deque[bytes] = deque()
        self._remarks: deque[Remark] = deque()
        self._turns_shown = 0

    def exchange(self, audio: bytes, keys: str) -> TrialReply:
        over = self.over  # read first, so that nothing said before the end is left behind
        if not over:
            if self._incoming.qsize() >= WAITING_PIECES:
                raise InputError("The audio comes faster than it can be heard. Send it at its own pace.")
            self._incoming.put((audio, keys))
        return TrialReply(b"".join(_drained(self._outgoing)), _drained(self._remarks), over)

    def leave(self) -> None:
        self._incoming.put(None)

    def next_audio(self, played: Samples) -> Audio | None:
        while len(self._heard) < TICK:
            try:
                piece = self._incoming.get(timeout=ABSENT_SECONDS)
            except queue.Empty:
                return None
            if piece is None or self.clock > MAX_CALL_SECONDS * RATE:
                return None
            audio, keys = piece
            self.press(keys)
            samples = np.frombuffer(audio, "<i2", len(audio) // 2).astype(np.float32) / FULL_SCALE
            self._heard = np.concatenate([self._heard, self._resampler.resample_chunk(samples)])
        heard, self._heard = self._heard[:TICK], self._heard[TICK:]
        self._outgoing.append((played.clip(-1, 1) * FULL_SCALE).astype("<i2").tobytes())
        return Audio(heard, played)

    def transfer(self, number: str) -> None:
        self._remarks.append(Remark("transfer", number))
        super().transfer(number)

    def show(self, journal: Journal, actions: list[Action]) -> None:
        """After each step of the dialog."""
        shown, self._turns_shown = self._turns_shown, len(journal.turns)
        self._remarks.extend(Remark("caller", turn.heard or "(silence)") for turn in journal.turns[shown:])
        if any(isinstance(action, Say) and str(action) for action in actions):
            self._remarks.append(Remark("namedial", journal.prompt))

    def finish(self, outcome: str) -> None:
        self._remarks.append(Remark("end", outcome))
        self.over = True


def _drained(items: deque[T]) -> list[T]:
    return [items.popleft() for _ in range(len(items))]
