"""Run labelled recordings through the recognizer, and keep all that it found."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.hearing import Entry, Expect, Hearing, Mode
from namedial.recognizer.manifest import Recording
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.scoring.confidence import weigh
from namedial.recognizer.names.scoring.evidence import Evidence
from namedial.recognizer.names.tuning import Tuning


@dataclass(frozen=True)
class Trial:
    """A recording without a `name` is one in which nobody is asked for."""

    recording: Recording
    evidence: Evidence
    hearing: Hearing
    seconds: float
    cpu_seconds: float

    @property
    def name(self) -> str:
        return self.recording.name.strip().casefold()

    @property
    def given(self) -> str:
        return self.recording.given.strip().casefold()

    @property
    def rank(self) -> int | None:
        """Of the right surname, from 1."""
        surnames = [surname.casefold() for surname, _ in self.hearing.surnames()]
        return surnames.index(self.name) + 1 if self.name in surnames else None

    @property
    def best(self) -> tuple[str, float]:
        return next(iter(self.hearing.surnames()), ("", 0.0))

    def was_candidate(self, with_given: bool) -> bool:
        """Whether the search brought the right name to be scored. If not, no model could have won."""
        return any(
            name.surname.casefold() == self.name and (not with_given or name.given.casefold() == self.given)
            for evidence in (self.evidence, *self.evidence.mentions)
            for name in evidence.names
        )

    def weighed(self, tuning: Tuning) -> "Trial":
        return replace(self, hearing=weigh(self.evidence, tuning))


def run_trial(
    recognizer: Recognizer,
    recording: Recording,
    samples: Samples,
    mode: Mode | None = None,
    expect: Expect = Expect.NAME,
    focus: Sequence[Entry] = (),
) -> Trial:
    started = time.process_time()
    turn = recognizer.listen(expect, focus, mode)
    evidence = turn.evidence(turn.nearest_voice(samples))
    hearing = weigh(evidence, recognizer.tuning)
    return Trial(recording, evidence, hearing, len(samples) / RATE, time.process_time() - started)


def run_trials(
    recognizer: Recognizer, recordings: Iterable[Recording], mode: Mode | None = None
) -> list[Trial]:
    recognizer.warm_up()
    return [run_trial(recognizer, recording, recording.samples(), mode) for recording in recordings]
