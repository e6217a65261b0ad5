"""The values that the server tells the console, and the questions that the console may ask."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Protocol

DELAY_BOUNDS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, float("inf"))  # seconds

Health = Literal["ok", "draining", "broken", "unregistered"]


class NoAnswer(Exception):
    """The server's process did not answer in time."""


@dataclass(frozen=True)
class LiveCall:
    caller: str
    seconds: float
    state: str  # talking, held, transferring or bridged
    turns: int
    prompt: str  # what we said last


@dataclass(frozen=True)
class Tally:
    """Since the server started."""

    outcomes: dict[str, int]
    refused: dict[str, int]  # by reason
    turns: int
    delays: list[int]  # replies that took up to each of DELAY_BOUNDS, and more than the one before
    delay_seconds: float
    restarts: int  # of SIP processes


@dataclass(frozen=True)
class Standing:
    health: Health
    address: str
    lines: int
    calls: list[LiveCall]
    registration: str  # off, trying, registered, or "failed: " and the PBX's answer
    listings: int  # that callers may reach
    revision: str  # of those listings
    loaded: datetime
    trouble: str  # why changes of the directory are not being picked up
    backlog: int  # calls that wait to be stored
    tally: Tally


@dataclass(frozen=True)
class Remark:
    kind: Literal["caller", "namedial", "transfer", "end"]
    text: str


@dataclass(frozen=True)
class TrialReply:
    audio: bytes  # 16-bit, little-endian, at 8 kHz
    remarks: list[Remark]
    over: bool


class Desk(Protocol):
    """Every answer comes at once."""

    def standing(self) -> Standing: ...

    def begin_trial(self, rate: int) -> str:
        """Start a call whose audio comes at `rate` Hz. Returns its Call-ID."""

    def exchange(self, trial: str, audio: bytes, keys: str) -> TrialReply:
        """Hand over what the caller did, and get what we have done since the last time."""

    def end_trial(self, trial: str) -> None: ...
