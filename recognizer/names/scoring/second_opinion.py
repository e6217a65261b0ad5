"""A general recognizer's view of a turn, as more candidates and as a third term beside λ-NBest's two."""

import logging
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import soxr
from rapidfuzz.distance import Levenshtein

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.hearing import Hearing
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.pronunciation import pronounce, words_of
from namedial.recognizer.lexicon.spelling import bare_letters, spellings
from namedial.recognizer.names.candidates.gathering import Finder, Hits
from namedial.recognizer.names.scoring.confidence import OPINION, Evidence
from namedial.recognizer.names.scoring.second_phase import SecondPhase
from namedial.recognizer.names.tuning import Tuning

log = logging.getLogger(__name__)

DEADLINE_SECONDS = 4.0
WHISPER_RATE = 16_000
# Whisper expects 30 s. Less padding is as much quicker, and it still copes.
MIN_WINDOW_SECONDS = 10
MAX_WINDOW_SECONDS = 30
MAX_TOKENS = 70
MAX_WORDS = 6
MAX_EDITS = 4.0  # beyond this, the opinion is simply about something else


class SecondOpinion:
    """A rescorer with Whisper on one thread. A turn that finds it busy, or waits too long, goes without."""

    def __init__(self, whisper: Any, deadline: float = DEADLINE_SECONDS) -> None:
        self._whisper, self.deadline = whisper, deadline
        self._worker = ThreadPoolExecutor(1, "second-opinion")
        self._free = threading.Semaphore()

    @staticmethod
    @cache
    def load(model: str) -> "SecondOpinion":
        return SecondOpinion(load_whisper(model))

    def wanted(self, hearing: Hearing, tuning: Tuning) -> bool:
        best = max((chance for _, chance in hearing.surnames()), default=0.0)
        return best < tuning.unsure_below and hearing.no_speech + hearing.no_name < 0.5

    def rescore(self, samples: Samples, phase: SecondPhase, hearing: Hearing) -> Evidence | None:
        language = phase.finder.vocabulary.model.language
        if not (text := self.transcribe(samples, language)):
            return None
        opinion = Opinion(text, language)
        opinion.add_candidates(phase.hits, phase.finder)
        evidence = phase.evidence()
        names = [
            replace(name, terms={OPINION: -opinion.edits(name.surname, name.given)})
            for name in evidence.names
        ]
        return replace(evidence, names=names, asked_second_opinion=True)

    def transcribe(self, samples: Samples, language: Language) -> str | None:
        if len(samples) > MAX_WINDOW_SECONDS * RATE or not self._free.acquire(blocking=False):
            return None
        try:
            return self._worker.submit(self._transcribe, samples, language).result(self.deadline)
        except (TimeoutError, RuntimeError) as error:
            log.warning("No second opinion: %s", str(error) or f"it took over {self.deadline:g} s")
            return None

    def _transcribe(self, samples: Samples, language: Language) -> str:
        try:
            return whisper_text(self._whisper, samples, language)
        finally:
            self._free.release()


def load_whisper(model: str) -> Any:
    try:
        from faster_whisper import WhisperModel
    except ImportError as error:
        raise RecognizerError('Whisper needs the extra "whisper": pip install ".[whisper]"') from error
    if model.startswith((".", "/")) and not Path(model).is_dir():
        raise RecognizerError(f"{model}: no such folder. Give a faster-whisper model's folder or name.")
    try:
        return WhisperModel(model, device="cpu", compute_type="int8", cpu_threads=1)
    except Exception as error:  # the hub, the converter and the tokenizer each have their own
        reason = str(error).strip().partition("\n")[0]
        raise RecognizerError(f"{model}: cannot be loaded as a faster-whisper model: {reason}") from error


def whisper_mels(whisper: Any, samples: Samples) -> Frames:
    seconds = min(max(MIN_WINDOW_SECONDS, len(samples) // RATE + 3), MAX_WINDOW_SECONDS)
    audio = soxr.resample(samples, RATE, WHISPER_RATE)
    audio = np.pad(audio, (0, max(seconds * WHISPER_RATE - len(audio), 0)))
    return whisper.feature_extractor(audio)[:, : seconds * 100]


def whisper_tokenizer(whisper: Any, language: Language) -> Any:
    from faster_whisper.tokenizer import Tokenizer

    return Tokenizer(whisper.hf_tokenizer, whisper.model.is_multilingual, "transcribe", language.code)


def whisper_text(whisper: Any, samples: Samples, language: Language) -> str:
    encoded, tokenizer = whisper.encode(whisper_mels(whisper, samples)), whisper_tokenizer(whisper, language)
    prompt = whisper.get_prompt(
        tokenizer, tokenizer.encode(" " + language.whisper_prompt), without_timestamps=True
    )
    budget = min(12 + 8 * len(samples) // RATE, MAX_TOKENS)
    result = whisper.model.generate(encoded, [prompt], beam_size=1, max_length=2 * (len(prompt) + budget))
    return tokenizer.decode(result[0].sequences_ids[0][:budget])


class Opinion:
    """A transcript, as the strings in it that could be a name: words, pairs of words and runs of letters."""

    def __init__(self, text: str, language: Language) -> None:
        self._language = language
        tokens = words_of(text)
        runs = re.findall(r"\w{2,}", "".join(token if len(token) == 1 else " " for token in tokens))
        # Whisper may go on repeating a spelling until its tokens run out.
        runs += [repeated[1] for run in runs if (repeated := re.match(r"(\w{3,}?)\1", run))]
        self._words = list(dict.fromkeys(token for token in tokens if len(token) > 1))[:MAX_WORDS]
        self._runs = [self._letters(run) for run in dict.fromkeys(runs)][:MAX_WORDS]
        joined = map("".join, zip(self._words, self._words[1:], strict=False))
        self._written = [*self._runs, *map(self._letters, [*self._words, *joined, "".join(tokens)])]
        self._sounds = [way for word in self._words for way in pronounce(word, language)[:2]]

    def add_candidates(self, hits: Hits, finder: Finder) -> None:
        language = self._language
        for letters in dict.fromkeys(self._written):
            if len(letters) > 1:
                finder.add_spelled(hits, bytes(map(language.symbols.index, letters)), count=6)
        for phones in self._sounds:
            finder.add_spoken(hits, bytes(map(language.phones.index, phones)), count=6)

    def edits(self, surname: str, given: str) -> float:
        """How far a name is from the transcript: half by its letters and half by its sounds."""
        whole = [self._letters(a + b) for a, b in ((given, surname), (surname, given))] if given else []
        written = min(
            (
                Levenshtein.distance(mine, heard)
                for mine in (self._letters(surname or given), *whole)
                for heard in self._written
            ),
            default=MAX_EDITS,
        )
        ways = pronounce(surname or given, self._language)
        said = min(
            (Levenshtein.distance(way, heard) for way in ways for heard in self._sounds), default=written
        )
        return min(written if self._runs else (written + said) / 2, MAX_EDITS)

    def _letters(self, text: str) -> str:
        return bare_letters(next(iter(spellings(text.lower(), self._language)), ""), self._language)
