"""Trigrams of letters and of phones in names at large: what a name is like when it is not in the list."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.pronunciation import pronounce
from namedial.recognizer.lexicon.spelling import bare_letters, spellings

FILE_NAME = "trigrams.npz"
SMOOTHING = 20.0  # counts that a history borrows from the next shorter one


class Trigrams(NamedTuple):
    """`[a, b, c]` is the log probability of c after a and b. The last index is the edge of a name."""

    letters: NDArray[np.float32]
    phones: NDArray[np.float32]

    @classmethod
    def estimate(cls, names: Iterable[str], language: Language) -> "Trigrams":
        names = [name.lower() for name in names]
        spelled = (
            bare_letters(spelling, language) for name in names for spelling in spellings(name, language)
        )
        spoken = (way for name in names for way in pronounce(name, language)[:1])
        return cls(_estimate(spelled, list(language.letters)), _estimate(spoken, language.phones))

    @classmethod
    def load(cls, folder: Path) -> "Trigrams":
        with np.load(folder / FILE_NAME) as file:
            return cls(*(file[name].astype(np.float32) for name in cls._fields))

    def save(self, folder: Path) -> None:
        letters, phones = (table.astype(np.float16) for table in self)
        np.savez_compressed(folder / FILE_NAME, letters=letters, phones=phones)


def _estimate(sequences: Iterable[Sequence[str]], symbols: Sequence[str]) -> NDArray[np.float32]:
    index, edge = {symbol: number for number, symbol in enumerate(symbols)}, len(symbols)
    stream = [edge, edge]
    for sequence in sequences:
        stream += [*(index[symbol] for symbol in sequence), edge, edge]
    counts = np.zeros((edge + 1,) * 3)
    np.add.at(counts, (stream[:-2], stream[1:-1], stream[2:]), 1)
    counts[:, edge, edge] = 0
    chances = np.full(edge + 1, 1 / (edge + 1))
    for seen in (counts.sum(axis=(0, 1)), counts.sum(axis=0), counts):
        chances = (seen + SMOOTHING * chances) / (seen.sum(axis=-1, keepdims=True) + SMOOTHING)
    return np.log(chances).astype(np.float32)
