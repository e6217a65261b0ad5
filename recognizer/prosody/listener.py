"""Judge accents, phrase boundaries and the sentence mode of a stream of audio, with no words."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.prosody.features import (
    CODA,
    LONG_PAUSE,
    ending_features,
    followers,
    syllable_features,
)
from namedial.recognizer.prosody.filters import Floats
from namedial.recognizer.prosody.model import Model, shipped
from namedial.recognizer.prosody.pitch import HOP, PITCH_DELAY
from namedial.recognizer.prosody.track import FRAME, Track


class SentenceMode(StrEnum):
    STATEMENT = "statement"
    QUESTION = "question"
    CONTINUATION = "continuation"


# For a speaker who has stopped, and so has most likely finished.
_CONTINUATION_PRIORS = {"continuation": 0.15, "finished": 0.85}
_QUESTION_PRIORS = {"question": 0.4, "statement": 0.6}
_ACCENT_PRIORS = {"accented": 0.45, "plain": 0.55}
_BOUNDARY_PRIORS = {"boundary": 0.25, "none": 0.75}
_CODA_REACH = 10  # frames after its nucleus at which a syllable is taken to end, if no other begins
_SEARCH_FRAME = 2  # frames in one of the search's
_SUREST = 0.02


class Syllable(NamedTuple):
    """Seconds of its nucleus and its end, and the probabilities that it is accented and ends a phrase."""

    time: float
    end: float
    accent: float
    boundary: float


class Listener:
    """Feed it audio in chunks of any size, and ask at any time."""

    def __init__(self, model: Model | None = None) -> None:
        self.track = Track()
        self.seconds = 0.0
        self._model = model or shipped()
        self._syllables: list[Syllable] = []
        self._ending_row: Floats | None = None
        self._ending_known = (0, 0)

    @classmethod
    def of(cls, samples: Samples, model: Model | None = None) -> "Listener":
        """One that has heard a whole recording."""
        listener = cls(model)
        listener.feed(samples)
        listener.finish()
        return listener

    def feed(self, samples: Samples) -> None:
        self.seconds += len(samples) / RATE
        self.track.feed(samples)

    def finish(self) -> None:
        """No more audio follows, so everything can be judged."""
        self.track.feed(np.zeros((LONG_PAUSE + 2 * PITCH_DELAY) * HOP, np.float32))

    def syllables(self) -> list[Syllable]:
        """Those that two more syllables or a long pause have followed. They never change afterwards."""
        while (index := len(self._syllables)) < len(self.track.nuclei):
            ahead = followers(self.track, index)
            if ahead < 2 and len(self.track) < self.track.nuclei[index + ahead].end + LONG_PAUSE:
                break
            self._syllables.append(self._judge(index))
        return list(self._syllables)

    def accents(self) -> list[float]:
        return [syllable.time for syllable in self.syllables() if syllable.accent > 0.5]

    def boundaries(self) -> list[float]:
        return [syllable.end for syllable in self.syllables() if syllable.boundary > 0.5]

    def modes(self) -> dict[SentenceMode, float]:
        """The probability of each mode, if the speech so far is all. With no melody it is a statement."""
        if (ending := self._ending()) is None:
            return {mode: float(mode is SentenceMode.STATEMENT) for mode in SentenceMode}
        finished = self._model["continuation"].posteriors(ending, _CONTINUATION_PRIORS)["finished"]
        question = self._model["question"].posteriors(ending, _QUESTION_PRIORS)["question"]
        return {
            SentenceMode.STATEMENT: finished * (1 - question),
            SentenceMode.QUESTION: finished * question,
            SentenceMode.CONTINUATION: 1 - finished,
        }

    def mode(self) -> SentenceMode:
        modes = self.modes()
        return max(modes, key=modes.__getitem__)

    def finality(self) -> float:
        """From 0 for a melody that announces more, to 1 for one that ends a turn."""
        ending = self._ending()
        return 0.5 if ending is None else self._model["ending"].posteriors(ending)["final"]

    def boundary_odds(self) -> Floats:
        """For each 20 ms so far, the log likelihood ratio of a boundary between the nuclei either side."""
        syllables = self.syllables()
        syllables += [self._judge(index) for index in range(len(syllables), len(self.track.nuclei))]
        chances = np.clip([syllable.boundary for syllable in syllables], _SUREST, 1 - _SUREST)
        ratios = np.log(chances / (1 - chances) * _BOUNDARY_PRIORS["none"] / _BOUNDARY_PRIORS["boundary"])
        times = np.arange(0, self.seconds, _SEARCH_FRAME * FRAME)
        # Before the first nucleus and after the last, no part of a name can follow another.
        return np.r_[0.0, ratios[:-1], 0.0][np.searchsorted([syllable.time for syllable in syllables], times)]

    def _ending(self) -> Floats | None:
        if not self.track.nuclei:
            return None
        # An endpointer asks again and again during one pause.
        known = min(len(self.track), self.track.nuclei[-1].end + CODA), len(self.track.nuclei)
        if known != self._ending_known:
            self._ending_row = ending_features(self.track, len(self.track.nuclei) - 1)
            self._ending_known = known
        return self._ending_row

    def _judge(self, index: int) -> Syllable:
        nucleus = self.track.nuclei[index]
        row = syllable_features(self.track, index)
        accent = self._model["accent"].posteriors(row, _ACCENT_PRIORS)["accented"]
        boundary, coda = 1.0, _CODA_REACH
        if followers(self.track, index):
            boundary = self._model["boundary"].posteriors(row, _BOUNDARY_PRIORS)["boundary"]
            coda = min(coda, (self.track.nuclei[index + 1].start - nucleus.end) // 2)
        time, end = (min(frame * FRAME, self.seconds) for frame in (nucleus.peak, nucleus.end + coda))
        return Syllable(time, end, accent, boundary)
