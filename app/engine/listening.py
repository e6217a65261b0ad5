"""One turn of listening: the recognizer and the endpointer on the same audio, run only when it can matter.

Before a sound, neither runs. While the caller speaks no turn can end, so the network takes long stretches,
which cost far less for each second. Once it has heard the speech out, the silence is kept from it, unless
more speech follows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from namedial.app.engine.gate import Gate
from namedial.app.engine.scheduler import Work, scheduler
from namedial.dialog.events import Heard, Listen
from namedial.recognizer.hearing import Hearing, Progress, Stage
from namedial.recognizer.names.recognizer import Recognizer, Turn
from namedial.recognizer.prosody.endpointer import Endpointer
from namedial.telephony.line import RATE, Samples

# Seconds.
MARGIN = 0.5  # of audio is kept before a sound, for a soft beginning, and before an utterance's speech
WHILE_SPEAKING = 0.4  # of audio waits for the network
SHORTEST_PAUSE = 0.2  # a turn cannot end in a shorter one
HEARD_OUT = 0.12  # of silence that the search has seen: more changes none of its paths
FALSE_ALARM = 1.0  # of silence after a sound that was no speech; then the network stops again

DEAD_SILENCE = 9 / 32768  # A-law has no zero: its smallest sample is 8
AS_GOOD = 0.05  # the probability that a name may lose by being rejoined


@dataclass(frozen=True, eq=False)
class Utterance:
    """What the caller said in one turn. Times are seconds from the start of the call."""

    heard: Heard
    listen: Listen
    samples: Samples
    start: float  # of the samples
    speech_start: float
    speech_end: float
    boundary: float | None  # in the samples
    heard_again: float = 0.0  # seconds of audio that rejoining its pieces has cost

    @property
    def hearing(self) -> Hearing:
        return self.heard.hearing


class Listening:
    """`rescores` says whether there is time for the rescorers, when the turn ends."""

    def __init__(
        self,
        recognizer: Recognizer,
        endpointer: Endpointer,
        listen: Listen,
        start: float,
        rescores: Callable[[], bool],
    ) -> None:
        self._recognizer, self._endpointer, self._listen = recognizer, endpointer, listen
        self._start = start  # of `_audio`, in the call
        self._rescores = rescores
        self._audio = np.zeros(0, np.float32)
        self._turn: Turn | None = None
        self._progress = Progress()
        self._recognized = self._tracked = 0  # samples that the recognizer and the endpointer have had

    @property
    def speech_seconds(self) -> float:
        """From the first speech to the latest; 0 if there was none."""
        start, end = self._speech()
        return end - start

    def keep(self, samples: Samples) -> None:
        """Audio that is listened to with the next."""
        self._audio = np.concatenate([self._audio, samples])

    def feed(self, samples: Samples, gate: Gate, urgent: bool) -> bool:
        """Whether the turn is over. `gate` has had the samples. `urgent`: speech must be noticed at once."""
        self.keep(samples)
        if self._turn is None:
            if gate.silence >= len(self._audio) / RATE:
                self._drop(len(self._audio) - round(MARGIN * RATE))
                return False
            if not self._begin():
                return False
        if not self.speech_seconds and gate.silence >= FALSE_ALARM and self._is_heard_out(gate):
            self._turn, self._progress = None, Progress()
            self._drop(len(self._audio) - round(MARGIN * RATE))
            return False
        waiting = (len(self._audio) - self._recognized) / RATE
        if self.speech_seconds and not urgent and gate.pause < SHORTEST_PAUSE and waiting < WHILE_SPEAKING:
            return False
        with scheduler.core(Work.HEARING):
            if not self._is_heard_out(gate):
                self._recognize()
            withheld = (len(self._audio) - self._recognized) / RATE
            progress = replace(self._progress, searched=self._progress.searched + withheld)
            fresh, self._tracked = self._audio[self._tracked :], len(self._audio)
            return self._endpointer.feed(fresh, progress) or self.speech_seconds >= self._listen.longest

    def catch_up(self) -> None:
        """Before the turn is cut short: hear the audio that has been waiting."""
        if self._turn and self._tracked < len(self._audio):
            with scheduler.core(Work.REPLY):
                self._recognize()

    def finish(self) -> Utterance:
        """Only after there was speech."""
        assert self._turn
        with scheduler.core(Work.REPLY):
            hearing = self._turn.finish(rescore=self._rescores(), aside=scheduler.aside)
        speech_start, speech_end = self._speech()
        skipped = max(speech_start - MARGIN, 0.0)
        return Utterance(
            heard=Heard(hearing, self._endpointer.question(), seconds=speech_end - speech_start),
            listen=self._listen,
            samples=self._audio[round(skipped * RATE) :],
            start=self._start + skipped,
            speech_start=self._start + speech_start,
            speech_end=self._start + speech_end,
            boundary=None if hearing.boundary is None else hearing.boundary - skipped,
        )

    def _begin(self) -> bool:
        # The step from dead silence to a microphone's noise would ring in the front end's filter.
        sounding = np.flatnonzero(np.abs(self._audio) > DEAD_SILENCE)
        self._drop(int(sounding[0]) if len(sounding) else len(self._audio))
        if len(sounding):
            self._turn = _turn(self._recognizer, self._listen)
            self._endpointer.begin(self._listen.expect)
            self._recognized = self._tracked = 0
        return self._turn is not None

    def _drop(self, samples: int) -> None:
        if samples > 0:
            self._start, self._audio = self._start + samples / RATE, self._audio[samples:]

    def _recognize(self) -> None:
        assert self._turn
        self._progress = self._turn.feed(self._audio[self._recognized :])
        self._recognized = len(self._audio)

    def _is_heard_out(self, gate: Gate) -> bool:
        quiet_since = max(len(self._audio) / RATE - gate.silence, self._progress.speech_end or 0.0)
        return self._progress.searched >= quiet_since + HEARD_OUT

    def _speech(self) -> tuple[float, float]:
        progress = self._progress
        if progress.stage is Stage.NOTHING or progress.speech_start is None or progress.speech_end is None:
            return 0.0, 0.0
        return progress.speech_start, progress.speech_end


def rejoined(first: Utterance, second: Utterance, recognizer: Recognizer, rescores: bool) -> Utterance | None:
    """Both as one utterance, if we had cut the caller off: that is, if together they make as good a name.

    All the rejoining of one utterance hears no more audio again than the longest turn has.
    """
    if max(first.hearing.no_name, second.hearing.no_name, *second.hearing.commands.values()) >= 0.5:
        return None
    seconds = second.speech_end - first.speech_start
    if first.heard_again + seconds > first.listen.longest:
        return None
    # The second's samples begin inside the first's, or after a silence that neither kept.
    overlap = max(len(first.samples) - round((second.start - first.start) * RATE), 0)
    samples = np.concatenate([first.samples, second.samples[overlap:]])
    with scheduler.core(Work.REPLY):
        turn = _turn(recognizer, first.listen)
        turn.feed(samples)
        hearing = turn.finish(rescore=rescores, aside=scheduler.aside)
    if _best(hearing) < max(_best(first.hearing), _best(second.hearing)) - AS_GOOD:
        return None
    return replace(
        first,
        heard=Heard(hearing, second.heard.question, seconds=seconds),
        samples=samples,
        speech_end=second.speech_end,
        boundary=hearing.boundary,
        heard_again=first.heard_again + seconds,
    )


def _turn(recognizer: Recognizer, listen: Listen) -> Turn:
    return recognizer.listen(expect=listen.expect, focus=list(listen.focus), phrases=listen.phrases)


def _best(hearing: Hearing) -> float:
    return max((probability for _, probability in hearing.surnames()), default=0.0)
