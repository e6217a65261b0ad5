"""What a sentence's own words say about its topic and about danger.

The encoder knows a rare word such as "mooring" or "FAFSA" only vaguely, while the catalogue has it as it is.
"""

import zlib
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from namedial.recognizer.meaning.sentence_encoder import plain

FILE_NAME = "keywords.npz"
PIECE = 5  # letters, counting the spaces around a word


class Keys(NamedTuple):
    """The checksums of what a text holds."""

    words: set[int]  # and pairs of words
    pieces: set[int]  # of words, which are also found in a compound or a misheard word

    @classmethod
    def of(cls, text: str) -> Self:
        words = plain(text).split()
        pieces = (f" {word} "[at : at + PIECE] for word in words for at in range(max(len(word) - 2, 1)))
        return cls(
            {zlib.crc32(each.encode()) for each in (*words, *map(" ".join, pairwise(words)))},
            {zlib.crc32(each.encode(), 1) for each in pieces},
        )


class KeywordScores(NamedTuple):
    words: NDArray[np.float32]  # (topics): the cosine of the TF-IDF vectors
    pieces: NDArray[np.float32]  # likewise
    danger: float  # log odds, apart from a constant


class Keywords(NamedTuple):
    keys: NDArray[np.uint32]  # in order
    rarity: NDArray[np.float32]  # (keys): the log of how few of the topics have each
    danger: NDArray[np.float32]  # (keys): the log odds that each adds
    in_topics: csr_array  # (keys, topics): a topic's words have the length 1, and so have its pieces

    def rows(self, keys: set[int]) -> NDArray[np.intp]:
        """Of those that are known."""
        wanted = np.array(sorted(keys), np.uint32)
        rows = np.searchsorted(self.keys, wanted).clip(max=len(self.keys) - 1)
        return rows[self.keys[rows] == wanted]

    def scores(self, text: str) -> KeywordScores:
        words, pieces = map(self.rows, Keys.of(text))
        danger = float(self.danger[words].sum() + self.danger[pieces].sum())
        return KeywordScores(self._cosines(words), self._cosines(pieces), danger)

    def _cosines(self, rows: NDArray[np.intp]) -> NDArray[np.float32]:
        rarity = self.rarity[rows]
        return rarity @ self.in_topics[rows] / (np.linalg.norm(rarity) + 1e-6)

    @classmethod
    def load(cls, folder: Path) -> Self:
        with np.load(folder / FILE_NAME) as arrays:
            rarity, danger, shares = (
                arrays[name].astype(np.float32) for name in ("rarity", "danger", "shares")
            )
            return cls(
                arrays["keys"], rarity, danger, csr_array((shares, arrays["topics"], arrays["starts"]))
            )

    def save(self, folder: Path) -> None:
        np.savez_compressed(
            folder / FILE_NAME,
            keys=self.keys,
            rarity=self.rarity.astype(np.float16),
            danger=self.danger.astype(np.float16),
            shares=self.in_topics.data.astype(np.float16),
            topics=self.in_topics.indices.astype(np.int16),
            starts=self.in_topics.indptr,
        )
