import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import phones_of_ipa, pronounce
from namedial.recognizer.lexicon.respelling import to_ipa
from namedial.recognizer.lexicon.spelling import forms, spellings

EN = load_language("en")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Meyer", {"meyer"}),
        ("Müller", {"mu^ller", "mueller"}),
        (unicodedata.normalize("NFD", "Müller"), {"mu^ller", "mueller"}),
        ("O’Brien", {"o'brien"}),
        ("Łukasiewicz", {"lukasiewicz"}),
        ("Strauß", {"strauss"}),
        ("van der Berg", {"van der berg", "berg"}),
        ("Lloyd-Jones", {"lloyd-jones", "lloyd", "jones"}),
        ("Le", {"le"}),
        ("42", set()),
    ],
)
def test_a_name_has_the_spellings_that_callers_use(name, expected):
    assert {spelling for form in forms(name, EN) for spelling in spellings(form, EN)} == expected


@given(st.text(max_size=12))
def test_any_text_is_spelled_and_said_with_the_languages_own_symbols(name):
    for form in forms(name, EN):
        assert set("".join(spellings(form, EN))) <= set(EN.symbols)
        assert {phone for way in pronounce(form, EN) for phone in way} <= set(EN.phones)


def test_the_dictionary_comes_before_letter_to_sound():
    assert pronounce("Beauchamp", EN) == [("B", "OW", "SH", "AA", "M", "P")]
    assert pronounce("Blimtrosk", EN) == [("B", "L", "IH", "M", "T", "R", "AA", "S", "K")]


@pytest.mark.parametrize(
    ("entered", "phones"),
    [
        ("shiv-AWN", "SH IH V AO N"),
        ("/ʃɪˈvɔːn/", "SH IH V AO N"),
        ("FAN-shaw", "F AE N SH AO"),
        ("MY-er", "M AY ER"),
        ("KEE-va", "K IY V AX"),
        ("win", "W IH N"),
    ],
)
def test_a_respelling_or_ipa_gives_its_sounds(entered, phones):
    assert " ".join(phones_of_ipa(to_ipa(entered), EN)) == phones


@pytest.mark.parametrize("entered", ["", "--", "sh1v", "<b>", "a" * 300])
def test_an_unreadable_pronunciation_is_refused(entered):
    with pytest.raises(RecognizerError, match="pronunciation"):
        to_ipa(entered)
