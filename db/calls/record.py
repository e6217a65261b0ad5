"""What is kept of a call."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import computed_field

Arrival = Literal["answered", "failed", "unknown"]
# How a call ended. Every page, report and figure that sorts calls does it by this.
Ending = Literal["answered", "unknown", "number", "message", "operator", "failed", "fault", "hangup"]
Saying = Literal["", "spoken", "spelled", "both", "sentence"]

SERVED: tuple[Ending, ...] = ("answered", "unknown", "number", "message")
NO_SUCH_NUMBER = "no_such_number"
ABANDONED = "abandoned"  # the caller hung up while the target's phone rang
TRANSFER_FAILED = "transfer_failed"  # as a call's cause


@dataclass(frozen=True)
class Candidate:
    name: str
    probability: float
    listing_id: int | None = None
    identity: str = ""  # the listing's


@dataclass(frozen=True)
class TurnRecord:
    """One answer of the caller and what was made of it. Times are in seconds."""

    start: float = 0.0  # from the start of the call
    prompt: str = ""  # what the caller had been asked
    heard: str = ""  # listed names, commands, letters or keys; empty for silence
    mode: str = ""  # spoken, spelled, both or keys
    boundary: float | None = None  # between the spoken and the spelled part, in the turn's audio
    candidates: tuple[Candidate, ...] = ()
    decision: str = ""
    reason: str = ""
    reply_delay: float | None = None  # from the end of speech to our first sound
    details: Mapping[str, Any] = field(default_factory=dict)  # anything else that JSON can hold
    words: str = ""  # the transcript. It is as private as the audio, so no other field may quote it.


@dataclass(frozen=True)
class TransferRecord:
    """One try to put the caller through."""

    number: str
    result: str  # answered, unknown, or why it failed: busy, no_answer, no_such_number, abandoned and so on

    @property
    def arrival(self) -> Arrival:
        return (
            "answered" if self.result == "answered" else "unknown" if self.result == "unknown" else "failed"
        )


@dataclass(frozen=True)
class TurnLabel:
    """How a turn gave the wanted name, and which form of it."""

    saying: Saying = ""  # empty if it did not give it
    surname: str = ""
    given: str = ""  # empty if it was not said


@dataclass(frozen=True)
class CallRecord:
    """A listing is named by its identity. The log gives its present id, or None if it is listed no longer."""

    call_id: str  # SIP's Call-ID
    caller: str
    started: datetime  # with a time zone
    outcome: str  # transfer, number, operator or hangup
    seconds: float = 0.0
    turns: tuple[TurnRecord, ...] = ()
    listing_id: int | None = None
    listing_name: str = ""  # as it was then: a call outlives its listing
    number: str | None = None  # put through to, or read out
    wanted_id: int | None = None  # who was really wanted, marked afterwards
    wanted_name: str = ""  # set alone for someone who is not listed
    id: int = 0  # given by the store
    attendant: str = ""  # the one that answered; empty for the settings' top level
    route: str = ""  # of a handover: operator, after_hours or emergency
    cause: str = ""  # of a handover, such as asked, urgent or not_understood
    trial: bool = False  # made from the console, so counted in no sum
    dialled: str = ""  # by the caller
    transfers: tuple[TransferRecord, ...] = ()  # in their order
    request: str = ""  # of a handover: what was asked for, in our words and not the caller's
    fault: str = ""  # what cut the call off, if neither the caller nor the dialog ended it
    listing_identity: str = ""
    wanted_identity: str = ""
    labels: tuple[TurnLabel, ...] = ()  # of a marked call, one for each turn
    labels_checked: bool = False  # by a person; otherwise they are a guess

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        """From what `asdict` gave in any release, with `started` a time again. Unknown fields are dropped."""
        turns = (turn | {"candidates": _each(Candidate, turn.get("candidates"))} for turn in values["turns"])
        parts = {
            "turns": _each(TurnRecord, turns),
            "transfers": _each(TransferRecord, values.get("transfers")),
            "labels": _each(TurnLabel, values.get("labels")),
        }
        return _each(cls, [{**values, **parts}])[0]

    @property
    def marked(self) -> bool:
        return self.wanted_id is not None or bool(self.wanted_name)

    @property
    def asked_for(self) -> int | None:
        """The listing that was marked as wanted, or without a mark the one reached."""
        return self.wanted_id if self.marked else self.listing_id

    @property
    def misdirected(self) -> bool:
        """It is marked for someone whom it did not reach."""
        same_listing = self.wanted_id is not None and self.wanted_id == self.listing_id
        same_person = bool(self.wanted_identity) and self.wanted_identity == self.listing_identity
        return self.marked and not (same_listing or same_person)

    @property
    def mark_version(self) -> str:
        """Changes with the mark and its labels."""
        mark = (self.wanted_name, self.wanted_identity, self.labels, self.labels_checked)
        return hashlib.sha256(ascii(mark).encode()).hexdigest()[:16]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def ending(self) -> Ending:
        if self.transfers and self.transfers[-1].arrival == "failed" and self.outcome != "number":
            return "failed"
        match self.outcome:
            case "transfer":
                return self.transfers[-1].arrival if self.transfers else "unknown"
            case "number":
                return "number"
            case "operator":
                return "operator"
        if self.fault:
            return "fault"
        if self.cause == TRANSFER_FAILED:
            return "failed"
        return "message" if self.listing_name else "hangup"

    def arrivals(self) -> Iterator[Arrival]:
        """Of each transfer. One whose result was not recorded is unknown."""
        yield from (each.arrival for each in self.transfers)
        if not self.transfers and self.outcome in ("transfer", "operator"):
            yield "unknown"

    def with_words(self, words: Mapping[int, str]) -> Self:
        """With these, by the turn's index, and no others."""
        turns = tuple(replace(turn, words=words.get(at, "")) for at, turn in enumerate(self.turns))
        return replace(self, turns=turns)


def _each(kind: Any, rows: Any) -> tuple[Any, ...]:
    known = {each.name for each in fields(kind)}
    return tuple(kind(**{name: row[name] for name in known & row.keys()}) for row in rows or ())
