import pytest

from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.sayings import letter_ipa, sayings


@pytest.mark.parametrize(
    ("code", "written", "usual", "others"),
    [
        ("en", "ICU", "I C U", []),
        ("en", "ENT", "E N T", []),
        ("en", "OB/GYN", "O B G Y N", ["O B gyne"]),
        ("en", "NICU", "nick you", ["N I C U"]),
        ("en", "A&E", "A and E", []),
        ("en", "X-Ray", "X ray", []),
        ("en", "CT Scan", "C T scan", []),
        ("en", "Dept. of Peds.", "department of pediatrics", ["department of peds"]),
        ("en", "St. Mary’s", "saint mary's", []),
        ("en", "3 West", "three west", []),
        ("en", "Ward 7B", "ward seven B", []),
        ("en", "Room 214", "room two fourteen", ["room 214", "room two one four"]),
        ("en", "Room 305", "room three oh five", ["room three zero five"]),
        ("en", "Mother/Baby", "mother baby", ["mother and baby"]),
        ("en", "GIFT SHOP", "gift shop", []),
        ("de", "HNO-Ambulanz", "H N O ambulanz", []),
        ("de", "Abt. Zi. 214", "abteilung zimmer 214", ["abteilung zimmer zwei 14"]),
    ],
)
def test_a_department_is_said_as_people_say_it(code, written, usual, others):
    first, *rest = (" ".join(saying) for saying in sayings(written, load_language(code)))
    assert first == usual
    assert set(others) <= set(rest)


@pytest.mark.parametrize("code", ["en", "de"])
def test_the_voice_can_say_every_letter(code):
    language = load_language(code)
    assert all(letter_ipa(letter, language).count("ˈ") == 1 for letter in language.letters)


@pytest.mark.parametrize("text", ["", "/", "---", "²³", "9" * 500, "ICU/" * 500, "東京 ẞ İ"])
def test_any_text_has_a_few_sayings_at_most(text):
    assert len(sayings(text, load_language("de"))) <= 6
