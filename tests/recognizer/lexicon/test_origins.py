import numpy as np
import pytest

from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.origins import load_origins, origin_of
from namedial.recognizer.names.grammar.name_list import build_name_list

EN = load_language("en")


def ways(name):
    spoken = build_name_list([name], np.zeros(1), {}, EN).spoken
    said = np.split(spoken.symbols, spoken.starts[1:-1])
    return {" ".join(EN.phones[p] for p in way): w for way, w in zip(said, spoken.weights, strict=True)}


@pytest.mark.parametrize(
    ("name", "phones"),
    [
        ("Llorenna", "Y AO R EH N AX"),
        ("Teixeira", "T EY SH EH R AX"),
        ("Krylov", "K R IY L AO F"),
        ("Qian", "CH AA N"),
        ("Weissmann", "V AY S M AX N"),
        ("Jaramillo", "HH AA R AA M IH Y OW"),
    ],
)
def test_a_name_can_be_said_as_its_own_language_has_it(name, phones):
    assert ways(name)[phones] <= max(ways(name).values())


def test_an_english_name_gets_no_foreign_reading():
    assert list(ways("Smith")) == ["S M IH TH"]
    assert origin_of("baker", EN) is None


def test_the_origins_use_only_the_languages_phones():
    assert {p for origin in load_origins(EN) for way in origin.sounds for p in way} <= set(EN.phones)
