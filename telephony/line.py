"""The narrow interface between a call and the engine: events come in, four commands go out.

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
    number: str = ""  # the user part of From
    dialled: str = ""  # the user part of the request's URI
    source: str = ""  # the address that the call came from
    outside: bool = False  # gets the narrower directory
    resumed: bool = False  # an engine had this call before, and died
    trial: bool = False  # from the console, where a transfer is only shown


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


class Transfer(StrEnum):
    CONNECTED = "connected"
    BUSY = "busy"
    NO_ANSWER = "no_answer"
    FORBIDDEN = "forbidden"  # the dial plan does not allow the number
    FAILED = "failed"
    CALLER_GONE = "caller_gone"  # the PBX took the caller away, and reported a failure


@dataclass(frozen=True)
class TransferPending:
    """The transfer has no result yet, and the caller can still hear what is played. It comes repeatedly."""

    seconds: float  # since `transfer`


@dataclass(frozen=True)
class Transferred:
    """The answer to `transfer`. `HungUp` follows CONNECTED and CALLER_GONE.

    CALLER_GONE can also come at any time after another failure, once the caller's silence has shown it.
    """

    result: Transfer


@dataclass(frozen=True)
class HungUp:
    """The last event. Reasons: caller, us, transferred, gone, too_long, silence, lost, shutdown."""

    reason: str = "caller"


Event = Audio | Digit | KeysLost | Played | Held | TransferPending | Transferred | HungUp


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

    def transfer(self, number: str) -> None:
        """Put the caller through to a number of the directory or the settings. Wait for `Played` first."""

    def hang_up(self) -> None:
        """End the call now. It leaves a caller who was put through connected."""
