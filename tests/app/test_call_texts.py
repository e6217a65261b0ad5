import pytest

from namedial.app.commands.call import with_letters_apart


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Jon Maier, M A I E R", "Jon Maier, M, A, I, E, R"),
        ("m ü double l e r.", "m, ü double l, e, r."),
        ("It's a Mr O'Brien I'd like", "It's a Mr O'Brien I'd like"),
    ],
)
def test_the_scripted_caller_spells_letter_by_letter(text, said):
    assert with_letters_apart(text) == said
