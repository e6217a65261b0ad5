"""Phrases as sound: the synthetic voice, the operator's recordings and recorded names."""

import random
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import numpy as np

from namedial.app.engine.dictionary import dictionary_ipa
from namedial.app.engine.snapshot import Snapshot
from namedial.db.listings.listing import Listing
from namedial.dialog.wording import Name, Phrase, Place, Private, Wording
from namedial.recognizer.audio import read_audio
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.respelling import to_ipa
from namedial.recognizer.lexicon.sayings import is_letter, letter_ipa, sayings
from namedial.telephony.line import RATE, Samples
from namedial.telephony.voice.speaker import SENTENCE_PAUSE, Pronounced, Voice

MID_SENTENCE_PAUSE = 0.05  # seconds between fixed words and the name that follows
CHARACTERS_A_SECOND = 15  # of the default voice


class Announcer(Protocol):
    def sounds(self, phrase: Phrase, snapshot: Snapshot) -> Iterator[Samples]:
        """Piece by piece, so that the first plays while the next is made."""

    def rehearse_all(self) -> None:
        """Make the prompts' fixed words now."""


class MuteAnnouncer:
    """Silence as long as the words would take, for calls that no one listens to."""

    def __init__(self, speed: float = 1.0) -> None:
        self._rate = CHARACTERS_A_SECOND * speed

    def sounds(self, phrase: Phrase, snapshot: Snapshot) -> Iterator[Samples]:
        yield np.zeros(round(len(str(phrase)) / self._rate * RATE), np.float32)

    def rehearse_all(self) -> None:
        pass


class VoiceAnnouncer:
    """Safe to share between calls."""

    def __init__(self, voice: Voice, wording: Wording, recordings: Mapping[str, Path]) -> None:
        self.voice = voice
        self._wording = wording
        self._recorded = {prompt: read_audio(path) for prompt, path in recordings.items()}
        self._openings: dict[str, Samples] = {}

    def rehearse(self, prompt: str) -> Samples:
        """The fixed words that a prompt begins with. They are made once, and best before the first call."""
        if prompt in self._recorded:
            return self._recorded[prompt]
        if prompt not in self._openings:
            opening, *more = self._wording.fixed_words(prompt)
            if more and opening.endswith(" ") and not opening.rstrip().endswith((".", "?", "!")):
                cut = round((SENTENCE_PAUSE - MID_SENTENCE_PAUSE) * RATE)
                self._openings[prompt] = self.voice.say(opening)[:-cut]
            else:
                self._openings[prompt] = self.voice.say(opening)
        return self._openings[prompt]

    def rehearse_all(self) -> None:
        prompts = list(self._wording.language.prompts)
        random.shuffle(prompts)  # so workers share the work, through the sentences on disk
        for prompt in prompts:
            self.rehearse(prompt)

    def sounds(self, phrase: Phrase, snapshot: Snapshot) -> Iterator[Samples]:
        if phrase.prompt not in self._wording.language.prompts:  # an announcement, or the offer of a key
            recorded = self._recorded.get(phrase.prompt)
            yield from self.voice.pieces(str(phrase)) if recorded is None else [recorded]
            return
        yield self.rehearse(phrase.prompt)
        # A recording stands for all of a prompt's fixed words, and the slots follow it.
        rest = phrase.parts[1::2] if phrase.prompt in self._recorded else phrase.parts[1:]
        words: list[str | Pronounced] = []
        for part in rest:
            if isinstance(part, Place):
                said = [word for name in part.names for word in (", ", *self._as_people_say(name))]
                words += [" ", *said[1:]]
            elif not isinstance(part, Name):
                words.append(f" {part}" if phrase.prompt in self._recorded else part)
            elif not part.surname_only and (recorded := snapshot.recorded_name(part.listing)) is not None:
                yield self.voice.say(*words, *self._as_people_say(part.title))
                yield recorded
                words = []
            else:
                words += [*self._as_people_say(part.title), *self._words_of(part)]
        yield self.voice.say(*words, keep=not any(isinstance(part, Private) for part in rest))

    def say_name(self, listing: Listing) -> Samples:
        """As a confirmation says it, where there is no recording."""
        return self.voice.say(*self._as_people_say(listing.title), *self._words_of(Name(listing)))

    def _words_of(self, name: Name) -> list[str | Pronounced]:
        listing = name.listing
        if listing.service and not listing.surname_pronunciation:
            return self._as_people_say(listing.surname)
        surname = self._pronounced(listing.surname, listing.surname_pronunciation)
        if name.surname_only or not listing.given:
            return surname
        return [*self._pronounced(listing.given, listing.given_pronunciation), " ", *surname]

    def _as_people_say(self, text: str) -> list[str | Pronounced]:
        """A department or a title, in the way that the recognizer first listens for."""
        language = load_language(self._wording.language.code)
        words = next(iter(sayings(text, language)), ())
        return [
            Pronounced(word, letter_ipa(word, language)) if is_letter(word) else f" {word} " for word in words
        ]

    def _pronounced(self, name: str, pronunciation: str) -> list[str | Pronounced]:
        """By the operator's entry if that can be read, else each word by the dictionary or as written."""
        code = self._wording.language.code
        if pronunciation:
            with suppress(RecognizerError):
                return [Pronounced(name, to_ipa(pronunciation, code))]
        if not load_language(code).dictionary:
            return [name]
        return [Pronounced(part, dictionary_ipa(part)) for part in re.split(r"([\s-]+)", name)]
