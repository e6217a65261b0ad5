"""Decide when a caller's turn is over, from the search's progress, the melody and the caller's pace."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.hearing import Expect, Progress, Stage
from namedial.recognizer.prosody.filters import Floats
from namedial.recognizer.prosody.listener import Listener, SentenceMode
from namedial.recognizer.prosody.track import FRAME


class Wait(NamedTuple):
    """The silence that ends a turn, in seconds: after a final fall, and after a melody that announces more.

    It is at least `paces` times the caller's longest pause.
    """

    after_fall: float
    after_rise: float
    paces: float = 0.0


WAITS: Mapping[Stage, Wait] = {
    Stage.COMPLETE: Wait(0.3, 0.4),
    Stage.COMMAND: Wait(0.4, 0.6),
    Stage.SPOKEN: Wait(0.7, 1.2, 1.3),
    Stage.EXTENSIBLE: Wait(0.8, 1.4, 1.5),
    Stage.UNFINISHED: Wait(1.2, 2.0, 1.5),
    Stage.SPELLING: Wait(2.4, 2.4, 1.5),
}
EXCEPTIONS: Mapping[tuple[Expect, Stage], Wait] = {
    (Expect.PLACE, Stage.SPOKEN): Wait(0.4, 0.6),
    (Expect.GIVEN, Stage.SPOKEN): Wait(0.5, 0.8),
    (Expect.SPELLING, Stage.SPOKEN): Wait(1.5, 2.4, 1.5),
}

_ONSET_DB = 10.0  # above the pause so far
_ONSET_RANGE_DB = 25.0  # below the turn's loudest frame
_ONSET_HOLD = 0.5  # seconds: the longest that a sound may put off the end, unless the search takes it up


@dataclass(frozen=True)
class Rules:
    """How long to wait at each stage of the search. Times are seconds."""

    waits: Mapping[Stage, Wait] = field(default_factory=lambda: WAITS)
    exceptions: Mapping[tuple[Expect, Stage], Wait] = field(default_factory=lambda: EXCEPTIONS)
    longest_wait: float = 3.5
    longest_turn: float = 30.0

    def wait(self, expect: Expect, stage: Stage, pace: float, finality: float) -> float:
        rule = self.exceptions.get((expect, stage), self.waits[stage])
        by_melody = rule.after_rise + finality * (rule.after_fall - rule.after_rise)
        return min(max(by_melody, rule.paces * pace), self.longest_wait)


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
        self._listener = Listener()

    def feed(self, samples: Samples, progress: Progress) -> bool:
        """Whether the turn is over. A turn with no speech in it never is: the dialog times that out."""
        self._listener.feed(samples)
        self._progress = progress
        now = self._listener.seconds
        if progress.stage is Stage.NOTHING or progress.speech_start is None or progress.speech_end is None:
            return False
        if now - progress.speech_start >= self._rules.longest_turn:
            return True
        silence = now - progress.speech_end
        if progress.searched <= progress.speech_end or silence < self._wait(finality=1.0):
            return False
        wait = self._wait(self._listener.finality())
        return silence >= wait + _ONSET_HOLD * self._hears_onset(progress.speech_end, progress.searched)

    def question(self) -> float:
        """The probability that the turn so far ends as a question."""
        return self._listener.modes()[SentenceMode.QUESTION]

    def boundary_odds(self) -> Floats:
        """For the search: the log odds, every 20 ms of this turn, of a boundary between parts of a name."""
        return self._listener.boundary_odds()

    def _pace(self) -> float:
        return max(self._earlier_pace, self._progress.longest_pause)

    def _wait(self, finality: float) -> float:
        return self._rules.wait(self._expect, self._progress.stage, self._pace(), finality)

    def _hears_onset(self, speech_end: float, searched: float) -> bool:
        """Whether a sound has begun that the search, which lags, cannot know of yet."""
        loudness = self._listener.track.loudness
        pause = loudness[int(speech_end / FRAME) : int(searched / FRAME)]
        unsearched = loudness[max(0, int(searched / FRAME) - 5) :]
        if not len(pause) or not len(unsearched):
            return False
        return bool(unsearched.max() > max(np.median(pause) + _ONSET_DB, loudness.max() - _ONSET_RANGE_DB))


def warm_up() -> None:
    """Load the weights and compile the kernels, so that the first caller does not wait for it."""
    time = np.arange(RATE) / RATE
    syllables = (time * 150 % 1 - 0.5) * np.sin(3 * np.pi * time) ** 2
    listener = Listener.of(syllables.astype(np.float32))
    listener.modes()
    listener.syllables()
