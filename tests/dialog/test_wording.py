import pytest

from namedial.dialog.language import language_codes, load_language
from namedial.dialog.wording import Wording, slots
from namedial.recognizer.hearing import Command


@pytest.mark.parametrize("code", language_codes())
def test_every_language_has_every_prompt_and_each_begins_with_fixed_words(code):
    english, prompts = load_language("en").prompts, load_language(code).prompts
    assert {name: slots(text) for name, text in prompts.items()} == {
        name: slots(text) for name, text in english.items()
    }
    assert not any(text.startswith("{") for text in prompts.values())


def test_a_german_call_is_german_throughout(dial):
    call = dial(language="de")
    call.spells({"Meyer": 0.99}, Command.NUMBER)
    assert call.hears("Die Nummer von Anna Meyer ist zwo null, null eins. Soll ich Sie verbinden?")


def test_prompts_can_be_replaced(dial):
    call = dial(prompts={"greeting": "Mercy Hospital.", "connecting": "Ringing {name} {now."})
    assert call.transcript[0].startswith("Mercy Hospital. Say or spell")
    call.spells({"Meyer": 0.99})
    assert call.hears("Ringing Anna Meyer {now.")


@pytest.mark.parametrize(
    ("number", "read"),
    [
        ("7", "seven"),
        ("0042", "zero zero four two"),
        ("12345", "one two three, four five"),
        ("3035550132", "three zero three, five five five, zero one three two"),
        ("+999123", "plus, nine nine nine, one two three"),
        ("sip:desk12@pbx.example;transport=tcp", "desk, one two, at, pbx, dot, example"),
    ],
)
def test_numbers_are_read_digit_by_digit_in_groups(number, read):
    assert Wording(load_language("en")).number(number) == read


def test_spelling_back_names_punctuation():
    assert Wording(load_language("en")).letters("O'Bri-en") == "O, apostrophe, B, R, I, hyphen, E, N"


@pytest.mark.parametrize(
    "names",
    [("Meyer", "Maier", "Mayr"), ("Schmidt", "Schmitt"), ("Clark", "Clarke", "Klark"), ("Knight", "Night")],
)
def test_homophones_share_an_outline(names):
    outline = load_language("en").outline
    assert len(set(map(outline, names))) == 1
    assert outline(names[0]) != outline("Leeds")
