"""Cluster the states of phones in context, by trees of questions about their neighbours and the call."""

import heapq
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.modalities import Modalities, Tracker
from namedial.recognizer.acoustic.states import SILENCE, STATES_PER_PHONE, StateTable
from namedial.recognizer.acoustic.tdnn import STACK
from namedial.recognizer.alignment.forced import AlignedWord
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.lexicon.language import WORD_EDGE, Language
from namedial.recognizer.training.corpus import Utterance

log = logging.getLogger(__name__)

MIN_FRAMES = 400  # of 10 ms, in a leaf
LEFT, PHONE, RIGHT, STATE, COMBINATION = range(5)  # the attributes of a context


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
    corpus: Sequence[Utterance],
    features: Sequence[Frames],
    language: Language,
    leaves: int,
    modalities: Modalities,
) -> tuple[StateTable, NDArray[np.int16]]:
    """The search's columns, and for each combination of modalities the network's output for each column.

    With `leaves` at or below two for each phone, the states have no context.
    """
    contexts, statistics = gather(corpus, features, language, modalities)
    phones = len(language.phones)
    roots = {
        (phone, state): Node(np.flatnonzero((contexts[:, PHONE] == phone) & (contexts[:, STATE] == state)))
        for phone in range(phones)
        for state in range(STATES_PER_PHONE)
    }
    questions = [*phonetic_questions(language), *modality_questions(modalities)]
    asked = grow(list(roots.values()), contexts, statistics, questions, leaves)
    kinds = Counter(question.name.split()[0] for question in asked)
    log.info("Questions in the trees: %s", ", ".join(f"{kind} {count}" for kind, count in kinds.items()) or 0)
    shape = (phones + 1, phones + 1, int(np.prod(modalities.levels)))
    table = np.zeros((shape[0], phones, shape[1], STATES_PER_PHONE, shape[2]), np.int16)
    outputs = count(1)
    for (phone, state), root in roots.items():
        stack = [(root, np.ones(shape, bool))]
        while stack:
            node, reached = stack.pop()
            if node.question is None:
                table[:, phone, :, state][reached] = next(outputs)
            else:
                axes = [-1 if axis == node.question.attribute else 1 for axis in (LEFT, RIGHT, COMBINATION)]
                yes = node.question.members.reshape(axes)
                stack += zip(node.children, (reached & ~yes, reached & yes), strict=True)
    return push_down(table, language)


def push_down(table: NDArray[np.int16], language: Language) -> tuple[StateTable, NDArray[np.int16]]:
    """Moves the questions on modalities below all others. `table`: [left, phone, right, state, combination].

    Contexts that reach the same leaf under every combination share a column, so no graph depends on a call.
    """
    rows, columns = np.unique(table.reshape(-1, table.shape[-1]), axis=0, return_inverse=True)
    states = StateTable(language, (columns + 1).reshape(table.shape[:-1]).astype(np.int16))
    letters = table.max() + 1 + np.arange(states.size - states.first_letter_column)
    outputs = [np.concatenate([[SILENCE], leaves, letters]) for leaves in rows.T]
    return states, np.array(outputs, np.int16)


def modality_questions(modalities: Modalities) -> list[Question]:
    combinations = np.indices(modalities.levels).reshape(
        len(modalities.names), int(np.prod(modalities.levels))
    )
    return [
        Question(f"{name} {level}", COMBINATION, levels == level)
        for name, levels in zip(modalities.names, combinations, strict=True)
        for level in np.unique(levels)
    ]


def phonetic_questions(language: Language) -> list[Question]:
    neighbours = (*language.phones, WORD_EDGE)
    sets = {**{phone: (phone,) for phone in neighbours}, **language.classes}
    return [
        Question(f"{side} {name}", attribute, np.isin(neighbours, members))
        for side, attribute in (("left", LEFT), ("right", RIGHT))
        for name, members in sets.items()
    ]


def moments(frames: Frames) -> NDArray[np.float64]:
    """For each frame a 1, its features and their squares."""
    return np.hstack([np.ones((len(frames), 1)), frames, frames**2])


def gather(
    corpus: Sequence[Utterance], features: Sequence[Frames], language: Language, modalities: Modalities
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Each context that occurs, and the sum of its frames' moments."""
    index = {phone: number for number, phone in enumerate((*language.phones, WORD_EDGE))}
    totals: dict[tuple[int, ...], NDArray[np.float64]] = {}
    for utterance, frames in zip(corpus, features, strict=True):
        running = np.pad(moments(frames).cumsum(axis=0), ((1, 0), (0, 0)))
        combinations = [0] * len(frames)
        if modalities.names:
            tracker = Tracker(modalities).feed(utterance.samples)
            combinations = tracker.combinations(np.arange(len(frames)) // STACK).tolist()
        for word in utterance.words:
            phones = [index[phone] for phone in (WORD_EDGE, *word.phones, WORD_EDGE)]
            edges = state_edges(word).astype(int)
            for position, sums in enumerate(np.diff(running[edges], axis=0)):
                phone, state = divmod(position, STATES_PER_PHONE)
                context = (*phones[phone : phone + 3], state, combinations[edges[position]])
                totals[context] = totals.get(context, 0) + sums
    return np.array(list(totals)), np.array(list(totals.values()))


def grow(
    roots: Sequence[Node],
    contexts: NDArray[np.intp],
    statistics: NDArray[np.float64],
    questions: Sequence[Question],
    leaves: int,
) -> list[Question]:
    """Splits the leaf that gains most until the trees have `leaves` between them. Returns what was asked."""
    answers = np.array([question.members[contexts[:, question.attribute]] for question in questions])
    queue: list[tuple[float, int, int, Node]] = []
    ticket, asked = count(), []

    def offer(node: Node) -> None:
        whole = statistics[node.rows].sum(axis=0)
        yes = answers[:, node.rows] @ statistics[node.rows]
        allowed = np.flatnonzero((yes[:, 0] >= MIN_FRAMES) & (whole[0] - yes[:, 0] >= MIN_FRAMES))
        if len(allowed):
            gains = fit(yes[allowed]) + fit(whole - yes[allowed]) - fit(whole[None])
            heapq.heappush(queue, (-gains.max(), next(ticket), allowed[gains.argmax()], node))

    for root in roots:
        offer(root)
    for _ in range(leaves - len(roots)):
        if not queue:
            break
        _, _, best, node = heapq.heappop(queue)
        node.question = questions[best]
        asked.append(questions[best])
        node.children = [Node(node.rows[answers[best, node.rows] == answer]) for answer in (False, True)]
        for child in node.children:
            offer(child)
    return asked


def fit(statistics: NDArray[np.float64]) -> NDArray[np.float64]:
    """The log likelihood of each row's frames under their own Gaussian, up to a constant for each frame."""
    sums, squares = np.hsplit(statistics[:, 1:] / statistics[:, :1], 2)
    return -statistics[:, 0] / 2 * np.log(np.maximum(squares - sums**2, 1e-8)).sum(axis=1)
