import numpy as np
import pytest

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.hearing import Entry
from namedial.recognizer.names.candidates.nearest import Neighbours, letter_confusions
from namedial.recognizer.names.vocabulary import Contents, Vocabulary

CONTENTS = Contents([Entry("Meyer", "Anna"), Entry("Miller")])


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NAMEDIAL_CACHE", str(tmp_path))


def test_graphs_are_built_once():
    first = Vocabulary.cached("a", lambda: CONTENTS)
    second = Vocabulary.cached("a", lambda: pytest.fail("built again"))
    np.testing.assert_array_equal(first.tables.trees.weights, second.tables.trees.weights)


def test_a_damaged_cache_is_built_again(tmp_path):
    expected = Vocabulary.build(CONTENTS).tables.trees.targets.copy()
    (file,) = tmp_path.rglob("*.trees.targets.npy")
    file.write_bytes(file.read_bytes()[:140])
    np.testing.assert_array_equal(Vocabulary.build(CONTENTS).tables.trees.targets, expected)


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "graphs").write_text("in the way")
    assert Vocabulary.build(CONTENTS).tables.surnames.find("Miller") == 1


def test_an_empty_list_is_refused():
    with pytest.raises(RecognizerError, match="no names"):
        Vocabulary.build(Contents([]))


def test_an_unreadable_pronunciation_is_passed_over_with_a_warning(caplog):
    vocabulary = Vocabulary.build(Contents([Entry("Meyer")], pronunciations={"Meyer": ["m3y"]}))
    assert len(vocabulary.tables.surnames.spoken.weights) > 0
    assert "m3y" in caplog.text


def test_of_two_names_one_edit_away_the_one_that_sounds_alike_is_nearer():
    vocabulary = Vocabulary.build(Contents([Entry("Iason"), Entry("Mason")]))
    surnames = vocabulary.tables.surnames
    neighbours = Neighbours(surnames.spelled, letter_confusions(vocabulary.model.acoustic))
    heard = bytes(map(vocabulary.model.language.symbols.index, "nason"))
    assert [surnames.text(name) for name in neighbours.nearest(heard, 2)] == ["Mason", "Iason"]


def test_a_name_that_begins_another_is_known():
    names = ("Lee", "Leeds", "Lehman")
    surnames = Vocabulary.build(Contents(list(map(Entry, names)))).tables.surnames
    assert list(map(surnames.begins_another, names)) == [True, False, False]
