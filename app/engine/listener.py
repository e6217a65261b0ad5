"""One turn of listening: the recognizer and the endpointer on the same audio."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from namedial.app.engine.cores import core
from namedial.dialog.events import Heard, Listen
from namedial.recognizer.hearing import Hearing, Progress, Stage
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.prosody.endpointer import Endpointer
from namedial.telephony.line import RATE, Samples

MARGIN = 0.5  # seconds of audio that an utterance keeps before its speech
DEAD_SILENCE = 9 / 32768  # A-law has no zero: its smallest sample is 8
AS_GOOD = 0.05  # the probability that a name may lose by being rejoined
_MAY_END_SOON = (Stage.COMPLETE, Stage.COMMAND, Stage.SPOKEN, Stage.EXTENSIBLE)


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

    @property
    def hearing(self) -> Hearing:
        return self.heard.hearing


class Listener:
    def __init__(self, recognizer: Recognizer, endpointer: Endpointer, listen: Listen, start: float) -> None:
        self._recognizer = recognizer
        self._listen = listen
        self._start = start
        self._turn = recognizer.listen(expect=listen.expect, focus=list(listen.focus))
        self._endpointer = endpointer
        self._endpointer.begin(listen.expect)
        self._blocks: list[Samples] = []
        self._progress = Progress()

    def feed(self, samples: Samples) -> bool:
        """Whether the turn is over."""
        if not self._blocks:
            # The step from dead silence to a microphone's noise rings in the front end's filter. Skipping
            # the silence avoids that, and costs no CPU while a caller sends nothing.
            sounding = np.flatnonzero(np.abs(samples) > DEAD_SILENCE)
            skipped = int(sounding[0]) if len(sounding) else len(samples)
            self._start, samples = self._start + skipped / RATE, samples[skipped:]
            if not len(samples):
                return False
        self._blocks.append(samples)
        with core:
            self._progress = self._turn.feed(samples)
            return self._endpointer.feed(samples, self._progress)

    @property
    def speech_seconds(self) -> float:
        """From the first speech to the latest; 0 if there was none."""
        start, end = self._speech()
        return end - start

    @property
    def may_end_soon(self) -> bool:
        return self._progress.stage in _MAY_END_SOON and self._progress.searched > self._speech()[1]

    def finish(self) -> Utterance:
        with _core_to_finish(self._recognizer):
            hearing = self._turn.finish()
        speech_start, speech_end = self._speech()
        skipped = max(speech_start - MARGIN, 0.0)
        return Utterance(
            heard=Heard(hearing, self._endpointer.question()),
            listen=self._listen,
            samples=np.concatenate(self._blocks)[round(skipped * RATE) :],
            start=self._start + skipped,
            speech_start=self._start + speech_start,
            speech_end=self._start + speech_end,
            boundary=None if hearing.boundary is None else hearing.boundary - skipped,
        )

    def _speech(self) -> tuple[float, float]:
        progress = self._progress
        if progress.stage is Stage.NOTHING or progress.speech_start is None or progress.speech_end is None:
            return 0.0, 0.0
        return progress.speech_start, progress.speech_end


def rejoined(first: Utterance, second: Utterance, recognizer: Recognizer) -> Utterance | None:
    """Both as one utterance, if we had cut the caller off: that is, if together they make as good a name."""
    if max(first.hearing.no_name, second.hearing.no_name, *second.hearing.commands.values()) >= 0.5:
        return None
    overlap = max(len(first.samples) - round((second.start - first.start) * RATE), 0)
    samples = np.concatenate([first.samples, second.samples[overlap:]])
    with _core_to_finish(recognizer):
        hearing = recognizer.recognize(samples, expect=first.listen.expect, focus=list(first.listen.focus))
    if _best(hearing) < max(_best(first.hearing), _best(second.hearing)) - AS_GOOD:
        return None
    heard = Heard(hearing, second.heard.question)
    return Utterance(
        heard, first.listen, samples, first.start, first.speech_start, second.speech_end, hearing.boundary
    )


def _core_to_finish(recognizer: Recognizer) -> AbstractContextManager[object]:
    """Waiting a second for a second opinion must not keep other calls from being heard."""
    return nullcontext() if recognizer.second_opinion else core


def _best(hearing: Hearing) -> float:
    return max((probability for _, probability in hearing.surnames()), default=0.0)
