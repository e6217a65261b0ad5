import pytest
from rapidfuzz.distance import Levenshtein

from namedial.recognizer.alignment.learning import propose
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import phones_of_ipa
from namedial.recognizer.lexicon.respelling import to_ipa


@pytest.fixture(scope="module")
def calls(say):
    return [say(text) for text in ("Fanshaw.", "Doctor Fanshaw?", "Fanshaw, please.", "Fanshaw!")]


def test_callers_teach_a_name_that_is_not_said_as_written(calls):
    proposal = propose("Featherstonehaugh", calls)
    phones = phones_of_ipa(to_ipa(proposal.ipa), load_language("en"))
    assert "SH" in phones and Levenshtein.distance(phones, ("F", "AE", "N", "SH", "AO")) <= 3
    assert proposal.support >= 3
    assert propose("Featherstonehaugh", calls, known=proposal.ipa) is None


def test_two_calls_are_too_few(calls):
    assert propose("Featherstonehaugh", calls[:2]) is None


def test_one_odd_caller_changes_nothing(say, calls):
    assert propose("Miller", [say("Miller."), say("Miller?"), say("Miller, please."), calls[0]]) is None


def test_silence_teaches_nothing(calls):
    assert propose("Miller", [calls[0][:2000], calls[0][:0], calls[0][:2400], calls[0][:1000]]) is None
