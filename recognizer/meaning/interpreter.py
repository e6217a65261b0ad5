"""From a transcript to its meaning: its intents, and the site's services that would serve it.

A sentence's vector and its keywords are compared with the catalogue's topics, which lead to the services
that are named as their departments are. Its vector is also compared with each service's own texts.
"""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, softmax

from namedial.recognizer.hearing import Intent, Meaning
from namedial.recognizer.meaning.keywords import Keywords, KeywordScores
from namedial.recognizer.meaning.sentence_encoder import SentenceEncoder, Vectors
from namedial.recognizer.meaning.topics import Topics

MODELS = Path(__file__).with_name("models")
LEAST_PROBABILITY = 0.005  # a less likely service is not reported
REMEMBERED_TEXTS = 20_000  # attendants share services, and a new snapshot has those of the last


class MeaningWeights(NamedTuple):
    """In nats. Fitted together by `benchmarks/meaning_weights.py`, on sentences kept from training."""

    # Which topic is it? Each of the first three is for a whole unit of cosine with the sentence.
    direction: float = 11.3
    words: float = 60.3
    pieces: float = 4.2
    common: float = 1.35  # for a topic that has e times as many texts
    # Is it a topic at all, or what one of a service's own texts says?
    sharpness: float = 22.5  # for a whole unit of cosine with a topic's centre, or with such a text
    own_name: float = -2.57
    own_example: float = 0.0  # for its examples and its message
    # Which service has the topic?
    naming: float = 41.1  # for a whole unit of cosine between a service's name and a topic's department
    forgiven: float = 0.31  # of the distance in cosine between a service's name and its nearest topic
    choice: float = 11.6  # for a unit of cosine with the sentence, between the services of one topic
    stand_in: float = -2.43  # for the department of another topic
    unserved: float = -2.5  # for a topic that no service has
    # Is it urgent?
    danger: float = -2.84
    danger_by_encoder: float = 0.86  # for each nat of its log odds
    danger_by_keywords: float = 0.69


class EncodedText(NamedTuple):
    """A text, as the encoder and the keywords find it."""

    vector: Vectors
    intents: dict[Intent, float]  # by the encoder alone
    keywords: KeywordScores


class Service(NamedTuple):
    """A listing that can be found by meaning."""

    id: int
    names: tuple[str, ...]  # its own, and its aliases
    examples: tuple[str, ...] = ()
    message: str = ""


class ServiceIndex(NamedTuple):
    """Plain arrays, so that a snapshot can hold them."""

    ids: NDArray[np.int64]
    texts: Vectors  # (texts, width): names, examples and messages, service after service
    first_texts: NDArray[np.int64]  # (services)
    is_name: NDArray[np.bool_]  # (texts)
    # (topics, services): that a service serves the topic. A row sums to 1 at most.
    links: NDArray[np.float32]


class Interpreter:
    """One serves any number of threads and sites."""

    def __init__(self, folder: Path, weights: MeaningWeights = MeaningWeights()) -> None:  # noqa: B008  A tuple cannot change.
        self.encoder, self.topics, self.weights = SentenceEncoder(folder), Topics.load(folder), weights
        self.keywords = Keywords.load(folder)
        self.encode = lru_cache(REMEMBERED_TEXTS)(self.encoder.encode)

    def index(self, services: Sequence[Service]) -> ServiceIndex:
        own = [[*service.names, *service.examples, *_sentences(service.message)] for service in services]
        vectors = [self.encode(text).vector for texts in own for text in texts]
        texts = np.array(vectors, np.float32).reshape(-1, self.encoder.width)
        first_texts = np.cumsum([0, *map(len, own)])[:-1]
        is_name = np.zeros(len(texts), bool)
        for service, first in zip(services, first_texts, strict=True):
            is_name[first : first + len(service.names)] = True
        ids = np.array([service.id for service in services], np.int64)
        return ServiceIndex(ids, texts, first_texts, is_name, self._links(texts, first_texts, is_name))

    def sentence(self, text: str) -> EncodedText:
        return EncodedText(*self.encoder.encode(text), self.keywords.scores(text))

    def read(self, text: str, index: ServiceIndex) -> Meaning:
        sentence = self.sentence(text)
        chances = self.chances(sentence, index)
        likely = [row for row in np.argsort(-chances) if chances[row] >= LEAST_PROBABILITY]
        return Meaning(self.intents(sentence), {int(index.ids[row]): float(chances[row]) for row in likely})

    def intended(self, text: str) -> Meaning:
        """Where there are no services to choose among."""
        return Meaning(self.intents(self.sentence(text)))

    def intents(self, sentence: EncodedText) -> dict[Intent, float]:
        weights, by_encoder = self.weights, sentence.intents[Intent.URGENT]
        odds = weights.danger + weights.danger_by_encoder * logit(by_encoder)
        urgent = float(expit(odds + weights.danger_by_keywords * sentence.keywords.danger))
        scale = (1 - urgent) / (1 - by_encoder)
        return {each: chance * scale for each, chance in sentence.intents.items()} | {Intent.URGENT: urgent}

    def chances(self, sentence: EncodedText, index: ServiceIndex) -> NDArray[np.float64]:
        """(services): that each is the one for a sentence. The rest to 1 is that none is."""
        if not len(index.ids):
            return np.zeros(0)
        weights, nearness = self.weights, (index.texts @ sentence.vector).astype(np.float64)
        any_topic = np.exp(weights.sharpness * (self.topics.centres @ sentence.vector).astype(np.float64))
        topics = any_topic.sum() * self._topics(sentence)
        odds = weights.sharpness * nearness + np.where(index.is_name, weights.own_name, weights.own_example)
        own = np.exp(np.maximum.reduceat(odds, index.first_texts))
        served = index.links.sum(axis=1)
        shares = index.links * np.exp(weights.choice * np.maximum.reduceat(nearness, index.first_texts))
        by_topic = (topics * served / (shares.sum(axis=1) + 1e-30)) @ shares
        unserved = topics @ np.maximum(1 - served, 0) * np.exp(weights.unserved)
        return (by_topic + own) / (by_topic.sum() + own.sum() + unserved)

    def _topics(self, sentence: EncodedText) -> NDArray[np.float64]:
        """The probability of each. Whoever asks for a patient has that topic, whatever else they mention."""
        weights, topics, keywords = self.weights, self.topics, sentence.keywords
        nearness = topics.directions @ sentence.vector
        odds = weights.direction * nearness + weights.common * np.log(topics.sizes)
        by_matter = softmax(odds + weights.words * keywords.words + weights.pieces * keywords.pieces)
        of_patients, patient = topics.intents == Intent.PATIENT, sentence.intents[Intent.PATIENT]
        return (1 - patient) * by_matter + patient * of_patients / of_patients.sum()

    def _links(
        self, texts: Vectors, first_texts: NDArray[np.int64], is_name: NDArray[np.bool_]
    ) -> NDArray[np.float32]:
        weights, topics = self.weights, self.topics
        if not len(first_texts):
            return np.zeros((len(topics.keys), 0), np.float32)
        by_text = np.maximum.reduceat(np.where(is_name, topics.names @ texts.T, 0), topics.first_names)
        alike = np.maximum.reduceat(by_text, first_texts, axis=1)
        own = np.exp(weights.naming * (alike - 1 + np.minimum(1 - alike.max(axis=0), weights.forgiven)))
        own /= np.maximum(own.sum(axis=1, keepdims=True), 1)
        links, stand_in = own.copy(), 1 / (1 + np.exp(-weights.stand_in))
        for topic, other in topics.otherwise:
            links[topic] += (1 - links[topic].sum()) * stand_in * own[other]
        return links.astype(np.float32)


@cache
def load_interpreter(language: str) -> Interpreter:
    """The shipped one."""
    return Interpreter(MODELS / language)


def _sentences(message: str) -> list[str]:
    return [sentence for sentence in re.split(r"(?<=[.!?])\s+", message) if sentence]
