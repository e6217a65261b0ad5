"""The catalogue's topics as vectors, which training stores beside the encoder."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.meaning.sentence_encoder import Vectors

FILE_NAME = "topics.npz"
_VECTORS = ("centres", "directions", "names")  # stored with half the precision


class Topics(NamedTuple):
    keys: NDArray[np.str_]
    centres: Vectors  # (topics, width): the mean of each one's names, matters and examples
    directions: NDArray[np.float32]  # likewise, but fitted to tell each topic from the others
    intents: NDArray[np.str_]  # (topics)
    sizes: NDArray[np.int64]  # (topics): its texts. What is often called about has many.
    names: Vectors  # (names, width): of the departments that serve them, topic after topic
    first_names: NDArray[np.int64]  # (topics): where each one's names begin
    otherwise: NDArray[np.int64]  # (pairs, 2): a topic, and one whose departments may stand in
    catalogue: NDArray[np.str_]  # the digest of what they were made from

    @classmethod
    def load(cls, folder: Path) -> Self:
        with np.load(folder / FILE_NAME) as arrays:
            return cls(**{**arrays} | {name: arrays[name].astype(np.float32) for name in _VECTORS})

    def save(self, folder: Path) -> None:
        arrays = self._asdict()
        small = arrays | {name: arrays[name].astype(np.float16) for name in _VECTORS}
        np.savez_compressed(folder / FILE_NAME, **small)
