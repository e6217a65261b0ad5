"""Cluster the states of phones in context, by trees of questions about their neighbours."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.states import STATES_PER_PHONE, StateTable
from namedial.recognizer.alignment.forced import AlignedWord
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.lexicon.language import WORD_EDGE, Language
from namedial.recognizer.training.corpus import Utterance

MIN_FRAMES = 400  # of 10 ms, in a leaf
LEFT, PHONE, RIGHT, STATE = range(4)  # the attributes of a context


class Question(NamedTuple):
    """Is a context's `attribute` one of the values where `members` is true?"""

    name: str
    attribute: int
    members: NDArray[np.bool_]


@dataclass
class Node:
    rows: NDArray[np.intp]
    question: Question | None = None
    children: list["Node"] = field(default_factory=list)  # no, yes


def state_edges(word: AlignedWord) -> NDArray[np.float64]:
    """The Gaussian model's three states a phone become two, which meet in the middle of the second."""
    edges = np.array(word.edges, np.float64)
    middles = (edges[1::3] + edges[2::3]) / 2
    return np.append(np.column_stack([edges[:-1:3], middles]), edges[-1])


def cluster_states(
    corpus: Sequence[Utterance], features: Sequence[Frames], language: Language, leaves: int
) -> StateTable:
    """With `leaves` at or below two for each phone, the states have no context."""
    contexts, statistics = gather(corpus, features, language)
    phones = len(language.phones)
    roots = {
        (phone, state): Node(np.flatnonzero((contexts[:, PHONE] == phone) & (contexts[:, STATE] == state)))
        for phone in range(phones)
        for state in range(STATES_PER_PHONE)
    }
    grow(list(roots.values()), contexts, statistics, phonetic_questions(language), leaves)
    table = np.zeros((phones + 1, phones, phones + 1, STATES_PER_PHONE), np.int16)
    columns = count(1)
    for (phone, state), root in roots.items():
        stack = [(root, np.ones((phones + 1, phones + 1), bool))]
        while stack:
            node, reached = stack.pop()
            if node.question is None:
                table[:, phone, :, state][reached] = next(columns)
            else:
                yes = np.expand_dims(node.question.members, 1 if node.question.attribute == LEFT else 0)
                stack += zip(node.children, (reached & ~yes, reached & yes), strict=True)
    return StateTable(language, table)


def phonetic_questions(language: Language) -> list[Question]:
    neighbours = (*language.phones, WORD_EDGE)
    sets = {**{phone: (phone,) for phone in neighbours}, **language.classes}
    return [
        Question(f"{side} {name}", attribute, np.isin(neighbours, members))
        for side, attribute in (("left", LEFT), ("right", RIGHT))
        for name, members in sets.items()
    ]


def gather(
    corpus: Sequence[Utterance], features: Sequence[Frames], language: Language
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Each context that occurs, and its frames' count, sums and sums of squares."""
    index = {phone: number for number, phone in enumerate((*language.phones, WORD_EDGE))}
    totals: dict[tuple[int, ...], NDArray[np.float64]] = {}
    for utterance, frames in zip(corpus, features, strict=True):
        running = np.zeros((len(frames) + 1, 1 + 2 * frames.shape[1]))
        np.cumsum(np.hstack([np.ones((len(frames), 1)), frames, frames**2]), axis=0, out=running[1:])
        for word in utterance.words:
            phones = [index[phone] for phone in (WORD_EDGE, *word.phones, WORD_EDGE)]
            for position, sums in enumerate(np.diff(running[state_edges(word).astype(int)], axis=0)):
                phone, state = divmod(position, STATES_PER_PHONE)
                context = (*phones[phone : phone + 3], state)
                totals[context] = totals.get(context, 0) + sums
    return np.array(list(totals)), np.array(list(totals.values()))


def grow(
    roots: Sequence[Node],
    contexts: NDArray[np.intp],
    statistics: NDArray[np.float64],
    questions: Sequence[Question],
    leaves: int,
) -> None:
    """Splits the leaf that gains most, again and again, until the trees have `leaves` between them."""
    answers = np.array([question.members[contexts[:, question.attribute]] for question in questions])
    queue: list[tuple[float, int, int, Node]] = []
    ticket = count()

    def offer(node: Node) -> None:
        whole = statistics[node.rows].sum(axis=0)
        yes = answers[:, node.rows] @ statistics[node.rows]
        allowed = np.flatnonzero((yes[:, 0] >= MIN_FRAMES) & (whole[0] - yes[:, 0] >= MIN_FRAMES))
        if len(allowed):
            gains = _fit(yes[allowed]) + _fit(whole - yes[allowed]) - _fit(whole[None])
            heapq.heappush(queue, (-gains.max(), next(ticket), allowed[gains.argmax()], node))

    for root in roots:
        offer(root)
    for _ in range(leaves - len(roots)):
        if not queue:
            break
        _, _, best, node = heapq.heappop(queue)
        node.question = questions[best]
        node.children = [Node(node.rows[answers[best, node.rows] == answer]) for answer in (False, True)]
        for child in node.children:
            offer(child)


def _fit(statistics: NDArray[np.float64]) -> NDArray[np.float64]:
    """The log likelihood of each row's frames under their own Gaussian, up to a constant for each frame."""
    sums, squares = np.hsplit(statistics[:, 1:] / statistics[:, :1], 2)
    return -statistics[:, 0] / 2 * np.log(np.maximum(squares - sums**2, 1e-8)).sum(axis=1)
