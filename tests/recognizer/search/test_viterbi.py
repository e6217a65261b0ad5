import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from namedial.recognizer.search.graph import EMPTY, ENTRY, START, GraphBuilder, UnitsBuilder
from namedial.recognizer.search.lattice import ranked_labels
from namedial.recognizer.search.reference import decode
from namedial.recognizer.search.viterbi import Search

COLUMNS = 12
WIDE = 1e4
seeds = st.integers(0, 2**32 - 1)


def random_task(seed):
    """Units with forks and optional ends, in a graph with loops, empty arcs and labels."""
    chance = np.random.default_rng(seed)
    units = UnitsBuilder()
    for _ in range(5):
        ways = [chance.integers(COLUMNS, size=chance.integers(1, 4)).tolist() for _ in range(2)]
        ends = units.extend(ENTRY, ways, -chance.random())
        units.finish(ends + units.extend(ends, [[0]], -chance.random()))
    graph = GraphBuilder()
    graph.nodes(7)
    graph.arc(START, 1, 0)
    for _ in range(chance.integers(5, 25)):
        source, target = chance.integers(8, size=2)
        unit = EMPTY if source < target and chance.random() < 0.4 else chance.integers(5)
        graph.arc(source, target, unit, -2 * chance.random(), chance.integers(-1, 6))
    scores = chance.normal(-3, 2, (chance.integers(3, 25), COLUMNS)).astype(np.float32)
    return graph.build(), units.build(), scores


def searched(graph, units, scores, beam=WIDE, limit=1000):
    search = Search(graph, units, beam, limit)
    search.advance(scores)
    return search


def words_task(words):
    """Each word is a unit of single-frame states, on an arc of its own back to the start."""
    units, graph = UnitsBuilder(), GraphBuilder()
    for label, word in enumerate(words):
        graph.arc(START, START, units.finish(units.extend(ENTRY, [word])), -1.0, label)
    return graph.build(), units.build()


def heard(*columns, miss=-5.0):
    scores = np.full((len(columns), COLUMNS), miss, np.float32)
    scores[np.arange(len(columns)), columns] = 0
    return scores


@given(seeds)
def test_an_open_beam_reaches_every_node_with_the_reference_decoders_score(seed):
    graph, units, scores = random_task(seed)
    search, expected = searched(graph, units, scores), decode(graph, units, scores)
    found = {node: path.score for node in range(8) if (path := search.path_to(node))}
    assert expected
    assert found == pytest.approx({node: score for node, (score, _) in expected.items()}, abs=1e-3)


@given(seeds)
def test_the_marks_are_the_reference_decoders_labels_and_times(seed):
    chance = np.random.default_rng(seed)
    graph, units = words_task(chance.permutation(COLUMNS).reshape(6, 2).tolist())
    scores = chance.normal(0, 3, (30, COLUMNS)).astype(np.float32)
    marks = searched(graph, units, scores).path_to(START).marks
    assert tuple((mark.label, mark.frame) for mark in marks) == decode(graph, units, scores)[START][1]


@given(seeds, st.integers(0, 25))
def test_frames_in_chunks_give_the_same_paths_as_frames_whole(seed, cut):
    graph, units, scores = random_task(seed)
    chunked = searched(graph, units, scores[:cut], beam=6)
    chunked.advance(scores[cut:])
    assert chunked.best_path() == searched(graph, units, scores, beam=6).best_path()


@given(seeds, st.floats(0.5, 10), st.integers(1, 20))
def test_pruning_never_invents_a_better_path(seed, beam, limit):
    graph, units, scores = random_task(seed)
    search, expected = searched(graph, units, scores, beam, limit), decode(graph, units, scores)
    assert len(search.tokens) <= 2 * limit
    for node in range(8):
        if path := search.path_to(node):
            assert path.score <= expected[node][0] + 1e-3


def test_the_n_best_are_ranked_by_their_own_best_paths():
    search = searched(*words_task([[1, 2, 3], [1, 2, 4], [5, 6, 4]]), heard(1, 2, 3))
    assert [(path.marks[-1].label, path.score) for path in search.n_best(5)] == [(0, -1), (1, -6), (2, -16)]


def test_a_long_search_keeps_all_its_marks():
    search = searched(*words_task([[1], [2]]), heard(*[1, 2] * 2000), limit=4)
    assert [mark.label for mark in search.path_to(START).marks] == [0, 1] * 2000


def test_the_lattice_holds_rivals_of_every_word_on_the_best_path():
    search = searched(*words_task([[1, 2], [1, 3], [4, 5], [4, 6], [7, 8]]), heard(1, 2, 4, 5))
    labels, losses = ranked_labels(search.marks, search.frames, beam=6)
    assert dict(zip(labels.tolist(), losses.tolist(), strict=True)) == {0: 0, 2: 0, 1: 5, 3: 5}


def test_scores_with_too_few_columns_are_refused():
    with pytest.raises(ValueError, match="columns"):
        searched(*words_task([[11]]), np.zeros((3, 4), np.float32))
