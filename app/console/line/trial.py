"""A call from a browser. Towards its worker it stands in for a SIP process, and a transfer is only shown."""

import secrets
import socket
import time
from dataclasses import dataclass
from typing import Literal

import numpy as np
import soxr

from namedial.app.errors import InputError
from namedial.db.calls.record import CallRecord
from namedial.telephony.line import RATE, Caller, from_pcm, to_pcm
from namedial.telephony.sip.link import Link

CALLER = "console"
ABSENT_SECONDS = 10.0  # without audio, after which the browser is taken to be gone
MAX_SECONDS = 600.0
MAX_WAITING_BYTES = 2 * RATE * 30


@dataclass(frozen=True)
class Remark:
    kind: Literal["caller", "namedial", "transfer", "end"]
    text: str


@dataclass(frozen=True)
class TrialReply:
    audio: bytes  # 16-bit, little-endian, at 8 kHz
    remarks: list[Remark]
    over: bool


class BrowserCall:
    """For one thread at a time."""

    def __init__(self, rate: int, outside: bool) -> None:
        self.caller = Caller(f"{CALLER}-{secrets.token_hex(8)}", CALLER, outside=outside, trial=True)
        ours, self.engines_end = socket.socketpair()
        self.holds_line = True
        self._link = Link(ours)
        self._resampler = soxr.ResampleStream(rate, RATE, 1, quality="LQ")  # the least delay
        self._began = self._last_heard = time.monotonic()
        self._prompt = bytearray()
        self._playing = 0  # the serial of the last sound, until it has been played
        self._remarks: list[Remark] = []
        self._shown = (0, "")  # turns, and the prompt
        self._over = False

    def exchange(self, audio: bytes, keys: str) -> TrialReply:
        if len(self._link.unsent) > MAX_WAITING_BYTES:
            raise InputError("The audio comes faster than it can be heard. Send it at its own pace.")
        self._last_heard = time.monotonic()
        self._obey()
        played = self._pass_on(audio, keys) if self.holds_line else b""
        remarks, self._remarks = self._remarks, []
        return TrialReply(np.frombuffer(played, np.int16).astype("<i2").tobytes(), remarks, self._over)

    def show(self, record: CallRecord, prompt: str, over: bool) -> None:
        """After each step of the dialog."""
        if (len(record.turns), prompt) != self._shown:
            turns = record.turns[self._shown[0] :]
            self._remarks += [Remark("caller", turn.words or turn.heard or "(silence)") for turn in turns]
            if prompt != self._shown[1] or (turns and turns[-1].details.get("reply")):
                self._remarks.append(Remark("namedial", prompt))
            self._shown = (len(record.turns), prompt)
        if over:
            self.leave()
            self._remarks.append(Remark("end", record.outcome))
            self._over = True

    def leave_if_absent(self) -> None:
        now = time.monotonic()
        if now > self._last_heard + ABSENT_SECONDS or now > self._began + MAX_SECONDS:
            self.leave()

    def leave(self, reason: str = "caller") -> None:
        if self.holds_line:
            self.holds_line = False
            self._link.put("ended", reason)
            self._link.flush()
            self._link.socket.close()

    def _pass_on(self, audio: bytes, keys: str) -> bytes:
        """Returns what was played meanwhile."""
        for key in keys:
            self._link.put("key", key, "info")
        samples = from_pcm(np.frombuffer(audio, "<i2", len(audio) // 2).astype(np.int16).tobytes())
        heard = to_pcm(self._resampler.resample_chunk(samples))
        played = bytes(self._prompt[: len(heard)]).ljust(len(heard), b"\0")
        del self._prompt[: len(heard)]
        if heard:
            self._link.put("audio", heard, played, time.monotonic())
        if self._playing and not self._prompt:
            self._link.put("played", self._playing)
            self._playing = 0
        self._link.flush()
        return played

    def _obey(self) -> None:
        try:
            commands = self._link.take() if self.holds_line else []
        except EOFError:
            commands = [("hang_up",)]
        for command in commands:
            match command:
                case ("play", pcm, serial):
                    self._prompt += pcm
                    self._playing = serial
                case ("stop",):
                    self._prompt.clear()
                    self._playing = 0
                case ("transfer", request):
                    self._remarks.append(Remark("transfer", request.number))
                    self._link.put("transferred", "unknown")
                case ("hang_up",):
                    self.leave("us")
