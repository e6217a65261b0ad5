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
from namedial.recognizer.prosody.wholeness import Wholeness


class Wait(NamedTuple):
    """The silence that ends a turn, in seconds: after a final fall, and after a melody that announces more.

    It is at least `paces` times the caller's longest pause.
    """

    after_fall: float
    after_rise: float
    paces: float = 0.0

    def seconds(self, finality: float, pace: float) -> float:
        return max(self.after_rise + finality * (self.after_fall - self.after_rise), self.paces * pace)


# Tuned on the pauses of the development sets, by benchmarks/endpointing.py.
WAITS: Mapping[Stage, Wait] = {
    Stage.COMPLETE: Wait(0.25, 0.35),
    Stage.COMMAND: Wait(0.4, 0.6),
    Stage.SPOKEN: Wait(0.85, 1.2, 1.3),
    Stage.EXTENSIBLE: Wait(0.5, 1.3, 1.4),
    Stage.UNFINISHED: Wait(1.2, 2.4, 1.4),
    Stage.SPELLING: Wait(2.3, 2.4, 1.4),
}
EXCEPTIONS: Mapping[tuple[Expect, Stage], Wait] = {
    (Expect.PLACE, Stage.SPOKEN): Wait(0.4, 0.6),
    (Expect.GIVEN, Stage.SPOKEN): Wait(0.5, 0.8),
    # A first letter can sound like a name or another word.
    (Expect.SPELLING, Stage.SPOKEN): WAITS[Stage.SPELLING],
    (Expect.SPELLING, Stage.UNFINISHED): WAITS[Stage.SPELLING],
}
# Once the second phase has a result. A sure one shortens the wait, but a surname alone waits for its letters.
SHORTER: Mapping[Wholeness, Wait] = {
    Wholeness.WHOLE: Wait(0.3, 0.45),
    Wholeness.CLEAR: Wait(0.5, 0.8, 1.3),
    Wholeness.SAID_AND_SPELLED: Wait(0.4, 0.6, 1.3),
    Wholeness.SPELLED: Wait(0.5, 1.1, 1.4),
}
LONGER: Mapping[Wholeness, Wait] = {
    Wholeness.SENTENCE: WAITS[Stage.UNFINISHED],
    Wholeness.BROKEN_OFF: Wait(2.4, 2.4, 1.4),
}

NEUTRAL = 0.5  # the finality of a melody that tells nothing
_SHORTEST_SILENCE = 0.25  # seconds; no rule ends a turn sooner, as the search lags nearly as much
_AHEAD = 0.95  # seconds before a turn's end from which its result is worth having
_BETWEEN_WORDS = 0.5  # seconds: shorter pauses are too common in a sentence or a spelling for that
_BETWEEN_PARTS = 0.7  # seconds: most callers who go on after half a name have done so by then
_FIRST_LETTERS = 1.0  # seconds of speech without a pause, which tell nothing of a speller's pace
_ONSET_DB = 10.0  # above the pause so far
_ONSET_RANGE_DB = 25.0  # below the turn's loudest frame
_ONSET_HOLD = 0.5  # seconds: the longest that a sound may put off the end, unless the search takes it up
_UNSURE_FRAMES = 5  # that the search has seen of a sound before it calls it speech


class TurnSoFar(NamedTuple):
    """All that the rules see. `onset`: a sound has begun that the search, which lags, cannot know of yet."""

    now: float
    progress: Progress
    finality: float = NEUTRAL
    onset: bool = False
    wholeness: Wholeness | None = None

    @property
    def silence(self) -> float:
        end = self.progress.speech_end
        return self.now - end if end is not None and self.progress.searched > end else 0.0


@dataclass(frozen=True)
class EndpointRules:
    """How long to wait at each stage of the search. Times are seconds."""

    waits: Mapping[Stage, Wait] = field(default_factory=lambda: WAITS)
    exceptions: Mapping[tuple[Expect, Stage], Wait] = field(default_factory=lambda: EXCEPTIONS)
    longest_wait: float = 3.5
    longest_turn: float = 30.0

    def is_over(self, moment: TurnSoFar, expect: Expect, earlier_pace: float = 0.0) -> bool:
        progress = moment.progress
        if progress.stage is Stage.NOTHING or progress.speech_start is None:
            return False
        if moment.now - progress.speech_start >= self.longest_turn:
            return True
        return moment.silence >= self.wait(moment, expect, earlier_pace) + _ONSET_HOLD * moment.onset

    def wait(self, moment: TurnSoFar, expect: Expect, earlier_pace: float = 0.0) -> float:
        """The silence that would end the turn."""
        progress = moment.progress
        stage, spoken = progress.stage, (progress.speech_end or 0.0) - (progress.speech_start or 0.0)
        if stage is Stage.EXTENSIBLE and not progress.longest_pause and spoken < _FIRST_LETTERS:
            stage = Stage.SPELLING
        rule = self.exceptions.get((expect, stage), self.waits[stage])
        pace = max(earlier_pace, progress.longest_pause)
        wait = rule.seconds(moment.finality, pace)
        may_spell = stage is Stage.EXTENSIBLE or rule == self.waits[Stage.SPELLING]
        if moment.wholeness is not None and moment.wholeness in LONGER:
            wait = max(wait, LONGER[moment.wholeness].seconds(moment.finality, pace))
        elif moment.wholeness is not None and not (moment.wholeness is Wholeness.CLEAR and may_spell):
            wait = min(wait, SHORTER[moment.wholeness].seconds(moment.finality, pace))
        return min(max(wait, _SHORTEST_SILENCE), self.longest_wait)


class Endpointer:
    """One call's endpointer: `begin` each turn, then `feed` it the same audio as the recognizer."""

    def __init__(self, rules: EndpointRules | None = None) -> None:
        self._rules = rules or EndpointRules()
        self._pace = 0.0
        self.moment = TurnSoFar(0.0, Progress())
        self.begin(Expect.NAME)

    def begin(self, expect: Expect) -> None:
        """Start a turn. The caller's pace carries over: it slows at once, and quickens by halves."""
        if pause := self.moment.progress.longest_pause:
            self._pace = max(pause, (pause + self._pace) / 2)
        self._expect = expect
        self._listener = Listener()
        self.moment = TurnSoFar(0.0, Progress())

    def feed(self, samples: Samples, progress: Progress, wholeness: Wholeness | None = None) -> bool:
        """Whether the turn is over. A turn with no speech in it never is: the dialog times that out."""
        self._listener.feed(samples)
        self.moment = TurnSoFar(self._listener.seconds, progress)
        if self.moment.silence >= _SHORTEST_SILENCE:
            self.moment = self.moment._replace(finality=self._listener.finality(), onset=self._hears_onset())
        return self.know(wholeness)

    def know(self, wholeness: Wholeness | None) -> bool:
        """Whether the turn is over, given what its result so far says."""
        self.moment = self.moment._replace(wholeness=wholeness)
        return self._rules.is_over(self.moment, self._expect, self._pace)

    def may_end_soon(self) -> bool:
        """Whether it is time to work out the turn's result, which may shorten the wait for more letters."""
        stage = self.moment.progress.stage
        hoped = Wholeness.SPELLED if stage in (Stage.SPELLING, Stage.EXTENSIBLE) else None
        least = _BETWEEN_WORDS if stage in (Stage.UNFINISHED, Stage.SPELLING) else _SHORTEST_SILENCE
        return self._is_near_end(self.moment._replace(wholeness=hoped), least)

    def will_end_soon(self, half_a_name: bool) -> bool:
        """Whether, with its result so far, the turn is so likely over that costly work on it may begin."""
        return self._is_near_end(self.moment, _BETWEEN_PARTS if half_a_name else _SHORTEST_SILENCE)

    def question(self) -> float:
        """The probability that the turn so far ends as a question."""
        return self._listener.modes()[SentenceMode.QUESTION]

    def pitch(self) -> float | None:
        """The turn's median so far, in Hz."""
        return self._listener.track.median_pitch()

    def boundary_odds(self) -> Floats:
        """For the search: the log odds, every 20 ms of this turn, of a boundary between parts of a name."""
        return self._listener.boundary_odds()

    def _is_near_end(self, moment: TurnSoFar, least: float) -> bool:
        wait = min(
            self._rules.wait(each, self._expect, self._pace)
            for each in (moment, moment._replace(wholeness=None))
        )
        return moment.silence >= max(least, wait - _AHEAD) and not moment.onset

    def _hears_onset(self) -> bool:
        loudness = self._listener.track.loudness
        searched = int(self.moment.progress.searched / FRAME)
        pause = loudness[int((self.moment.now - self.moment.silence) / FRAME) : searched]
        unsearched = loudness[max(0, searched - _UNSURE_FRAMES) :]
        if not len(pause) or not len(unsearched):
            return False
        return bool(unsearched.max() > max(pause.mean() + _ONSET_DB, loudness.max() - _ONSET_RANGE_DB))


def warm_up() -> None:
    """Load the weights and compile the kernels, so that the first caller does not wait for it."""
    time = np.arange(RATE) / RATE
    syllables = (time * 150 % 1 - 0.5) * np.sin(3 * np.pi * time) ** 2
    listener = Listener.of(syllables.astype(np.float32))
    listener.modes()
    listener.syllables()
