"""The catalogue's topics as vectors, which training stores beside the encoder."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.meaning.catalogue import Catalogue
from namedial.recognizer.meaning.sentence_encoder import SentenceEncoder, Vectors

FILE_NAME = "topics.npz"


class Topics(NamedTuple):
    keys: NDArray[np.str_]
    centres: Vectors  # (topics, width): the mean of each one's names, matters and examples
    sizes: NDArray[np.int64]  # (topics): its texts. What is often called about has many.
    names: Vectors  # (names, width): of the departments that serve them, topic after topic
    first_names: NDArray[np.int64]  # (topics): where each one's names begin
    otherwise: NDArray[np.int64]  # (pairs, 2): a topic, and one whose departments may stand in
    catalogue: NDArray[np.str_]  # the digest of what they were made from

    @classmethod
    def of(cls, catalogue: Catalogue, encoder: SentenceEncoder) -> Self:
        topics = catalogue.all_topics()
        keys = list(topics)
        names = [encoder.vectors(topic.names) for topic in topics.values()]
        sums = np.array([own.sum(axis=0) for own in names])
        sums += [encoder.vectors(topic.matters + topic.examples).sum(axis=0) for topic in topics.values()]
        pairs = [(keys.index(key), keys.index(other)) for key in keys for other in topics[key].otherwise]
        return cls(
            keys=np.array(keys),
            centres=sums / np.linalg.norm(sums, axis=1, keepdims=True),
            sizes=np.array([len(topic.texts()) for topic in topics.values()]),
            names=np.concatenate(names),
            first_names=np.cumsum([0, *map(len, names[:-1])]),
            otherwise=np.array(pairs, np.int64).reshape(-1, 2),
            catalogue=np.array(catalogue.digest()),
        )

    @classmethod
    def load(cls, folder: Path) -> Self:
        with np.load(folder / FILE_NAME) as arrays:
            stored = cls(**arrays)
        return stored._replace(
            centres=stored.centres.astype(np.float32), names=stored.names.astype(np.float32)
        )

    def save(self, folder: Path) -> None:
        small = self._replace(centres=self.centres.astype(np.float16), names=self.names.astype(np.float16))
        np.savez_compressed(folder / FILE_NAME, **small._asdict())
