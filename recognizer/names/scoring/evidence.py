"""All that the searches and the transcribers found in one turn, before it is weighed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from namedial.recognizer.hearing import Meaning, Phrases, Transcript, Untranscribed
from namedial.recognizer.names.grammar.loops import FreeReading
from namedial.recognizer.names.scoring.parses import Parse


@dataclass(frozen=True)
class Scored:
    """A candidate with its best path."""

    surname: str
    given: str
    prior: float
    parse: Parse
    discount: float = 0.0  # by which `prior` is below the log share of the listings that it stands for
    other_given: bool = False
    dictated: float | None = None  # the log of how much likelier the transcriber finds it than its own words
    edits: float | None = None  # between it and the transcript
    sound_edits: int | None = None  # phones, between all of it as it is said and the transcript's words
    opinion: float | None = None  # edits between it and the second opinion


@dataclass(frozen=True)
class Evidence:
    """Of a whole turn, or of one of its `mentions`: the words of its transcript that may be a name."""

    names: list[Scored] = field(default_factory=list)
    others: list[Parse] = field(default_factory=list)  # commands, places, a number, a sentence and silence
    places: dict[int, str] = field(default_factory=dict)
    free: FreeReading = field(default_factory=lambda: FreeReading(0.0, []))
    letters: str = ""
    costs: Mapping[str, float] = field(default_factory=dict)  # the grammar's, as the scores hold them
    takes_yes_or_no: bool = False
    mixed: bool = False  # with the encoder's scores
    in_a_room: bool = False  # other voices or noise were heard beside the caller's
    follows_up: bool = False  # it is not a call's first question
    language: str = "en"
    phrases: Phrases = ()
    transcript: Transcript | None = None
    meaning: Meaning | None = None  # of the transcript
    untranscribed: Untranscribed | None = None
    words: range = range(0)  # of the transcript, in whose place the names stand
    mentions: list["Evidence"] = field(default_factory=list)
    is_mention: bool = False
    asked_second_opinion: bool = False
    earlier: "Evidence | None" = None  # before the last of the slower listeners was asked

    @property
    def any_name(self) -> float:
        """The score of a name that is not in the list."""
        return self.free.score + (self.costs["unasked_name"] if self.takes_yes_or_no else 0.0)

    def priced(self, costs: Mapping[str, float]) -> "Evidence":
        """With the scores that its readings would have got from a grammar of these costs."""
        if not self.costs or self.costs == costs:
            return self
        changes = {name: costs.get(name, old) - old for name, old in self.costs.items()}
        return replace(
            self,
            names=[replace(name, parse=name.parse.repriced(changes)) for name in self.names],
            others=[parse.repriced(changes) for parse in self.others],
            costs=costs,
            mentions=[mention.priced(costs) for mention in self.mentions],
            earlier=self.earlier and self.earlier.priced(costs),
        )
