"""The value types that go into the recognizer and come out of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

# The priors that the recognizer's probabilities and the dialog's belief both assume.
UNLISTED_PRIOR = 1 / 6  # the share of the names asked for that are no listing's
OTHER_GIVEN_ODDS = 0.07  # that, in place of a listed person, someone unlisted of that surname is wanted


class Entry(NamedTuple):
    """Something that a caller may ask for. An alias or a nickname is an entry of its own.

    A service, such as "Radiology", is an entry with only a surname. `weight` is a count or any other
    measure of how often the entry is asked for; equal entries add up.
    """

    surname: str
    given: str = ""
    weight: float = 1.0


class Mode(StrEnum):
    SPOKEN = "spoken"
    SPELLED = "spelled"
    BOTH = "both"


class Expect(StrEnum):
    """What the caller was asked for. It shifts the odds; commands and names are heard in every turn."""

    NAME = "name"
    SPELLING = "spelling"
    GIVEN = "given"
    PLACE = "place"
    YES_NO = "yes_no"


class Command(StrEnum):
    YES = "yes"
    NO = "no"
    REPEAT = "repeat"
    HELP = "help"
    START_OVER = "start_over"
    OPERATOR = "operator"
    GOODBYE = "goodbye"
    GREETING = "greeting"  # "hello?" or "um", and nothing else
    EMERGENCY = "emergency"
    NUMBER = "number"
    CONNECT = "connect"
    DONT_KNOW = "dont_know"
    CORRECTION = "correction"  # "actually", "I mean": what came before it is taken back
    MOBILE = "mobile"
    PAGER = "pager"
    HOME = "home"
    LANGUAGE = "language"  # it has only the phrases that a site gives it


Phrases = tuple[tuple[Command, str], ...]  # a site's own, such as (Command.EMERGENCY, "code blue")


class Stage(StrEnum):
    """Where the search's best path stands, which tells the endpointer how long to wait."""

    NOTHING = "nothing"  # silence or noise so far
    UNFINISHED = "unfinished"  # speech, but no whole answer: "I'd like to speak to", or unknown words
    SPELLING = "spelling"  # letters that are not yet a listed name
    SPOKEN = "spoken"  # a spoken name, which its spelling may follow
    EXTENSIBLE = "extensible"  # a spelled name that begins another one (Lee, Leeds), or a given name
    COMMAND = "command"  # a command, which a name may follow: "no, Maier"
    COMPLETE = "complete"  # a spelled surname that nothing can continue


@dataclass(frozen=True)
class Progress:
    """A turn so far. Times are seconds of audio from the start of the turn."""

    stage: Stage = Stage.NOTHING
    searched: float = 0.0  # lags the audio by the network's look-ahead
    speech_start: float | None = None
    speech_end: float | None = None
    longest_pause: float = 0.0  # between this turn's words or letters


@dataclass(frozen=True)
class Guess:
    """One reading of a turn. `surname` and `given` are an entry's own strings.

    `given` is empty where the caller gave none, so the guess fits everyone of that surname; `surname` is
    empty where the caller gave only a given name. `evidence` is the log of how much likelier the audio is
    if this is wanted than if something unlisted is. It holds no prior, so it adds up over turns.
    `probability` is the posterior for this turn alone. With `other_given`, the surname came with a given
    name that none of its bearers has, and `given` is empty.
    """

    surname: str
    given: str = ""
    evidence: float = 0.0
    probability: float = 0.0
    mode: Mode = Mode.SPOKEN
    other_given: bool = False


class Word(NamedTuple):
    """Times are seconds from the start of the turn."""

    text: str
    start: float
    end: float


@dataclass(frozen=True)
class Transcript:
    """A turn's words, as the transcriber wrote them.

    `sureness`: the geometric mean of the probabilities of its pieces of words, where the model gives them.
    """

    words: tuple[Word, ...] = ()
    sureness: float = 1.0

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)


class Untranscribed(StrEnum):
    """Why a turn that the grammar did not explain has no transcript."""

    OFF = "off"
    MISSING = "missing"  # the model could not be fetched
    LATE = "late"  # the machine is too busy


class Intent(StrEnum):
    """What a sentence as a whole is for."""

    URGENT = "urgent"  # someone is in danger now
    NEED = "need"  # describes a matter, or names a department
    PERSON = "person"  # asks for someone by name
    PATIENT = "patient"  # asks for a patient, a resident or a room, who is no listing of that name
    ON_CALL = "on_call"  # asks for whoever has a duty now
    OPERATOR = "operator"
    VOICEMAIL = "voicemail"
    PAGER = "pager"
    MOBILE = "mobile"
    NUMBER = "number"  # wants to be told the number
    LANGUAGE = "language"  # asks to be served in another language
    YES = "yes"
    NO = "no"
    REPEAT = "repeat"
    GOODBYE = "goodbye"
    GREETING = "greeting"  # "hello?", "um", "one moment": no turn
    REMARK = "remark"  # a sentence that asks nothing of us


WISHES = (Intent.VOICEMAIL, Intent.PAGER, Intent.MOBILE, Intent.NUMBER)  # these may stand beside a name


@dataclass(frozen=True)
class Meaning:
    """What a transcript means. The intents' probabilities sum to 1.

    `services` holds, by the listing's id, the probability that a service or a message is the one that serves
    the caller, given that they want one. What is missing to 1 is a need that no listing serves.
    """

    intents: Mapping[Intent, float] = field(default_factory=dict)
    services: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Hearing:
    """What a turn held.

    The guesses' probabilities, `unlisted` (a name or other speech that fits no entry), `no_speech` and
    `no_name` (only commands, a place or a number) sum to 1. `commands`, `titles` and `places` (departments
    and locations) have probabilities of their own, as they may come with a name: "no, Maier", "Doctor Meyer
    in radiology".
    """

    guesses: tuple[Guess, ...] = ()
    unlisted: float = 0.0
    no_speech: float = 0.0
    no_name: float = 0.0
    commands: Mapping[Command, float] = field(default_factory=dict)
    places: Mapping[str, float] = field(default_factory=dict)
    mode: Mode | None = None
    boundary: float | None = None  # seconds, between the spoken and the spelled part
    letters: str = ""  # what the letter loop heard, with no list to guide it
    asked_second_opinion: bool = False
    sentence: float = 0.0  # the part of `unlisted` that is a sentence with no name in it
    titles: Mapping[str, float] = field(default_factory=dict)  # as they are said: "doctor"
    numbers: Mapping[str, float] = field(default_factory=dict)  # the digits of a number that was said
    slip: float = 0.0  # the probability that a spelling had a wrong, missing or extra letter
    letters_differ: bool = False  # with no list to guide it, the letter loop did not read the best guess
    missed_given: float = 0.0  # that a surname came with a sound which may have been a given name
    stray_words: float = 0.0  # the probability that the answer came with words that mean nothing to us
    transcript: Transcript | None = None  # only where the grammar did not explain the turn
    untranscribed: Untranscribed | None = None  # a transcript was wanted, and there is none
    meaning: Meaning | None = None  # of the transcript

    @property
    def with_given(self) -> float:
        """The probability of the guesses that have a given name, be it a listing's or another."""
        return sum(guess.probability for guess in self.guesses if guess.given or guess.other_given)

    def surnames(self) -> list[tuple[str, float]]:
        """Each surname with the summed probability of its guesses, best first."""
        totals: dict[str, float] = {}
        for guess in self.guesses:
            if guess.surname:
                totals[guess.surname] = totals.get(guess.surname, 0.0) + guess.probability
        return sorted(totals.items(), key=lambda item: -item[1])
