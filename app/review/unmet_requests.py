"""What callers asked for in their own words and did not get, grouped by meaning."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fclusterdata

from namedial.app.engine.services import index_services
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import CallRecord
from namedial.db.listings.listing import Listing
from namedial.recognizer.hearing import Intent
from namedial.recognizer.meaning.interpreter import EncodedText, Interpreter, load_interpreter
from namedial.recognizer.meaning.sentence_encoder import Vectors, plain

RECENT_CALLS = 200  # that failed
ALIKE = 0.5  # the mean cosine between the sentences of a group
SUGGESTIONS = 3
_REQUESTS = (Intent.NEED, Intent.PATIENT, Intent.ON_CALL)


class UnmetRequest(NamedTuple):
    call: int
    turn: int
    started: datetime
    words: str
    wanted_id: int | None  # by the call's mark


class RequestGroup(NamedTuple):
    requests: list[UnmetRequest]  # the most typical first
    suggested: list[Listing]  # those that were marked as wanted, then the nearest in meaning


def unmet_requests(calls: CallLog, services: Sequence[Listing], language: str) -> list[RequestGroup]:
    """The largest group first. A sentence that has become an example is dealt with, and left out."""
    interpreter = load_interpreter(language)
    failed = [call for call in calls.page(failed=True, limit=RECENT_CALLS).items if call.route != "emergency"]
    taught = {plain(example) for listing in services for example in listing.examples}
    asked = _requests(calls, failed, interpreter)
    untaught = {each: sentence for each, sentence in asked if plain(each.words) not in taught}
    if not untaught:
        return []
    requests, vectors = list(untaught), np.array([sentence.vector for sentence in untaught.values()])
    index, by_id = index_services(services, language), {listing.id: listing for listing in services}
    groups = []
    for members in _alike(vectors):
        centre = vectors[members].sum(axis=0)
        own = [requests[row] for row in members[np.argsort(-vectors[members] @ centre, kind="stable")]]
        chances = np.sum([interpreter.chances(untaught[each], index) for each in own], axis=0)
        nearest = index.ids[np.argsort(-chances)[:SUGGESTIONS]].tolist()
        wanted = dict.fromkeys([*(each.wanted_id for each in own if each.wanted_id in by_id), *nearest])
        groups.append(RequestGroup(own, [by_id[each] for each in wanted if each][:SUGGESTIONS]))
    return sorted(groups, key=lambda group: (len(group.requests), max(group.requests).call), reverse=True)


def _requests(
    calls: CallLog, failed: Sequence[CallRecord], interpreter: Interpreter
) -> Iterator[tuple[UnmetRequest, EncodedText]]:
    """Each call's first sentence that asks for something and not for someone."""
    words = calls.words(call.id for call in failed)
    for call in failed:
        for turn, text in sorted(words.get(call.id, {}).items()):
            sentence = interpreter.sentence(text)
            if sum(sentence.intents[each] for each in _REQUESTS) >= 0.5:
                yield UnmetRequest(call.id, turn, call.started, text, call.wanted_id), sentence
                break


def _alike(vectors: Vectors) -> list[np.ndarray]:
    """The rows of each group."""
    if len(vectors) == 1:
        return [np.zeros(1, int)]
    labels = fclusterdata(vectors, 1 - ALIKE, criterion="distance", metric="cosine", method="average")
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
