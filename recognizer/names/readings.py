"""What the joint models' paths say: each answer's parts, their scores, and the boundary between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from numpy.typing import NDArray

from namedial.recognizer.hearing import Command, Mode
from namedial.recognizer.names.labels import COMMANDS, SPELLED, SPOKEN, Kind, unpack
from namedial.recognizer.search.viterbi import Path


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
    place: int | None = None
    garbage_frames: int = 0

    @classmethod
    def of(cls, path: Path, times: Sequence[int]) -> "Reading":
        """`times`: for each frame that was searched, its number in the audio."""
        kind, number = unpack(path.marks[-1].label)
        reading = cls(Kind(kind), number, path.score)
        for before, mark in zip(path.marks[:1] + path.marks, path.marks, strict=False):
            kind, number = unpack(mark.label)
            if kind == Kind.PART_END and (started := unpack(before.label)[0]) in SPOKEN + SPELLED:
                start, end = times[min(before.frame, len(times) - 1)], times[mark.frame - 1] + 1
                reading.parts.append(Part(started in SPELLED, start, end, mark.score - before.score))
            elif kind in (Kind.COMMAND, Kind.ONLY_COMMAND):
                reading.commands.add(COMMANDS[number])
            elif kind == Kind.PLACE:
                reading.place = number
            elif kind == Kind.GARBAGE:
                reading.garbage_frames += mark.frame - before.frame
        return reading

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
