"""Everything that the dialog knows at one moment of a call."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from namedial.db.listing import Listing
from namedial.db.opening_hours import Moment
from namedial.dialog.belief import Belief, Ranking
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import Action
from namedial.dialog.wording import Phrase, Wording


class Step(StrEnum):
    """What we are waiting for."""

    NAME = "ask_name"
    SPELLING = "ask_spelling"
    KEYS = "ask_keys"
    GIVEN = "ask_given"
    GIVEN_SPELLING = "ask_given_spelling"
    DEPARTMENT = "ask_department"
    CITY = "ask_city"
    CONFIRM = "confirm"
    CONNECTING = "connecting"  # we name the listing, and the caller may still object
    OFFER_CONNECTION = "offer_connection"
    OFFER_NUMBER = "offer_number"
    OFFER_OPERATOR = "offer_operator"
    DIAL_LISTING = "dial_listing"
    DIAL_OPERATOR = "dial_operator"
    DIAL_EMERGENCY = "dial_emergency"
    OVER = "hang_up"


OFFERS = frozenset({Step.OFFER_CONNECTION, Step.OFFER_NUMBER, Step.OFFER_OPERATOR})
YES_OR_NO = OFFERS | {Step.CONFIRM, Step.CONNECTING}
DETAILS = frozenset({Step.GIVEN, Step.GIVEN_SPELLING, Step.DEPARTMENT, Step.CITY})
DIALLING = frozenset({Step.DIAL_LISTING, Step.DIAL_OPERATOR, Step.DIAL_EMERGENCY})


class Outcome(StrEnum):
    TRANSFER = "transfer"
    NUMBER = "number"
    OPERATOR = "operator"  # the emergency route too
    HANGUP = "hangup"


class Route(StrEnum):
    """Where a caller is handed over to."""

    NONE = ""
    OPERATOR = "operator"
    AFTER_HOURS = "after_hours"
    EMERGENCY = "emergency"


class Cause(StrEnum):
    """Why a caller is handed over."""

    NONE = ""
    ASKED = "asked"
    URGENT = "urgent"
    NOT_LISTED = "not_listed"
    NO_NAME = "no_name"
    NOT_UNDERSTOOD = "not_understood"
    SILENCE = "silence"
    NO_NUMBER = "no_number"
    TRANSFER_FAILED = "transfer_failed"
    ENDLESS_SPEECH = "endless_speech"
    FAULT = "fault"


@dataclass(frozen=True)
class Result:
    outcome: Outcome = Outcome.HANGUP
    number: str | None = None
    listing: Listing | None = None
    route: Route = Route.NONE
    cause: Cause = Cause.NONE


@dataclass(frozen=True)
class OtherLanguage:
    """How a caller chooses the second language."""

    key: str
    words: tuple[str, ...]


@dataclass(frozen=True)
class Policy:
    """The site's choices, as they stand when a call begins."""

    operator: str | None = None  # the route at this hour
    closed: bool = False
    emergency: str | None = None
    read_numbers: bool = False  # unless the caller asks to be connected
    confirm_always: bool = False
    max_failures: int = 3
    answer_seconds: float = 5.0
    key_seconds: float = 3.0
    repeat_on_question: bool = True
    doubt_questioning_yes: bool = False
    urgent_phrases: tuple[str, ...] = ()
    operator_phrases: tuple[str, ...] = ()
    other_language: OtherLanguage | None = None
    moment: Moment | None = None  # for the listings' hours; without it they are all open
    connect_labels: frozenset[str] = frozenset()  # of the further numbers that this caller may reach
    read_labels: frozenset[str] = frozenset()  # of those, the ones that may be read out


@dataclass(frozen=True)
class Request:
    """The search for one person. Starting over replaces it."""

    belief: Belief = field(default_factory=Belief)
    asked: frozenset[Step] = frozenset()  # also questions that the caller answered unasked
    sources: frozenset[str] = frozenset()  # the ways in which a name was given; a repeat counts for less
    has_surname: bool = False
    has_letters: bool = False


@dataclass(frozen=True)
class State:
    directory: Directory
    wording: Wording
    policy: Policy
    step: Step = Step.NAME
    request: Request = field(default_factory=Request)
    row: int = -1  # the listing under discussion
    wants_number: bool = False
    keys: str = ""  # pressed, and not yet ended
    keys_lost: bool = False  # one of them may be missing
    question: tuple[Phrase, ...] = ()  # what "repeat" repeats
    turns: int = 0
    failures: int = 0
    operator_failed: bool = False
    result: Result = Result()  # were the call to end now
    reason: str = ""  # why we are at this step, for the call's record

    @cached_property
    def ranking(self) -> Ranking:
        return self.request.belief.ranking(self.directory)

    @property
    def listing(self) -> Listing:
        return self.directory.listing(self.row)

    @property
    def has_operator(self) -> bool:
        return self.policy.operator is not None and not self.operator_failed


Transition = tuple[State, list[Action]]
