import numpy as np
import pytest

from namedial.recognizer.hearing import Entry
from namedial.recognizer.names.candidates import spoken
from namedial.recognizer.names.candidates.spoken import FILLER_COST, SpokenNames
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.recognizer.search.spotting import spot_pairs

PEOPLE = [("Butler", "Charles"), ("Charles", "Mary"), ("Butler", "Anna"), ("Cutler", "Frank"), ("Lee", "Jo")]


@pytest.fixture(scope="module")
def vocabulary():
    return Vocabulary.build(Contents([Entry(*person) for person in PEOPLE]))


def columns_of(vocabulary, names, name):
    states, ways = vocabulary.model.acoustic.states, names.spoken
    for way in range(*ways.firsts[name : name + 2]):
        phones = ways.symbols[ways.starts[way] : ways.starts[way + 1]]
        yield states.word_columns(tuple(states.language.phones[p] for p in phones)), ways.weights[way]


def plain_gain(chain, gains):
    """Viterbi over a chain of columns, where None is a filler that is free and may be passed over."""
    scores = np.full(len(chain), -np.inf)
    scores[0] = 0
    for frame in gains.T:
        entered = np.append(-np.inf, scores[:-1])
        scores = np.maximum(scores, entered) + [0 if column is None else frame[column] for column in chain]
        for state in range(1, len(chain)):
            scores[state] = max(scores[state], scores[state - 1]) if chain[state] is None else scores[state]
    return scores[-1]


@pytest.mark.parametrize("backward", [False, True])
def test_a_pairs_gain_is_that_of_a_plain_search(vocabulary, backward):
    tables, states = vocabulary.tables, vocabulary.model.acoustic.states
    gains = np.random.default_rng(0).normal(0, 2, (states.size, 50)).astype("f")
    givens, surnames = tables.people.givens.astype(np.intp), tables.people.surnames.astype(np.intp)
    expected = [
        max(
            plain_gain([None, *first, None, *last, None], gains) + a + b
            for first, a in columns_of(vocabulary, tables.givens, given)
            for last, b in columns_of(vocabulary, tables.surnames, surname)
        )
        for given, surname in zip(givens, surnames, strict=True)
    ]
    sides = [(tables.givens.spoken, givens), (tables.surnames.spoken, surnames)][:: -1 if backward else 1]
    frames = np.ascontiguousarray(gains[:, ::-1]) if backward else gains
    found = spot_pairs(*sides[0], *sides[1], states.leaves, frames, backward, 1000.0)
    np.testing.assert_allclose(found, expected, atol=1e-3)


def charles_butler(vocabulary):
    """The scores of each of his names."""
    tables, states = vocabulary.tables, vocabulary.model.acoustic.states

    def frames(names, text, rival):
        """The rival fits perfectly, and the name itself less well."""
        own, other = (
            np.repeat(next(columns_of(vocabulary, names, names.find(one)))[0], 3) for one in (text, rival)
        )
        scores = np.full((len(own), states.size), -3 * FILLER_COST, "f")
        scores[range(len(own)), own] = -0.4
        scores[range(len(own)), other[np.arange(len(own)) * len(other) // len(own)]] = 0
        return scores

    return [frames(tables.givens, "Charles", "Mary"), frames(tables.surnames, "Butler", "Cutler")]


@pytest.mark.parametrize("thorough", [False, True])
def test_a_thorough_search_also_tries_the_people_whose_names_lead_nowhere_alone(
    vocabulary, monkeypatch, thorough
):
    names, scores = SpokenNames(vocabulary), np.concatenate(charles_butler(vocabulary))
    monkeypatch.setattr(spoken, "spot_in_trees", lambda *_: (np.zeros(0, np.int32), np.zeros(0, np.float32)))
    found, tables = names.search(scores, thorough).people[:1], vocabulary.tables
    assert [tables.surnames.text(tables.people.surnames[one]) for one in found] == ["Butler"] * thorough


@pytest.mark.parametrize("surname_first", [False, True])
def test_two_names_that_each_fit_another_better_find_the_one_who_bears_both(vocabulary, surname_first):
    tables, parts = vocabulary.tables, charles_butler(vocabulary)
    found = SpokenNames(vocabulary).search(np.concatenate(parts[:: -1 if surname_first else 1]))
    best = found.people[0]
    assert tables.surnames.text(found.surnames[0]) == "Cutler"
    assert tables.surnames.text(tables.people.surnames[best]) == "Butler"
    assert tables.givens.text(tables.people.givens[best]) == "Charles"
