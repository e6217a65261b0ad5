"""All that the searches and the transcribers found in one turn, before it is weighed."""

from dataclasses import dataclass, field

from namedial.recognizer.hearing import Phrases, Transcript, Untranscribed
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
    opinion: float | None = None  # edits between it and the second opinion


@dataclass(frozen=True)
class Evidence:
    """Of a whole turn, or of one of its `mentions`: the words of its transcript that may be a name."""

    names: list[Scored] = field(default_factory=list)
    others: list[Parse] = field(default_factory=list)  # commands, places, a number, a sentence and silence
    places: dict[int, str] = field(default_factory=dict)
    free: FreeReading = field(default_factory=lambda: FreeReading(0.0, []))
    letters: str = ""
    name_odds: float = 0.0  # log probability that this kind of turn holds a name
    mixed: bool = False  # with the encoder's scores
    in_a_room: bool = False  # other voices or noise were heard beside the caller's
    follows_up: bool = False  # it is not a call's first question
    language: str = "en"
    phrases: Phrases = ()
    transcript: Transcript | None = None
    untranscribed: Untranscribed | None = None
    words: range = range(0)  # of the transcript, in whose place the names stand
    mentions: list["Evidence"] = field(default_factory=list)
    is_mention: bool = False
    asked_second_opinion: bool = False
    earlier: "Evidence | None" = None  # before the last of the slower listeners was asked
