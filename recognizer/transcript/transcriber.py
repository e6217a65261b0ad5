"""The transcriber's door: a turn's audio in, and its words or the reason why there are none out."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Protocol

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.hearing import Transcript, Untranscribed
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.transcript import DEFAULT, OFF
from namedial.recognizer.transcript.dictation import Dictation
from namedial.recognizer.transcript.parakeet import Parakeet
from namedial.recognizer.transcript.store import TRANSCRIBERS, prepared_key
from namedial.recognizer.transcript.whisper import Whisper

# Seconds.
PATIENCE = 4.0  # for which a caller waits
PATIENCE_FOR_A_SECOND = 0.25  # more, for each that they spoke
SHORTEST = 0.1

log = logging.getLogger(__name__)


class SpeechModel(Protocol):
    def dictate(self, samples: Samples, language: Language, deadline: float) -> Dictation:
        """It may raise TimeoutError once the monotonic clock has passed `deadline`."""


class Transcriber:
    """One serves all threads of a process, a turn at a time.

    `load` gives None while the model is missing. Without `patience`, no transcript is ever late.
    """

    def __init__(self, load: Callable[[], SpeechModel | None], patience: float | None = None) -> None:
        self._load, self._patience = load, patience
        self._model: SpeechModel | None = None
        self._thread = ThreadPoolExecutor(1, "transcriber")

    def warm_up(self) -> None:
        """A caller should not wait for the weights to be checked."""
        if self._patience is not None:
            self._thread.submit(self._loaded).result()

    def transcribe(self, samples: Samples, language: Language) -> Transcript | Untranscribed:
        found = self.dictate(samples, language)
        return found.transcript if isinstance(found, Dictation) else found

    def dictate(self, samples: Samples, language: Language) -> Dictation | Untranscribed:
        wait = self._patience and self._patience + PATIENCE_FOR_A_SECOND * len(samples) / RATE
        job = self._thread.submit(self._dictate, samples, language, time.monotonic() + (wait or math.inf))
        try:
            return job.result(wait)
        except TimeoutError:
            job.cancel()
            log.warning("A turn goes without its transcript, which took over %.1f s.", wait)
            return Untranscribed.LATE

    def _loaded(self) -> SpeechModel | None:
        self._model = self._model or self._load()
        return self._model

    def _dictate(self, samples: Samples, language: Language, deadline: float) -> Dictation | Untranscribed:
        if (model := self._loaded()) is None:
            return Untranscribed.MISSING
        return (
            model.dictate(samples, language, deadline)
            if len(samples) >= SHORTEST * RATE
            else Dictation(Transcript())
        )


@cache
def open_transcriber(model: str = DEFAULT, *, live: bool = False) -> Transcriber | None:
    """`model`: Parakeet's name on the hub, its folder, or "off", which gives None.

    A `live` one has callers waiting, and so a deadline. Any other fetches its model when it first needs it.
    """
    if model == OFF:
        return None
    return Transcriber(lambda: _mapped(model), PATIENCE) if live else Transcriber(lambda: _fetched(model))


@cache
def open_second_opinion(model: str | None, *, live: bool = False) -> Transcriber | None:
    """`model`: a faster-whisper model's name or folder."""
    if not model:
        return None
    whisper = Whisper(model)
    return Transcriber(lambda: whisper, PATIENCE if live else None)


def _mapped(model: str) -> Parakeet | None:
    arrays = TRANSCRIBERS.open_arrays(prepared_key(model))
    return Parakeet(arrays) if arrays else None


@cache  # the hub is asked once
def _fetched(model: str) -> Parakeet | None:
    from namedial.recognizer.transcript.preparing import prepare  # engines do without onnx and the hub

    if not (parakeet := _mapped(model) or (_mapped(model) if prepare(model) else None)):
        log.warning("%s cannot be fetched, so sentences are not transcribed.", model)
    return parakeet
