"""What the joint models' paths say: each answer's parts, their scores, and the boundary between them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from numpy.typing import NDArray

from namedial.recognizer.hearing import Command, Mode
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.names.grammar.labels import COMMANDS, SPELLED, SPOKEN, Kind, unpack
from namedial.recognizer.search.viterbi import Mark, Path

STRAY_FRAMES = 12  # fewer are a breath or a click
SENTENCE_FRAMES = 30  # of common words, among which "cancel" or "help" is only one more word
MANY_WORDS = 45  # frames: more than a badly heard given name takes up
GIVEN_FRAMES = range(8, 45)  # as long as a given name lasts
COMMA_FRAMES = 8
MISFIT = -24.0  # the score of a said surname that has probably taken in another word
NEGLIGIBLE = 1e-4
TITLED_PLACE = -8.0  # log probability: "Doctor Burn" is no burn unit
GIVEN_AFTER_CORRECTION = -12.0  # alone; more likely the "no" was a noise between two names
_BEFORE_ANY_NAME = {Command.NO, Command.NUMBER, Command.CONNECT, Command.MOBILE, Command.PAGER}
_HOLD_IN_A_SENTENCE = {
    *(Command.EMERGENCY, Command.DISTRESS, Command.OPERATOR, Command.LANGUAGE),
    *(Command.YES, Command.NO, Command.DONT_KNOW),
}


@dataclass(frozen=True)
class Part:
    spelled: bool
    start: int
    end: int
    score: float


@dataclass
class Reading:
    """One whole answer: its `kind` and `number` come from its last label."""

    kind: Kind
    number: int
    score: float
    parts: list[Part] = field(default_factory=list)
    commands: set[Command] = field(default_factory=set)
    places: set[int] = field(default_factory=set)
    titles: set[str] = field(default_factory=set)
    digits: str = ""
    slips: int = 0
    garbage_frames: int = 0  # of unknown words
    word_frames: int = 0  # of common words
    lead_frames: int = 0  # of lead-ins and commands before the name
    has_given: bool = False
    has_surname: bool = False
    runs_backwards: bool = False  # a said surname runs on into a said given name

    @classmethod
    def of(cls, path: Path, times: Sequence[int], language: Language) -> "Reading":
        """`times`: for each frame that was searched, its number in the audio."""
        kind, number = unpack(path.marks[-1].label)
        reading = cls(Kind(kind), number, path.score)
        before = path.marks[0]
        for mark in path.marks:
            kind, number = unpack(mark.label)
            if kind == Kind.SLIP:
                reading.slips += 1
                continue
            if kind == Kind.COMMAND and COMMANDS[number] is Command.CORRECTION:
                kept = reading.commands - {Command.YES}
                reading = cls(reading.kind, reading.number, reading.score, commands=kept)
            if kind in (Kind.FILLER, Kind.COMMAND) and not reading.parts:
                reading.lead_frames += mark.frame - before.frame
            reading._note(before, mark, times, language)
            before = mark
        reading._settle_commands()
        reading.score += TITLED_PLACE * (reading.kind is Kind.ONLY_PLACE and bool(reading.titles))
        if Command.CORRECTION in reading.commands and reading.has_given and not reading.has_surname:
            reading.score += GIVEN_AFTER_CORRECTION * (not reading.places)
        return reading

    def _note(self, before: Mark, mark: Mark, times: Sequence[int], language: Language) -> None:
        kind, number = unpack(mark.label)
        if kind == Kind.PART_END and (started := unpack(before.label)[0]) in SPOKEN + SPELLED:
            start, end = times[min(before.frame, len(times) - 1)], times[mark.frame - 1] + 1
            if started == Kind.SPOKEN_GIVEN and len(self.parts) == 1 and not self.has_given:
                self.runs_backwards = not self.parts[0].spelled and start - self.parts[0].end < COMMA_FRAMES
            self.parts.append(Part(started in SPELLED, start, end, mark.score - before.score))
            self.has_given |= started in (Kind.SPOKEN_GIVEN, Kind.SPELLED_GIVEN)
            self.has_surname |= started in (Kind.SPOKEN_SURNAME, Kind.SPELLED_SURNAME)
        elif kind in (Kind.COMMAND, Kind.ONLY_COMMAND):
            self.commands.add(COMMANDS[number])
        elif kind == Kind.PLACE:
            self.places.add(number)
        elif kind == Kind.TITLE:
            self.titles.add(language.phrases["title"][number])
        elif kind == Kind.DIGITS:
            self.digits += str(number)[1:]
        elif kind == Kind.GARBAGE:
            self.garbage_frames += mark.frame - before.frame
        elif kind == Kind.WORD:
            self.word_frames += mark.frame - before.frame

    def _settle_commands(self) -> None:
        if Command.NO in self.commands:
            self.commands.discard(Command.YES)
        wordy = self.word_frames or self.lead_frames >= SENTENCE_FRAMES
        if (
            Command.HELP in self.commands and self.kind is not Kind.ONLY_COMMAND and wordy
        ):  # "help, my father…"
            self.commands = self.commands - {Command.HELP} | {Command.DISTRESS}
        if Command.NOT_URGENT in self.commands:
            self.commands -= {Command.EMERGENCY, Command.DISTRESS}
        if self.kind in (Kind.ONLY_COMMAND, Kind.SENTENCE) and self.word_frames >= SENTENCE_FRAMES:
            self.commands &= _HOLD_IN_A_SENTENCE
            self.kind = Kind.ONLY_COMMAND if self.commands else Kind.SENTENCE

    @property
    def may_hide_a_given_name(self) -> bool:
        """Also where the surname came first with no pause: "Thomas Jefferson" fits "Turner, Jefferson"."""
        if self.kind is not Kind.CANDIDATE or self.has_given:
            return self.runs_backwards
        said = [part.score for part in self.parts if not part.spelled]
        return self.lead_frames in GIVEN_FRAMES or min(said, default=0.0) < MISFIT

    @property
    def mode(self) -> Mode:
        ways = {part.spelled for part in self.parts}
        return Mode.BOTH if len(ways) == 2 else Mode.SPELLED if ways == {True} else Mode.SPOKEN

    @property
    def boundary(self) -> float | None:
        """The frame in the middle of the last gap that leads from a spoken part to a spelled one."""
        pairs = list(pairwise(self.parts))[::-1]
        changes = sorted(
            (pair for pair in pairs if pair[0].spelled != pair[1].spelled), key=lambda p: p[0].spelled
        )
        return (changes[0][0].end + changes[0][1].start) / 2 if changes else None

    def part_score(self, spelled: bool) -> float:
        return sum(part.score for part in self.parts if part.spelled == spelled)

    def add_boundary_odds(self, odds: NDArray) -> None:
        """Adds the best log odds of a prosodic boundary in each gap between two parts."""
        for before, after in pairwise(self.parts):
            if len(near := odds[max(before.end - 2, 0) : after.start + 2]):
                self.score += float(near.max())


def particulars(
    readings: Sequence[Reading], chances: Sequence[float], places: Mapping[int, str]
) -> dict[str, Any]:
    """The fields of a `Hearing` that may come with any answer: each sums the readings that have it."""
    totals: dict[str, dict[Any, float]] = defaultdict(lambda: defaultdict(float))
    slip = stray_words = missed_given = 0.0
    for reading, chance in zip(readings, chances, strict=False):
        for name, found in (
            ("commands", reading.commands),
            ("places", [places[place] for place in reading.places]),
            ("titles", reading.titles),
            ("numbers", [reading.digits] if reading.kind is Kind.ONLY_NUMBER else []),
        ):
            for item in found:
                totals[name][item] += chance
        slip += chance * bool(reading.slips)
        missed_given += chance * reading.may_hide_a_given_name
        stray_words += chance * (reading.garbage_frames + reading.word_frames >= STRAY_FRAMES)
    # What came before a name holds also if the name is not the one that the list has.
    if readings and (best := max(readings, key=lambda reading: reading.score)).kind is Kind.CANDIDATE:
        unlisted = max(1 - sum(chances[: len(readings)]), 0.0)
        for command in best.commands & _BEFORE_ANY_NAME:
            totals["commands"][command] += unlisted
        stray_words += unlisted * (best.word_frames >= MANY_WORDS)
    tables = {
        name: {item: p for item, p in found.items() if p > NEGLIGIBLE} for name, found in totals.items()
    }
    return {**tables, "slip": slip, "stray_words": stray_words, "missed_given": missed_given}
