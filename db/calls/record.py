"""What is kept of a call."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any


@dataclass(frozen=True)
class Candidate:
    name: str
    probability: float
    listing_id: int | None = None


@dataclass(frozen=True)
class TurnRecord:
    """One answer of the caller and what was made of it. Times are in seconds."""

    start: float = 0.0  # from the start of the call
    prompt: str = ""  # what the caller had been asked
    heard: str = ""  # words, letters or keys; empty for silence
    mode: str = ""  # spoken, spelled, both or keys
    boundary: float | None = None  # between the spoken and the spelled part, in the turn's audio
    candidates: tuple[Candidate, ...] = ()
    decision: str = ""
    reason: str = ""
    reply_delay: float | None = None  # from the end of speech to our first sound
    details: Mapping[str, Any] = field(default_factory=dict)  # anything else that JSON can hold


@dataclass(frozen=True)
class CallRecord:
    call_id: str  # SIP's Call-ID
    caller: str
    started: datetime  # with a time zone
    outcome: str  # transfer, number, operator or hangup
    seconds: float = 0.0
    turns: tuple[TurnRecord, ...] = ()
    listing_id: int | None = None
    listing_name: str = ""  # as it was then: a call outlives its listing
    number: str | None = None  # dialled or read out
    wanted_id: int | None = None  # who was really wanted, marked afterwards
    wanted_name: str = ""  # set alone for someone who is not listed
    id: int = 0  # given by the store
    attendant: str = ""  # the one that answered; empty for the settings' top level
    route: str = ""  # of a handover: operator, after_hours or emergency
    cause: str = ""  # of a handover, such as asked, urgent or not_understood
    trial: bool = False  # made from the console, so counted in no sum

    @property
    def marked(self) -> bool:
        return self.wanted_id is not None or bool(self.wanted_name)

    @property
    def asked_for(self) -> int | None:
        """The listing that was marked as wanted, or without a mark the one reached."""
        return self.wanted_id if self.marked else self.listing_id

    @property
    def heard_message(self) -> bool:
        """The caller reached a listing that has only a message, so hanging up was no failure."""
        return self.outcome == "hangup" and self.listing_id is not None
