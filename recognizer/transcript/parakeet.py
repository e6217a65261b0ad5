"""Parakeet as the transcriber: it writes a turn down, and says how likely other words would have been."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from anyascii import anyascii
from numpy.typing import NDArray

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.cache import Arrays
from namedial.recognizer.hearing import Word
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.transcript.conformer import FRAME_SECONDS, Tensors, Vectors, encode
from namedial.recognizer.transcript.dictation import Dictation, joined
from namedial.recognizer.transcript.features import loud_part, normalized_mels
from namedial.recognizer.transcript.transducer import Transducer, Written

MARKS = ".,?!"
LONGEST_PART = 30  # seconds; attention grows with the square, so a longer turn is encoded in equal parts
LONGEST_WAIT = 25  # frames on either side of some words, in which others may stand in their place


class Parakeet:
    """It finds the language by itself. As a short turn may mislead it, it has only our language's letters."""

    def __init__(self, arrays: Arrays) -> None:
        self._tensors = Tensors.of(arrays)
        self._transducer = Transducer(self._tensors)
        self._pieces = [piece.replace("▁", " ") for piece in arrays["pieces"].tolist()]
        self._numbers = {piece: number for number, piece in enumerate(self._pieces)}
        self._allowed = cache(self._pieces_of_language)

    def dictate(self, samples: Samples, language: Language, deadline: float = math.inf) -> Dictation:
        """The model may write nothing for a few words between silences, so those get a second try."""
        dictation = self._dictate(samples, 0.0, language, deadline)
        if dictation.transcript.words:
            return dictation
        first, part = loud_part(samples)
        again = self._dictate(part, first / RATE, language, deadline)
        # Of what it cannot read, it then makes a "Yeah".
        return again if len(again.transcript.words) > 1 else dictation

    def _dictate(self, samples: Samples, offset: float, language: Language, deadline: float) -> Dictation:
        frames = self.encode(samples, deadline)
        path = self._transducer.decode(frames, self._allowed(language))
        transcript = joined(
            Word(self._pieces[piece], *(offset + at * FRAME_SECONDS for at in (start, max(end, start + 1))))
            for piece, start, end, *_ in path
        )
        if surprises := [one.surprise for one in path if self._pieces[one.piece] not in MARKS]:
            transcript = replace(transcript, sureness=math.exp(-sum(surprises) / len(surprises)))
        return Dictation(transcript, partial(self._likelihoods, frames, path))

    def encode(self, samples: Samples, deadline: float) -> Vectors:
        parts = np.array_split(samples, math.ceil(len(samples) / RATE / LONGEST_PART))
        return np.concatenate([encode(self._tensors, normalized_mels(part), deadline) for part in parts])

    def _likelihoods(
        self, frames: Vectors, path: list[Written], texts: Sequence[str], words: range
    ) -> NDArray:
        starts = [at for at, one in enumerate(path) if not at or self._pieces[one.piece].startswith(" ")]
        first, last = ([*starts, len(path)][word] for word in (words.start, words.stop))
        own = path[first:last]
        start, end = path[first - 1].end if first else 0, path[last].start if path[last:] else len(frames)
        if own:
            start, end = max(start, own[0].start - LONGEST_WAIT), min(end, own[-1].end + LONGEST_WAIT)
        if start >= min(end, len(frames)):
            return np.full(len(texts), -np.inf)
        marks, written = [self._numbers[mark] for mark in MARKS], [one.piece for one in own]
        if written and written[-1] in marks:
            written.pop()
        best = [path[first - 1].after if first else self._transducer.start, *(one.after for one in own)]
        found = self._transducer.likelihoods(
            frames[start:end], [*map(self._cut, texts), written], best, marks
        )
        return found[:-1] - found[-1]

    def _cut(self, text: str) -> list[int]:
        """Into pieces, by byte-pair encoding: the pair that makes the earliest piece is joined first."""
        known = self._numbers
        parts = [part for c in f" {text}" for part in (c if c in known else anyascii(c)) if part in known]
        while pairs := [(known[a + b], at) for at, (a, b) in enumerate(pairwise(parts)) if a + b in known]:
            at = min(pairs)[1]
            parts[at : at + 2] = [parts[at] + parts[at + 1]]
        return [known[part] for part in parts]

    def _pieces_of_language(self, language: Language) -> NDArray[np.bool_]:
        def fits(piece: str) -> bool:
            return not piece.startswith("<") and all(
                c.isascii() or c.lower() in language.letters for c in piece
            )

        return np.array([fits(piece) for piece in self._pieces])
