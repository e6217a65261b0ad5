"""Decide when a caller's turn is over, from the search's progress, the melody and the caller's pace."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.hearing import Expect, Progress, Stage


class Wait(NamedTuple):
    """The silence that ends a turn: `seconds`, or `paces` times the caller's longest pause if that is more."""

    seconds: float
    paces: float = 0.0


WAITS: Mapping[Stage, Wait] = {
    Stage.COMPLETE: Wait(0.3),
    Stage.COMMAND: Wait(0.5),
    Stage.SPOKEN: Wait(0.9, 1.3),
    Stage.EXTENSIBLE: Wait(1.0, 1.5),
    Stage.UNFINISHED: Wait(1.5, 1.5),
    Stage.SPELLING: Wait(2.4, 1.5),
}
EXCEPTIONS: Mapping[tuple[Expect, Stage], Wait] = {
    (Expect.PLACE, Stage.SPOKEN): Wait(0.5),
    (Expect.GIVEN, Stage.SPOKEN): Wait(0.6),
    (Expect.SPELLING, Stage.SPOKEN): Wait(1.5, 1.5),
}


@dataclass(frozen=True)
class Rules:
    """How long to wait at each stage of the search. Times are seconds."""

    waits: Mapping[Stage, Wait] = field(default_factory=lambda: WAITS)
    exceptions: Mapping[tuple[Expect, Stage], Wait] = field(default_factory=lambda: EXCEPTIONS)
    longest_wait: float = 3.5
    longest_turn: float = 30.0

    def wait(self, expect: Expect, stage: Stage, pace: float) -> float:
        rule = self.exceptions.get((expect, stage), self.waits[stage])
        return min(max(rule.seconds, rule.paces * pace), self.longest_wait)


class Endpointer:
    """One call's endpointer: `begin` each turn, then `feed` it the same audio as the recognizer."""

    def __init__(self, rules: Rules | None = None) -> None:
        self._rules = rules or Rules()
        self._earlier_pace = 0.0
        self._progress = Progress()
        self.begin(Expect.NAME)

    def begin(self, expect: Expect) -> None:
        """Start a turn. The caller's pace carries over."""
        self._earlier_pace = self._pace()
        self._expect = expect
        self._progress = Progress()
        self._now = 0.0

    def feed(self, samples: Samples, progress: Progress) -> bool:
        """Whether the turn is over. A turn with no speech in it never is: the dialog times that out."""
        self._now += len(samples) / RATE
        self._progress = progress
        if progress.stage is Stage.NOTHING or progress.speech_start is None or progress.speech_end is None:
            return False
        if self._now - progress.speech_start >= self._rules.longest_turn:
            return True
        wait = self._rules.wait(self._expect, progress.stage, self._pace())
        return progress.searched > progress.speech_end and self._now - progress.speech_end >= wait

    def question(self) -> float:
        """The probability that the turn so far ends as a question."""
        return 0.0

    def _pace(self) -> float:
        return max(self._earlier_pace, self._progress.longest_pause)
