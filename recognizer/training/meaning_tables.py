"""Fit the two tables that stand beside a trained sentence encoder: its topics, and the keywords."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.sparse import csr_array, diags_array
from scipy.special import expit, log_softmax

from namedial.recognizer.hearing import Intent
from namedial.recognizer.meaning.catalogue import Catalogue
from namedial.recognizer.meaning.keywords import Keys, Keywords
from namedial.recognizer.meaning.sentence_encoder import SentenceEncoder, Vectors
from namedial.recognizer.meaning.topics import Topics
from namedial.recognizer.training.meaning_examples import Saying

SHARPNESS = 16.0  # nats for a whole unit of cosine
DIRECTION_STIFFNESS = 2e-5  # for each text: it holds a topic's direction near its centre
DANGER_STIFFNESS = 3.0


def fit_topics(catalogue: Catalogue, encoder: SentenceEncoder) -> Topics:
    topics = catalogue.all_topics()
    keys, own = list(topics), [encoder.vectors(topic.texts()) for topic in topics.values()]
    names = [vectors[: len(topic.names)] for vectors, topic in zip(own, topics.values(), strict=True)]
    sums, sizes = np.array([vectors.sum(axis=0) for vectors in own]), np.array([*map(len, own)])
    centres = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    pairs = [(keys.index(key), keys.index(other)) for key in keys for other in topics[key].otherwise]
    return Topics(
        keys=np.array(keys),
        centres=centres,
        directions=_directions(np.concatenate(own), np.arange(len(keys)).repeat(sizes), centres),
        intents=np.array([topic.intent.value for topic in topics.values()]),
        sizes=sizes,
        names=np.concatenate(names),
        first_names=np.cumsum([0, *map(len, names[:-1])]),
        otherwise=np.array(pairs, np.int64).reshape(-1, 2),
        catalogue=np.array(catalogue.digest()),
    )


def _directions(vectors: Vectors, topics: NDArray, centres: Vectors) -> Vectors:
    """A logistic regression from the texts' vectors to their topics."""
    rows = np.arange(len(topics))

    def loss(flat: NDArray) -> tuple[float, NDArray]:
        moved = flat.reshape(centres.shape).astype(np.float32)
        logs = log_softmax(vectors @ (SHARPNESS * centres + moved).T, axis=1)
        excess = np.exp(logs)
        excess[rows, topics] -= 1
        gradient = (excess.T @ vectors).ravel() / len(rows) + DIRECTION_STIFFNESS * flat
        return DIRECTION_STIFFNESS * flat @ flat / 2 - float(logs[rows, topics].mean()), gradient

    found = minimize(loss, np.zeros(centres.size), jac=True, method="L-BFGS-B", options={"maxiter": 25})
    return (centres + found.x.reshape(centres.shape) / SHARPNESS).astype(np.float32)


def fit_keywords(catalogue: Catalogue, sayings: Sequence[Saying]) -> Keywords:
    """`sayings` teach which words speak of danger."""
    by_topic = [[*map(Keys.of, topic.texts())] for topic in catalogue.all_topics().values()]
    said = [words | pieces for words, pieces in (Keys.of(saying.text) for saying in sayings)]
    words, pieces = (
        [Counter(key for each in own for key in each[kind]) for own in by_topic] for kind in (0, 1)
    )
    repeated = (key for key, count in Counter(key for own in said for key in own).items() if count > 1)
    keys = np.array(sorted(set(repeated).union(*words, *pieces)), np.uint32)
    counts = [_table(keys, kind) for kind in (words, pieces)]
    spread = (counts[0] + counts[1] > 0).sum(axis=0)
    rarity = np.log(len(by_topic) / np.maximum(spread, 1)) * (spread > 0)
    weighted = (table.log1p() @ diags_array(rarity) for table in counts)
    by_words, by_pieces = (diags_array(table.power(2).sum(axis=1) ** -0.5) @ table for table in weighted)
    is_urgent = np.array([saying.intent is Intent.URGENT for saying in sayings])
    danger = _danger(_table(keys, [*map(Counter, said)]), is_urgent)
    return Keywords(keys, rarity, danger, csr_array((by_words + by_pieces).T))


def _table(keys: NDArray[np.uint32], counters: Sequence[Counter[int]]) -> csr_array:
    """(counters, keys), without the keys that are not among `keys`."""
    rows = np.arange(len(counters)).repeat([*map(len, counters)])
    found, counts = np.array([item for counter in counters for item in counter.items()]).T
    known = np.isin(found, keys)
    places = rows[known], np.searchsorted(keys, found[known])
    return csr_array((counts[known].astype(np.float32), places), shape=(len(counters), len(keys)))


def _danger(table: csr_array, is_urgent: NDArray[np.bool_]) -> NDArray[np.float32]:
    """A logistic regression. Its constant comes first, and is left out."""

    def loss(weights: NDArray) -> tuple[float, NDArray]:
        constant, own = weights[0], weights[1:]
        odds = table @ own + constant
        excess = expit(odds) - is_urgent
        surprise = np.sum(np.logaddexp(0, odds) - is_urgent * odds)
        gradient = np.r_[excess.sum(), excess @ table + DANGER_STIFFNESS * own]
        return surprise + DANGER_STIFFNESS * own @ own / 2, gradient

    found = minimize(loss, np.zeros(table.shape[1] + 1), jac=True, method="L-BFGS-B", options={"maxiter": 80})
    return found.x[1:].astype(np.float32)
