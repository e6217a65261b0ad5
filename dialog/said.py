"""What a turn held, once its names, its words and their meaning have been read as one thing."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from namedial.dialog.clues import meant
from namedial.dialog.events import Heard
from namedial.dialog.mentions import Mentions
from namedial.dialog.state import Cause, State
from namedial.recognizer.hearing import Command, Hearing, Mode

# Degrees of a probability.
CLEAR = 0.8  # for what cannot be taken back: declining, hanging up, an order
LIKELY = 0.5
POSSIBLE = 0.3
FAINT = 0.1

SPELLING = 4  # letters; a few are heard in any speech
SENTENCE = 4  # words; the transcript of a name has fewer, and means nothing
CANDIDATE = 0.01  # the probability from which a listing is still in question


@dataclass(frozen=True)
class Said:
    """The names of `hearing`, its `unlisted`, `services` and `operator` sum to at most 1."""

    heard: Heard
    hearing: Hearing  # `unlisted` is only a name that fits no entry, and `commands` has the sentence's too
    mentions: Mentions
    services: Mapping[int, float] = field(default_factory=dict)  # by row
    topics: Mapping[int, float] = field(default_factory=dict)  # likewise, if a person is wanted for it
    is_need: bool = False  # the services were found by meaning
    operator: float = 0.0  # the caller needs a person
    cause: Cause = Cause.NONE  # why
    label: str = ""  # of the number that is wished for
    language: str | None = None  # the code of one that the caller asks for or speaks

    def has(self, command: Command, least: float = LIKELY) -> bool:
        return self.hearing.commands.get(command, 0.0) >= least

    @property
    def named(self) -> float:
        """The probability that the turn points to a listing."""
        return named_in(self.hearing) + sum(self.services.values())

    @property
    def surnamed(self) -> float:
        return sum(chance for _, chance in self.hearing.surnames()) + sum(self.services.values())

    @property
    def placed(self) -> float:
        return min(sum(self.hearing.places.values()), 1.0)

    @property
    def lettered(self) -> float:
        """The probability that a listed surname was spelled. A misheard yes or no seldom sounds like that."""
        return lettered_in(self.hearing)

    @property
    def is_spelling(self) -> bool:
        return _is_spelling(self.hearing)

    @property
    def is_wordy(self) -> bool:
        return sum(len(word) > 1 for word in self.mentions.words) >= SENTENCE

    @property
    def requests(self) -> float:
        """The probability that the turn says anything about what is wanted."""
        return max(self.named + self.hearing.unlisted, self.placed) + self.operator

    @property
    def may_be_the_room(self) -> bool:
        return self.heard.doubt >= LIKELY

    def points_to(self, row: int, state: State) -> float:
        fitting = (guess for guess in self.hearing.guesses if not guess.other_given)
        chance = sum(guess.probability for guess in fitting if row in meant(guess, state.directory).rows)
        return chance + self.services.get(row, 0.0)


def named_in(hearing: Hearing) -> float:
    return sum(guess.probability for guess in hearing.guesses)


def lettered_in(hearing: Hearing) -> float:
    spelled = (guess for guess in hearing.guesses if guess.surname and guess.mode is not Mode.SPOKEN)
    return sum(guess.probability for guess in spelled)


def _is_spelling(hearing: Hearing) -> bool:
    """Whether letters were given, be they a listed name's or not."""
    has_letters = len(hearing.letters) >= SPELLING or lettered_in(hearing) >= LIKELY
    return hearing.mode is not Mode.SPOKEN and has_letters
