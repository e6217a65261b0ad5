"""Everything that the dialog knows at one moment of a call."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

from namedial.db.listings.listing import Listing
from namedial.db.listings.opening_hours import Moment
from namedial.db.rotas.duty import Duties
from namedial.dialog.belief import Belief, Ranking
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import LONGEST_TURN, Action
from namedial.dialog.wording import Phrase, Wording
from namedial.recognizer.hearing import Command, Phrases

MAX_VAIN_SECONDS = 30.0  # of speech that led nowhere, in a whole call
SHORTEST_LIMIT = 8.0  # seconds that a turn may always last


class Step(StrEnum):
    """What we are waiting for."""

    NAME = "ask_name"
    SPELLING = "ask_spelling"
    KEYS = "ask_keys"
    GIVEN = "ask_given"
    GIVEN_SPELLING = "ask_given_spelling"
    DEPARTMENT = "ask_department"
    LOCATION = "ask_city"
    CHOICE = "ask_choice"  # among departments
    URGENT = "ask_urgent"
    CONFIRM = "confirm"
    CONNECTING = "connecting"  # we name the listing, and the caller may still object
    OFFER_CONNECTION = "offer_connection"
    OFFER_NUMBER = "offer_number"
    OFFER_OTHER_NUMBER = "offer_other_number"  # the mobile, the voicemail or the desk
    OFFER_OPERATOR = "offer_operator"
    DIAL_LISTING = "dial_listing"
    DIAL_OPERATOR = "dial_operator"
    DIAL_EMERGENCY = "dial_emergency"
    OVER = "hang_up"


OFFERS = frozenset({Step.OFFER_CONNECTION, Step.OFFER_NUMBER, Step.OFFER_OTHER_NUMBER, Step.OFFER_OPERATOR})
YES_OR_NO = OFFERS | {Step.CONFIRM, Step.CONNECTING, Step.URGENT}
DETAILS = frozenset({Step.GIVEN, Step.GIVEN_SPELLING, Step.DEPARTMENT, Step.LOCATION})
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
    LANGUAGE = "language"  # the number that is set for a language
    KEY = "key"  # the number that is set for a key


class Cause(StrEnum):
    """Why a caller is handed over."""

    NONE = ""
    ASKED = "asked"
    URGENT = "urgent"
    NOT_LISTED = "not_listed"
    NO_NAME = "no_name"
    NO_DEPARTMENT = "no_department"  # a need that no listing serves
    PATIENT = "patient"
    ON_CALL = "on_call"
    NOBODY_ON_DUTY = "nobody_on_duty"
    LANGUAGE = "language"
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
    request: str = ""  # of a handover: the listing that the caller wanted and did not get


@dataclass(frozen=True)
class OtherLanguage:
    """How a caller chooses the second language."""

    key: str
    words: tuple[str, ...]
    code: str = ""


@dataclass(frozen=True)
class CallSettings:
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
    read_labels: frozenset[str] = frozenset()  # of the numbers that may be read out to this caller
    announced_labels: frozenset[str] = frozenset()  # of the numbers at which a call must be accepted
    voicemail: str | None = None  # how a mailbox is dialled, with {number} for the extension
    key_routes: Mapping[str, str] = field(default_factory=dict)
    language_routes: Mapping[str, str] = field(default_factory=dict)  # by the language's code
    duties: Duties = field(default_factory=dict)  # whom each role leads to

    @property
    def phrases(self) -> Phrases:
        """The site's own words for commands."""
        return (
            *((Command.EMERGENCY, text) for text in self.urgent_phrases),
            *((Command.OPERATOR, text) for text in self.operator_phrases),
            *(
                (Command.LANGUAGE, text)
                for text in (self.other_language.words if self.other_language else ())
            ),
        )


@dataclass(frozen=True)
class Request:
    """The search for one listing, apart from the belief. Starting over replaces it."""

    answered: frozenset[Step] = frozenset()  # also unasked, or with "I don't know"
    answers: frozenset[str] = frozenset()  # each name or keys, and how it was given; a repeat counts for less
    is_need: bool = False  # the caller described a matter, and may not know the departments' names
    extension: str = ""  # where the caller asked for one
    tried: frozenset[str] = frozenset()  # the numbers that failed, or that the caller did not want


@dataclass(frozen=True)
class State:
    directory: Directory
    wording: Wording
    settings: CallSettings
    step: Step = Step.NAME
    belief: Belief = field(default_factory=Belief)
    request: Request = Request()
    row: int = -1  # the listing under discussion
    choices: tuple[int, ...] = ()  # the departments that were last offered by name
    wants_number: bool = False
    label: str = ""  # of the number that is wanted, unless it is the main one
    keys: str = ""  # pressed, and not yet ended
    keys_lost: bool = False  # one of them may be missing
    keyed: "State | None" = None  # just before the keys that led here, as news of a lost one may come late
    question: tuple[Phrase, ...] = ()  # what "repeat" repeats
    turns: int = 0
    failures: int = 0
    helped: bool = False  # the caller has heard the help, so asking again is asking for a person
    vain_seconds: float = 0.0
    failed_routes: frozenset[Route] = frozenset()
    cause: Cause = Cause.NONE  # were the caller to be handed over now
    result: Result = Result()  # were the call to end now
    reason: str = ""  # why we are at this step, for the call's record

    @cached_property
    def ranking(self) -> Ranking:
        return self.belief.ranking(self.directory)

    @property
    def listing(self) -> Listing:
        return self.directory.listing(self.row)

    @property
    def is_served(self) -> bool:
        """Whether the caller has just been given a listing's number or its message."""
        return self.step in OFFERS and self.row >= 0 and self.result.listing == self.listing

    @property
    def longest_turn(self) -> float:
        return min(max(MAX_VAIN_SECONDS - self.vain_seconds, SHORTEST_LIMIT), LONGEST_TURN)

    @property
    def tries(self) -> int:
        """The failures that are left before the caller is handed over."""
        return self.settings.max_failures - self.failures

    @property
    def operator_route(self) -> Route:
        return Route.AFTER_HOURS if self.settings.closed else Route.OPERATOR

    @property
    def has_operator(self) -> bool:
        return self.settings.operator is not None and self.operator_route not in self.failed_routes

    def afresh(self) -> "State":
        """For a new request."""
        return replace(self, belief=self.belief.afresh(), request=Request(), row=-1, label="")

    def having_answered(self, *steps: Step) -> "State":
        return replace(self, request=replace(self.request, answered=self.request.answered | set(steps)))


Transition = tuple[State, list[Action]]
