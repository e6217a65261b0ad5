"""The network that turns a sentence into a vector of its matter, and the probabilities of its intents."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax
from tokenizers import Tokenizer

from namedial.recognizer.acoustic.encoder import open_network
from namedial.recognizer.hearing import Intent

NETWORK, TOKENIZER = "sentences.onnx", "tokenizer.json"
MAX_TOKENS = 128  # more than the longest turn holds
_ACRONYM = re.compile(r"\b[A-Z](?:(?:\.| |\. )[A-Z]\b(?!['’]))+")  # as in "M R I" and "E.R."

Vectors = NDArray[np.float32]  # of length 1 along the last axis


class Encoding(NamedTuple):
    vector: Vectors
    intents: dict[Intent, float]


class SentenceEncoder:
    """One serves any number of threads."""

    def __init__(self, folder: Path) -> None:
        self._network = open_network(folder / NETWORK)
        self._tokenizer = Tokenizer.from_file(str(folder / TOKENIZER))
        self._tokenizer.enable_truncation(MAX_TOKENS)
        self._intents = list(
            map(Intent, self._network.get_modelmeta().custom_metadata_map["intents"].split())
        )
        self.width: int = len(self.encode("").vector)

    def encode(self, text: str) -> Encoding:
        tokens = np.array([self._tokenizer.encode(plain(text)).ids], np.int64)
        vectors, scores = self._network.run(None, {"tokens": tokens})
        return Encoding(vectors[0], dict(zip(self._intents, softmax(scores[0]).tolist(), strict=True)))

    def vectors(self, texts: Iterable[str]) -> Vectors:
        """(texts, width). One at a time, as the rounding in a batch would depend on its other sentences."""
        return np.array([self.encode(text).vector for text in texts], np.float32).reshape(-1, self.width)


def plain(text: str) -> str:
    """Without capitals and punctuation, which are the transcriber's guess and not the caller's words."""
    text = _ACRONYM.sub(lambda letters: "".join(filter(str.isalpha, letters[0])), text)
    return " ".join(re.findall(r"\w+(?:'\w+)*", text.replace("’", "'").replace("&", " and ").lower()))
