"""The narrow interface between a call and the engine: events come in, five commands go out.

A SIP call, a recording, a simulated caller and a browser are all lines. A line's clock is the audio that
it has delivered, so the engine needs no other and behaves alike on all of them.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

RATE = 8000  # Hz
FRAME = 160  # samples in 20 ms
ACCEPT_KEY = "1"  # with which the target of an announced call takes it; any other key declines

Samples = NDArray[np.float32]  # mono, between -1 and 1


def from_pcm(pcm: bytes) -> Samples:
    """From 16-bit integers in the machine's byte order."""
    return np.divide(np.frombuffer(pcm, np.int16), 32768, dtype=np.float32)


def to_pcm(samples: Samples) -> bytes:
    return np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16).tobytes()


@dataclass(frozen=True)
class Caller:
    """Who is on the line. The strings come from the network: never markup, nor a number to dial."""

    call_id: str
    number: str = ""  # as the PBX asserts it, or else in From; "anonymous" if it is withheld
    dialled: str = ""  # the user part of the request's URI
    source: str = ""  # the address that the call came from
    outside: bool = False  # gets the narrower directory
    resumed: bool = False  # an engine had this call before, and died
    trial: bool = False  # from the console, where a transfer is only shown
    name: str = ""  # the display name
    withheld: bool = False  # neither `number` nor `name` may be shown or said to a target
    dialled_before: tuple[str, ...] = ()  # in To, Diversion and History-Info, the latest first


@dataclass(frozen=True, eq=False)
class Audio:
    """The next stretch of the call, of any length. A caller who sends nothing is heard as silence.

    `played` is what we sent during the same stretch, of the same length: the reference for finding our own
    echo. It is None where we were silent or the line cannot tell. `arrived` is the `time.monotonic()` at
    which the last sample came from the network, on a line that runs by the wall clock.
    """

    samples: Samples
    played: Samples | None = None
    arrived: float | None = None


@dataclass(frozen=True)
class Digit:
    """One press of a key, however it was signalled."""

    key: str  # 0-9, * or #


@dataclass(frozen=True)
class KeysLost:
    """A press may be missing here, so the keys around it must be confirmed before they are dialled."""


@dataclass(frozen=True)
class Played:
    """Everything given to `play` so far has been sent. It does not follow a `stop`."""


@dataclass(frozen=True)
class Held:
    """The caller put us on hold, or came back. Audio goes on meanwhile, as silence."""

    held: bool


@dataclass(frozen=True, eq=False)
class TransferRequest:
    """Where a caller is to be put through, and what the target is told."""

    number: str  # of the directory or the settings
    emergency: bool = False  # a blind REFER at once, so that the caller's own identity and location arrive
    announcement: Samples | None = None  # repeated to the target, who takes the call with `ACCEPT_KEY`
    cause: str = ""  # of a handover, for a header
    words: str = ""  # what the caller asked for, for the same header; only where the operator allows it
    optional: bool = False  # a handover that the operator follows if it fails: a key's or a language's


class Transfer(StrEnum):
    ANSWERED = "answered"  # the target answered, and has the caller
    UNKNOWN = "unknown"  # the PBX took the caller by a blind REFER, which does not tell who answers
    BUSY = "busy"
    NO_ANSWER = "no_answer"  # also an announced call that nobody accepted, as when a mailbox answers
    NO_SUCH_NUMBER = "no_such_number"
    DECLINED = "declined"
    CANCELLED = "cancelled"  # by `cancel_transfer`
    FORBIDDEN = "forbidden"  # the dial plan does not allow the number
    FAILED = "failed"
    CALLER_GONE = "caller_gone"  # the PBX took the caller away, and reported a failure

    @property
    def handed_over(self) -> bool:
        return self in (Transfer.ANSWERED, Transfer.UNKNOWN)


@dataclass(frozen=True)
class TransferPending:
    """The transfer has no result yet, and the caller can still hear what is played. It comes repeatedly."""

    seconds: float  # since `transfer`


@dataclass(frozen=True)
class Denied:
    """The PBX says that the number does not exist. The transfer goes on, by a blind REFER."""


@dataclass(frozen=True)
class Transferred:
    """The answer to `transfer`. `HungUp` follows ANSWERED, UNKNOWN and CALLER_GONE.

    A caller who hangs up while the target rings gives `HungUp` and no `Transferred`.
    CALLER_GONE can also come at any time after another failure, once the caller's silence has shown it.
    """

    result: Transfer


@dataclass(frozen=True)
class HungUp:
    """The last event. Reasons: caller, us, transferred, gone, too_long, silence, no_ack, lost, shutdown."""

    reason: str = "caller"


Event = Audio | Digit | KeysLost | Played | Held | TransferPending | Denied | Transferred | HungUp


class Line(Protocol):
    """One answered call, used by one thread. Commands return at once, and do nothing after the end."""

    @property
    def caller(self) -> Caller: ...

    def receive(self) -> Event:
        """Wait for the next event. After the end of the call it is always `HungUp`."""

    def play(self, samples: Samples) -> None:
        """Queue audio behind whatever is still playing."""

    def stop(self) -> None:
        """Drop what has not been played yet."""

    def transfer(self, request: TransferRequest) -> None:
        """Put the caller through. Wait for `Played` first. It is ignored while another is under way."""

    def cancel_transfer(self) -> None:
        """Stop the ringing. The transfer still has its one result: CANCELLED, or what came first.

        A blind REFER that has been sent cannot be taken back.
        """

    def hang_up(self) -> None:
        """End the call now. It leaves a caller who was put through connected."""
