"""What the joint models' paths say: each answer's parts, their scores, and the boundary between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from numpy.typing import NDArray

from namedial.recognizer.hearing import Command, Mode
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.names.grammar.labels import COMMANDS, SPELLED, SPOKEN, Kind, unpack
from namedial.recognizer.names.grammar.prices import Prices
from namedial.recognizer.search.graph import EMPTY
from namedial.recognizer.search.viterbi import Mark, Path

STRAY_FRAMES = 12  # of unknown words; fewer are a breath or a click
GIVEN_FRAMES = range(8, 45)  # as long as a given name lasts
COMMA_FRAMES = 8
MISFIT = -24.0  # the score of a said surname that has probably taken in another word


@dataclass(frozen=True)
class NamePart:
    spelled: bool
    start: int
    end: int
    score: float

    @property
    def frames(self) -> int:
        return max(self.end - self.start, 0)


@dataclass
class Parse:
    """One whole answer: its `kind` and `number` come from its last label."""

    kind: Kind
    number: int
    score: float
    parts: list[NamePart] = field(default_factory=list)
    commands: set[Command] = field(default_factory=set)
    places: set[int] = field(default_factory=set)
    titles: set[str] = field(default_factory=set)
    digits: str = ""
    slips: int = 0
    garbage_frames: int = 0  # of unknown words
    word_frames: int = 0  # of common words
    lead_frames: int = 0  # of lead-ins and commands before the name
    has_given: bool = False
    has_middle: bool = False
    has_surname: bool = False
    surname_first: bool = False
    takes_back: bool = False  # a correction has set an earlier name aside
    runs_backwards: bool = False  # a said surname runs on into a said given name
    paid: tuple[str, ...] = ()  # the grammar's costs in `score`, each as often as it was charged

    @classmethod
    def of(cls, path: Path, times: Sequence[int], language: Language, prices: Prices) -> "Parse":
        """`times`: for each frame that was searched, its number in the audio."""
        kind, number = unpack(path.marks[-1].label)
        parse = cls(Kind(kind), number, path.score)
        before, receipts = path.marks[0], [prices.receipt(mark.label) for mark in path.marks]
        for (_, own), (_, frame, score) in zip(receipts, path.marks, strict=True):
            if own == EMPTY:
                continue
            mark, (kind, number) = Mark(own, frame, score), unpack(own)
            if kind == Kind.SLIP:
                parse.slips += 1
                continue
            if kind == Kind.COMMAND and COMMANDS[number] is Command.CORRECTION:
                commands, named = parse.commands - {Command.YES}, bool(parse.parts)
                parse = cls(parse.kind, parse.number, parse.score, commands=commands, takes_back=named)
            if kind in (Kind.FILLER, Kind.COMMAND) and not parse.parts:
                parse.lead_frames += mark.frame - before.frame
            parse._note(before, mark, times, language)
            before = mark
        parse.paid = tuple(cost for receipt in receipts for cost in receipt.costs)
        return parse

    def repriced(self, changes: Mapping[str, float]) -> "Parse":
        return replace(self, score=self.score + sum(changes[cost] for cost in self.paid))

    def _note(self, before: Mark, mark: Mark, times: Sequence[int], language: Language) -> None:
        kind, number = unpack(mark.label)
        if kind == Kind.PART_END and (started := unpack(before.label)[0]) in SPOKEN + SPELLED:
            start, end = times[min(before.frame, len(times) - 1)], times[mark.frame - 1] + 1
            if started == Kind.SPOKEN_GIVEN and len(self.parts) == 1 and not self.has_given:
                self.runs_backwards = not self.parts[0].spelled and start - self.parts[0].end < COMMA_FRAMES
            self.parts.append(NamePart(started in SPELLED, start, end, mark.score - before.score))
            self.has_given |= started in (Kind.SPOKEN_GIVEN, Kind.SPELLED_GIVEN)
            self.has_surname |= started in (Kind.SPOKEN_SURNAME, Kind.SPELLED_SURNAME)
            self.surname_first |= not self.has_given
        elif kind in (Kind.COMMAND, Kind.ONLY_COMMAND):
            if COMMANDS[number] is Command.NO:  # "okay, no" is a correction
                self.commands.discard(Command.YES)
            self.commands.add(COMMANDS[number])
        elif kind == Kind.MIDDLE_NAME:
            self.has_middle = True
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

    @property
    def has_stray_words(self) -> bool:
        return self.word_frames > 0 or self.garbage_frames >= STRAY_FRAMES

    @property
    def unknown_frames(self) -> int:
        """Of a middle name, or of a surname that is said in an unknown way. Any sounds fit those."""
        if self.has_middle and self.parts:
            return self.parts[-1].start - self.parts[0].end
        return self.parts[0].frames if "unknown_way" in self.paid and self.parts else 0

    @property
    def span(self) -> tuple[int, int]:
        """The frames at which a name begins and ends."""
        return (self.parts[0].start, self.parts[-1].end) if self.parts else (0, 0)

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
