"""Text to telephone audio, by Piper or else by espeak-ng."""

import functools
import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple, Self

import numpy as np
import soxr

from namedial.telephony.line import RATE, Samples, from_pcm, to_pcm
from namedial.telephony.voice.caching import VoiceCache
from namedial.telephony.voice.espeak import espeak, phoneme_block
from namedial.telephony.voice.neural import Piper, find_model

ESPEAK = "espeak"
# For each language: Piper's voice, and espeak-ng's.
VOICES = {"en": ("en_US-ljspeech-medium", "en-us"), "de": ("de_DE-thorsten-medium", "de")}

CACHED_SENTENCES = 512  # about 20 MB
MAX_SENTENCE = 160  # characters: longer ones are spoken in pieces, as Piper keeps the memory of its longest
SENTENCE_PAUSE = 0.25  # seconds
PEAK = 0.5  # of full scale
QUIET = 0.01  # of the peak: what is cut from both ends of a sentence
MARGIN = 80  # samples kept beside it

log = logging.getLogger(__name__)


class Pronounced(NamedTuple):
    """A name and how to say it. With no `ipa` it is read as text."""

    text: str
    ipa: str = ""


Sentence = tuple[Pronounced, ...]
WaitInLine = Callable[[], AbstractContextManager[object]]


class Voice:
    """Safe to share between threads."""

    def __init__(
        self,
        language: str,
        name: str = ESPEAK,
        piper: Piper | None = None,
        sentences: VoiceCache | None = None,
        wait_in_line: WaitInLine = nullcontext,
    ) -> None:
        self.name, self._sentences, self._wait_in_line = name, sentences, wait_in_line
        self._piper = piper
        self._language = piper.language if piper else VOICES.get(language, ("", language))[1]
        self._espeak = espeak()
        self._espeak.phonemes("", self._language)  # an unknown language fails now, not in a call
        self._sentence = functools.lru_cache(CACHED_SENTENCES)(self._stored)

    @classmethod
    def load(
        cls,
        language: str = "en",
        name: str | None = None,
        networks: VoiceCache | None = None,
        sentences: VoiceCache | None = None,
        wait_in_line: WaitInLine = nullcontext,
    ) -> Self:
        """`name`: espeak, a Piper voice on huggingface.co, its file or folder, or None for the default.

        The two caches are for a Piper voice. espeak-ng is as quick as the disk.
        `wait_in_line` is entered while Piper makes a sentence that is in no cache.
        """
        name = name or VOICES.get(language, (ESPEAK,))[0]
        if name == ESPEAK:
            return cls(language)
        if model := find_model(name):
            return cls(language, model.stem, Piper(model, networks), sentences, wait_in_line)
        log.warning("The voice %s cannot be fetched from huggingface.co, so espeak-ng speaks.", name)
        return cls(language)

    def say(self, *parts: str | Pronounced, keep: bool = True) -> Samples:
        """The parts as one text, at 8 kHz. It starts with sound and ends with a sentence's pause.

        Without `keep` it goes into no cache.
        """
        return from_pcm(b"".join(map(self._sentence if keep else self._synthesize, _sentences(parts))))

    def pieces(self, *parts: str | Pronounced) -> Iterator[Samples]:
        """The same, a sentence at a time, so that a long text can play while its rest is made."""
        return (from_pcm(self._sentence(sentence)) for sentence in _sentences(parts))

    def _stored(self, sentence: Sentence) -> bytes:
        if self._sentences is None or self._piper is None:
            return self._synthesize(sentence)
        key = hashlib.sha256(f"{self._piper.origin} {sentence}".encode(errors="replace")).hexdigest()[:32]
        if (pcm := self._sentences.open_bytes(key)) is None:
            self._sentences.store_bytes(key, pcm := self._synthesize(sentence))
        return pcm

    def _synthesize(self, sentence: Sentence) -> bytes:
        if self._piper:
            with self._wait_in_line():
                audio, rate = self._piper.speak(self._ipa(sentence)), self._piper.rate
        else:
            text = " ".join(phoneme_block(part.ipa) if part.ipa else part.text for part in sentence)
            audio, rate = self._espeak.speak(text, self._language), self._espeak.rate
        if not audio.any():
            return b""
        audio = soxr.resample(audio, rate, RATE)
        peak = np.abs(audio).max()
        loud = np.flatnonzero(np.abs(audio) > QUIET * peak)
        audio = audio[max(0, loud[0] - MARGIN) : loud[-1] + MARGIN] * (PEAK / peak)
        return to_pcm(np.pad(audio, (0, round(SENTENCE_PAUSE * RATE))))

    def _ipa(self, sentence: Sentence) -> str:
        """Piper takes its pauses and its tune from the punctuation, which espeak-ng drops."""
        ipa = ""
        for part in sentence:
            if part.ipa:
                ipa += " " + part.ipa.replace("g", "ɡ")
                continue
            for words, mark in re.findall(r"(.*?)([,;:.?!](?=\s|$)|$)", part.text):
                if words.strip():
                    ipa += " " + self._espeak.phonemes(words, self._language)
                ipa += mark
        return ipa.strip()


def _sentences(parts: tuple[str | Pronounced, ...]) -> list[Sentence]:
    sentences: list[list[Pronounced]] = [[]]
    for part in _joined(parts):
        if part.ipa:
            sentences[-1].append(Pronounced("", part.ipa[:MAX_SENTENCE]))
            continue
        # Brackets and control characters would be espeak-ng's markup.
        text = "".join(c if c.isprintable() and c not in "[]" else " " for c in part.text)
        # Three small letters before a full stop keep "Dr. Meyer" and "J. Meyer" whole.
        pieces = re.split(r"(?:(?<=[?!])|(?<=[^\WA-Z]{3}\.)|(?<=\d\.)|(?<=^\.))\s+", text)
        for index, piece in enumerate(pieces):
            for order, chunk in enumerate(re.findall(rf"\S.{{0,{MAX_SENTENCE}}}(?=\s|$)", piece) or [""]):
                if index or order:
                    sentences.append([])
                if chunk:
                    sentences[-1].append(Pronounced(chunk.strip()))
    return [tuple(sentence) for sentence in sentences if any(_has_words(part) for part in sentence)]


def _joined(parts: tuple[str | Pronounced, ...]) -> list[Pronounced]:
    """Neighbouring texts as one, so that they are read with one tune."""
    joined: list[Pronounced] = []
    for each in parts:
        part = Pronounced(each) if isinstance(each, str) else each
        if joined and not part.ipa and not joined[-1].ipa:
            part = Pronounced(joined.pop().text + part.text)
        joined.append(part)
    return joined


def _has_words(part: Pronounced) -> bool:
    return bool(part.ipa) or any(character.isalnum() for character in part.text)
