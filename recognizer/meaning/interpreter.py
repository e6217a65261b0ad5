"""From a transcript to its meaning: its intents, and the site's services that would serve it.

A sentence is compared with the catalogue's topics, which lead to the services that are named as their
departments are, and with each service's own name, examples and message.
"""

import re
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.hearing import Meaning
from namedial.recognizer.meaning.sentence_encoder import SentenceEncoder, Vectors
from namedial.recognizer.meaning.topics import Topics

MODELS = Path(__file__).with_name("models")
LEAST_PROBABILITY = 0.005  # a less likely service is not reported
NEIGHBOURLINESS = 8.0  # nats for a unit of cosine between two topics
REMEMBERED_TEXTS = 20_000  # attendants share services, and a new snapshot has those of the last


class MeaningWeights(NamedTuple):
    """In nats. Fitted together by `benchmarks/meaning_weights.py`, on sentences kept from training."""

    sharpness: float = 19.9  # for a whole unit of cosine between a sentence and a topic or a service's text
    own_name: float = -3.0  # for a sentence that is near a service's name, and not a topic
    own_example: float = 0.0  # likewise for its examples and its message
    naming: float = 23.4  # for a whole unit of cosine between a service's name and a topic's department
    forgiven: float = 0.29  # of the distance in cosine between a service's name and its nearest topic
    choice: float = 5.6  # for a unit of cosine with the sentence, between the services of one topic
    stand_in: float = 2.6  # for the department of another topic
    common: float = 0.48  # for a topic that has e times as many texts
    familiar: float = 2.4  # for an unserved topic, if e times as many of its neighbours are served
    unserved: float = -0.36  # for a topic that no service has
    nothing: float = 0.44  # the cosine at which a sentence is as likely to be about none of the topics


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
    links: NDArray[
        np.float32
    ]  # (topics, services): that a service serves the topic. A row sums to 1 at most.
    unserved: NDArray[np.float64]  # (topics): how far a topic counts as asked for here, and not served


class Interpreter:
    """One serves any number of threads and sites."""

    def __init__(self, folder: Path, weights: MeaningWeights = MeaningWeights()) -> None:  # noqa: B008  A tuple cannot change.
        self.encoder, self.topics, self.weights = SentenceEncoder(folder), Topics.load(folder), weights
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
        links = self._links(texts, first_texts, is_name)
        return ServiceIndex(ids, texts, first_texts, is_name, links, self._unserved(links.sum(axis=1)))

    def read(self, text: str, index: ServiceIndex) -> Meaning:
        vector, intents = self.encoder.encode(text)
        chances = self.chances(vector, index)
        likely = [row for row in np.argsort(-chances) if chances[row] >= LEAST_PROBABILITY]
        return Meaning(intents, {int(index.ids[row]): float(chances[row]) for row in likely})

    def chances(self, vector: Vectors, index: ServiceIndex) -> NDArray[np.float64]:
        """(services): that each is the one for a sentence. The rest to 1 is that none is."""
        if not len(index.ids):
            return np.zeros(0)
        weights, nearness = self.weights, (index.texts @ vector).astype(np.float64)
        topics = np.exp(weights.sharpness * (self.topics.centres @ vector).astype(np.float64))
        topics *= (self.topics.sizes / self.topics.sizes.mean()) ** weights.common
        odds = weights.sharpness * nearness + np.where(index.is_name, weights.own_name, weights.own_example)
        own = np.exp(np.maximum.reduceat(odds, index.first_texts))
        served = index.links.sum(axis=1)
        shares = index.links * np.exp(weights.choice * np.maximum.reduceat(nearness, index.first_texts))
        by_topic = (topics * served / (shares.sum(axis=1) + 1e-30)) @ shares
        unserved = topics @ index.unserved + np.exp(weights.sharpness * weights.nothing)
        return (by_topic + own) / (by_topic.sum() + own.sum() + unserved)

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

    def _unserved(self, served: NDArray[np.float32]) -> NDArray[np.float64]:
        """A hospital's caller who speaks of water hardly means the waterworks: it has nothing of the kind."""
        familiar = (self._neighbours @ served) ** self.weights.familiar
        return np.maximum(1 - served, 0) * familiar * np.exp(self.weights.unserved)

    @cached_property
    def _neighbours(self) -> NDArray[np.float64]:
        """(topics, topics): each row shares 1 among the other topics, by their nearness."""
        centres = self.topics.centres.astype(np.float64)
        nearness = np.exp(NEIGHBOURLINESS * centres @ centres.T) * (1 - np.eye(len(centres)))
        return nearness / nearness.sum(axis=1, keepdims=True)


@cache
def load_interpreter(language: str) -> Interpreter:
    """The shipped one."""
    return Interpreter(MODELS / language)


def _sentences(message: str) -> list[str]:
    return [sentence for sentence in re.split(r"(?<=[.!?])\s+", message) if sentence]
