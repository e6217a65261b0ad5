"""The grammar's costs have names, and a reading knows which it has paid."""

from collections import Counter

import pytest

from namedial.recognizer.hearing import Entry, Expect
from namedial.recognizer.names.language_pack import load_model
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.names.vocabulary import Contents, Vocabulary

CONTENTS = Contents([Entry("Whitfield", "Elizabeth"), Entry("Nguyen", "Linda")], ["Radiology"])


def best_reading(evidence):
    return max([*(name.parse for name in evidence.names), *evidence.others], key=lambda parse: parse.score)


@pytest.mark.parametrize(
    ("text", "expect", "costs"),
    [
        ("whitfield", Expect.NAME, "first_surname spoken"),
        ("whitfield", Expect.SPELLING, "asked_for spoken unspelled"),
        ("whitfield, elizabeth please", Expect.NAME, "first_full_name spoken surname_first closing"),
        ("doctor whitfield in radiology", Expect.NAME, "title first_surname spoken place_after_name"),
        ("no, linda nguyen", Expect.YES_NO, "no_before_name unasked_name spoken"),
        ("operator", Expect.GIVEN, "unasked_command"),
    ],
)
def test_a_reading_lists_what_it_has_paid(speak, text, expect, costs):
    evidence = Recognizer(Vocabulary.build(CONTENTS)).listen(expect).evidence(speak(text))
    assert Counter(best_reading(evidence).paid) == Counter(costs.split())


@pytest.mark.parametrize(
    "text",
    [
        "i'd like doctor whitfield in radiology please",
        "linda nguyen, no sorry, whitfield, W H I T F I E L D",
        "extension four one two",
        "linda nguyen, it's an emergency",
    ],
)
def test_new_costs_give_a_kept_reading_the_score_that_a_new_search_gives_it(speak, tmp_path, text):
    shipped = load_model("en")
    costs = {name: cost + (0.3 if len(name) % 2 else -0.4) for name, cost in shipped.tuning.grammar.items()}
    shipped.copy_weights(tmp_path)
    Tuning(grammar=costs).save(tmp_path)
    before, after = (
        Recognizer(Vocabulary.build(CONTENTS, model=model), encoder=False).listen().evidence(speak(text))
        for model in (None, tmp_path)
    )
    assert best_reading(before).score != pytest.approx(best_reading(after).score, abs=0.05)
    assert best_reading(before.priced(costs)).score == pytest.approx(best_reading(after).score, abs=1e-3)


@pytest.mark.parametrize("language", ["en", "de"])
def test_a_shipped_tuning_has_every_cost(language):
    assert load_model(language).tuning.grammar.keys() == Tuning().grammar.keys()
