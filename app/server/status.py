"""What the console and /metrics see of the running server."""

from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from namedial.app.server.syncs import Sync
from namedial.db.calls.record import CallRecord
from namedial.telephony.sip.contact import PbxContact

DELAY_BOUNDS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, float("inf"))  # seconds
OUTCOMES = ("transfer", "number", "operator", "hangup")

Health = Literal["ok", "draining", "broken", "unregistered", "empty", "overloaded", "tls_failing"]


@dataclass(frozen=True)
class LiveCall:
    caller: str
    seconds: float
    state: str  # talking, held, transferring or bridged
    turns: int
    prompt: str  # what we said last
    attendant: str = ""
    trial: bool = False


@dataclass
class Tally:
    """Since the server started. Calls from the console are not counted."""

    outcomes: dict[str, int] = field(default_factory=lambda: dict.fromkeys(OUTCOMES, 0))
    refused: dict[str, int] = field(default_factory=dict)  # by reason
    turns: int = 0
    # Replies that took up to each of DELAY_BOUNDS, and more than the one before.
    delays: list[int] = field(default_factory=lambda: [0] * len(DELAY_BOUNDS))
    delay_seconds: float = 0.0
    restarts: int = 0  # of SIP processes
    worker_restarts: int = 0
    by_attendant: Counter[tuple[str, str]] = field(default_factory=Counter)  # and outcome
    handovers: Counter[tuple[str, str]] = field(default_factory=Counter)  # by attendant and route
    endings: Counter[str] = field(default_factory=Counter)
    transfers: Counter[str] = field(default_factory=lambda: Counter(answered=0, failed=0, unknown=0))

    def count(self, record: CallRecord) -> None:
        self.outcomes[record.outcome] += 1
        self.by_attendant[record.attendant, record.outcome] += 1
        if record.route:
            self.handovers[record.attendant, record.route] += 1
        self.endings[record.ending] += 1
        self.transfers.update(record.arrivals())
        self.turns += len(record.turns)
        for turn in record.turns:
            if turn.reply_delay is not None:
                self.delays[bisect_left(DELAY_BOUNDS, turn.reply_delay)] += 1
                self.delay_seconds += turn.reply_delay


@dataclass(frozen=True)
class ServerStatus:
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
    workers: int = 1  # that take calls
    lag: float = 0.0  # seconds by which the slowest of them is behind its callers
    refused_settings: str = ""  # why the last SIGHUP changed nothing
    handovers: list[CallRecord] = field(default_factory=list)  # calls for which an operator's phone rings
    started: float = 0.0  # Unix time
    contact: PbxContact = field(default_factory=PbxContact)
    syncs: list[Sync] = field(default_factory=list)
    uncovered_roles: int = 0  # that are open now, and lead to nobody
