"""The turns that a calibration learns from: each recording as it would be heard in several directories."""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from namedial.app.evaluation.trials import Trial, run_trial
from namedial.db.listings.listing import Listing
from namedial.recognizer.audio import Samples
from namedial.recognizer.hearing import Command, Entry, Expect, Mode
from namedial.recognizer.lexicon.pronunciation import words_of
from namedial.recognizer.manifest import Recording
from namedial.recognizer.names.recognizer import Recognizer

FOLLOW_UP_STEP = 3  # every third spelling is also heard as the answer to "Please spell it"
FOCUS = 10


class Truth(Enum):
    LISTED = auto()
    OTHER_GIVEN = auto()  # the surname is listed, but with another given name
    UNLISTED = auto()
    NO_NAME = auto()
    COMMAND = auto()  # its `text` is one


class LabelledTurn(NamedTuple):
    trial: Trial
    truth: Truth
    command: Command | None = None


def gather_turns(
    rows: Sequence[tuple[Recording, Samples]],
    listings: Sequence[Listing],
    recognizer_for: Callable[[Sequence[Listing]], Recognizer],
) -> list[LabelledTurn]:
    """With the name listed; off the list, half the names at a time; and borne by someone else."""
    examples = list(_hear(rows, listings, recognizer_for(listings)))
    wanted = sorted({example.trial.name for example in examples if example.truth is Truth.LISTED})
    for removed in (set(wanted[::2]), set(wanted[1::2])):
        own = [row for row in rows if _folded(row[0].name) in removed]
        if own and (rest := [one for one in listings if _folded(one.surname) not in removed]):
            examples += _hear(own, rest, recognizer_for(rest))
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
        examples += _hear(own, renamed, recognizer_for(renamed))
    return examples


def _hear(
    rows: Sequence[tuple[Recording, Samples]], listings: Sequence[Listing], recognizer: Recognizer
) -> Iterator[LabelledTurn]:
    givens: dict[str, set[str]] = {}
    for listing in listings:
        for surname, given in listing.names():
            givens.setdefault(_folded(surname), set()).add(_folded(given))
    language = recognizer.vocabulary.model.language
    phrases = (*language.commands.items(), *language.spotted.items())
    commands = {phrase: Command(command) for command, ways in phrases for phrase in ways}
    for index, row in enumerate(rows):
        if not row[0].name and (command := commands.get(" ".join(words_of(row[0].text)))):
            expect = Expect.YES_NO if command in (Command.YES, Command.NO) else Expect.NAME
            yield LabelledTurn(run_trial(recognizer, *row, expect=expect), Truth.COMMAND, command)
            continue
        trial = run_trial(recognizer, *row)
        yield LabelledTurn(trial, truth := _truth(trial, givens))
        if trial.hearing.mode not in (None, Mode.SPOKEN) and trial.name and index % FOLLOW_UP_STEP == 0:
            focus = [Entry(guess.surname, guess.given) for guess in trial.hearing.guesses[:FOCUS]]
            yield LabelledTurn(run_trial(recognizer, *row, expect=Expect.SPELLING, focus=focus), truth)


def _truth(trial: Trial, givens: dict[str, set[str]]) -> Truth:
    if trial.name not in givens:
        return Truth.UNLISTED if trial.name else Truth.NO_NAME
    return Truth.OTHER_GIVEN if trial.given and not givens[trial.name] & {"", trial.given} else Truth.LISTED


def _folded(name: str) -> str:
    return name.strip().casefold()
