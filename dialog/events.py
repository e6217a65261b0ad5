"""What happens to the dialog, and what it asks the engine to do."""

from dataclasses import dataclass
from enum import StrEnum

from namedial.db.listings.listing import Listing
from namedial.dialog.wording import Phrase
from namedial.recognizer.hearing import Entry, Expect, Hearing, Phrases

LONGEST_TURN = 25.0  # seconds of speech


@dataclass(frozen=True)
class Heard:
    hearing: Hearing
    question: float = 0.0  # the probability that it was said as a question
    seconds: float = 0.0  # of speech
    doubt: float = 0.0  # the probability that it was not the caller who spoke


@dataclass(frozen=True)
class Pressed:
    key: str


@dataclass(frozen=True)
class Silence:
    """The patience of the last `Listen` ran out."""

    voices: bool = False  # other people were heard meanwhile


class Obstacle(StrEnum):
    """Why a transfer failed, by the prompt that tells the caller."""

    BUSY = "busy"
    NO_ANSWER = "no_answer"
    NO_SUCH_NUMBER = "no_such_number"
    OTHER = "unreachable"


@dataclass(frozen=True)
class DialFailed:
    obstacle: Obstacle = Obstacle.OTHER


@dataclass(frozen=True)
class KeyMayBeLost:
    """A key may be missing from those that are being pressed, or from the next."""


Event = Heard | Pressed | Silence | DialFailed | KeyMayBeLost


@dataclass(frozen=True)
class Say:
    phrases: tuple[Phrase, ...]

    def __str__(self) -> str:
        return " ".join(filter(None, map(str, self.phrases)))


@dataclass(frozen=True)
class Listen:
    """Listen from now on, and until `patience` seconds after the prompt if the caller says nothing."""

    expect: Expect
    patience: float
    focus: tuple[Entry, ...] = ()
    asks: bool = True  # False: only a chance to object, so speech neither stops the prompt nor holds us long
    phrases: Phrases = ()
    longest: float = LONGEST_TURN  # seconds of speech, after which the turn is ended


@dataclass(frozen=True)
class Dial:
    """Put the caller through once the prompt is over."""

    number: str
    emergency: bool = False
    announced: Listing | None = None  # whoever answers hears that the call is for it, and must accept
    cause: str = ""  # of a handover
    request: str = ""  # likewise: the listing that the caller wanted
    meanwhile: Listen | None = None  # while it rings


@dataclass(frozen=True)
class StopRinging:
    """The state and the actions that come with this hold once the ringing has ended with no answer."""


@dataclass(frozen=True)
class HangUp:
    """End the call once the prompt is over."""


@dataclass(frozen=True)
class SwitchLanguage:
    """Begin the conversation anew, in the other language."""


Action = Say | Listen | Dial | StopRinging | HangUp | SwitchLanguage
