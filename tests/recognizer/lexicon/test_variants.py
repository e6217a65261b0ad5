import pytest

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import pronounce
from namedial.recognizer.lexicon.variants import Rewrite, Rules, load_rules

ENGLISH = load_language("en")


def variants(rule, way):
    return [" ".join(phones) for phones, _ in Rules({rule: -1}, ENGLISH).variants(tuple(way.split()))]


@pytest.mark.parametrize(
    ("rule", "way", "expected"),
    [
        ("T > D / vowel _ vowel", "T AX T EY T OW", ["T AX D EY T OW", "T AX T EY D OW"]),
        ("T > 0 / S _ #", "S T EH S T", ["S T EH S"]),
        ("0 > T / N _ S", "P R IH N S", ["P R IH N T S"]),
        ("AX N > M / B _", "R IH B AX N", ["R IH B M"]),
        ("AX > 0 / _", "AX", []),
    ],
)
def test_a_rule_rewrites_each_place_that_it_fits(rule, way, expected):
    assert variants(rule, way) == expected


def test_a_context_reaches_into_the_next_word_but_only_this_word_changes():
    rules = Rules({"T > 0 / _ # T": -0.5}, ENGLISH)
    that = ("T", "AE", "T")
    assert list(rules.rewrites(that, before=that, after=that)) == [Rewrite(2, 3, (), -0.5)]
    assert not list(rules.rewrites(that, after=("IH", "T")))


@pytest.mark.parametrize("rule", ["T D", "T > D", "Q > D / _", "T > vowel / _", "T > D / wovel _"])
def test_a_faulty_rule_is_named(rule):
    with pytest.raises(RecognizerError, match=rule):
        Rules({rule: -1}, ENGLISH)


def test_the_german_rules_shorten_haben():
    german = load_language("de")
    found = {" ".join(way) for way, _ in load_rules(german).variants(pronounce("haben", german)[0])}
    assert {"H A: B N", "H A: B M", "H A: M"} <= found
