"""The turns that a calibration learns from: each recording as it would be heard in several directories."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from namedial.app.evaluation.trials import Trial, run_trial
from namedial.db.listings.listing import Listing
from namedial.recognizer.audio import Samples
from namedial.recognizer.hearing import Command, Entry, Expect, Mode
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.pronunciation import words_of
from namedial.recognizer.manifest import Recording
from namedial.recognizer.names.candidates.mentions import carrier_words, word_set
from namedial.recognizer.names.grammar.labels import COMMANDS, Kind
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.scoring.evidence import Evidence
from namedial.recognizer.names.scoring.parses import Parse

FOLLOW_UP_STEP = 3  # every third spelling is also heard as the answer to "Please spell it"
FOCUS = 10


class Truth(Enum):
    LISTED = auto()
    OTHER_GIVEN = auto()  # the surname is listed, but with another given name
    UNLISTED = auto()
    NO_NAME = auto()
    SHORT_ANSWER = auto()  # its `text` is only a command, a place or a number


class Words(NamedTuple):
    """What the text of a recording without a name holds."""

    commands: frozenset[Command] = frozenset()
    places: frozenset[str] = frozenset()
    digits: str = ""
    is_all: bool = False  # no other words are left but such as "please"

    @classmethod
    def of(cls, text: str, places: Iterable[str], language: Language) -> "Words":
        said, rest = f" {' '.join(words_of(text))} ", set(words_of(text)) - carrier_words(language)
        phrases = (*language.commands.items(), *language.spotted.items())
        commands = {way: Command(command) for command, ways in phrases for way in ways if f" {way} " in said}
        named = frozenset(place for place in places if f" {' '.join(words_of(place))} " in said)
        digits = "".join(filter(str.isdecimal, text))
        rest -= word_set([*commands, *named, *language.phrases["extension"]])
        is_all = bool(commands or named or digits) and all(map(str.isdecimal, rest))
        # "Thank you" in "radiology, thank you" is no command of its own.
        alone = [
            command for way, command in commands.items() if not word_set([way]) <= carrier_words(language)
        ]
        return cls(frozenset(alone or commands.values()), named, digits, is_all)

    def fit(self, parse: Parse, evidence: Evidence) -> bool:
        """Whether an answer without a name is what the text asks for."""
        if self.places:
            return parse.kind is Kind.ONLY_PLACE and evidence.places[parse.number] in self.places
        if self.digits:
            return parse.kind is Kind.ONLY_NUMBER and parse.digits == self.digits
        return parse.kind is Kind.ONLY_COMMAND and COMMANDS[parse.number] in self.commands


class LabelledTurn(NamedTuple):
    trial: Trial
    truth: Truth
    words: Words = Words()

    @property
    def has_name(self) -> bool:
        return self.truth not in (Truth.NO_NAME, Truth.SHORT_ANSWER)


def gather_turns(
    rows: Sequence[tuple[Recording, Samples]],
    listings: Sequence[Listing],
    recognizer_for: Callable[[Sequence[Listing]], Recognizer],
    expect: Expect | None = None,
) -> list[LabelledTurn]:
    """With the name listed; off the list, half the names at a time; and borne by someone else.

    `expect`: the question that all rows answer. Without it, their text decides.
    """
    examples = list(_hear(rows, listings, recognizer_for(listings), expect))
    wanted = sorted({example.trial.name for example in examples if example.truth is Truth.LISTED} - {""})
    for removed in (set(wanted[::2]), set(wanted[1::2])):
        own = [row for row in rows if _folded(row[0].name) in removed]
        if own and (rest := [one for one in listings if _folded(one.surname) not in removed]):
            examples += _hear(own, rest, recognizer_for(rest), expect)
    people = {(_folded(one.surname), _folded(one.given)) for one in listings if one.given}
    if own := [row for row in rows if (_folded(row[0].name), _folded(row[0].given)) in people]:
        givens = [one.given for one in listings if one.given]
        asked = {_folded(recording.name) for recording, _ in own}
        renamed = [
            one._replace(given=givens[(index + len(givens) // 2) % len(givens)], nicknames=())
            if _folded(one.surname) in asked
            else one
            for index, one in enumerate(listings)
        ]
        examples += _hear(own, renamed, recognizer_for(renamed), expect)
    return examples


def _hear(
    rows: Sequence[tuple[Recording, Samples]],
    listings: Sequence[Listing],
    recognizer: Recognizer,
    expect: Expect | None,
) -> Iterator[LabelledTurn]:
    givens: dict[str, set[str]] = {}
    for listing in listings:
        for surname, given in listing.names():
            givens.setdefault(_folded(surname), set()).add(_folded(given))
    givens[""] = set().union(*givens.values()) - {""}
    language, places = recognizer.vocabulary.model.language, recognizer.vocabulary.tables.places
    texts = [*map(places.text, range(places.size))]
    for index, row in enumerate(rows):
        if not row[0].name and not row[0].given:
            words = Words.of(row[0].text, texts, language)
            is_yes_or_no = words.is_all and words.commands & {Command.YES, Command.NO}
            trial = run_trial(
                recognizer, *row, expect=expect or (Expect.YES_NO if is_yes_or_no else Expect.NAME)
            )
            yield LabelledTurn(trial, Truth.SHORT_ANSWER if words.is_all else Truth.NO_NAME, words)
            continue
        trial = run_trial(recognizer, *row, expect=expect or Expect.NAME)
        yield LabelledTurn(trial, truth := _truth(trial, givens))
        if trial.hearing.mode not in (None, Mode.SPOKEN) and not expect and index % FOLLOW_UP_STEP == 0:
            focus = [Entry(guess.surname, guess.given) for guess in trial.hearing.guesses[:FOCUS]]
            yield LabelledTurn(run_trial(recognizer, *row, expect=Expect.SPELLING, focus=focus), truth)


def _truth(trial: Trial, givens: dict[str, set[str]]) -> Truth:
    if trial.name not in givens:
        return Truth.UNLISTED
    if not trial.given or givens[trial.name] & {"", trial.given}:
        return Truth.LISTED
    return Truth.OTHER_GIVEN if trial.name else Truth.UNLISTED


def _folded(name: str) -> str:
    return name.strip().casefold()
