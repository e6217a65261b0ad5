import pytest

from namedial.dialog.events import KeyMayBeLost
from namedial.recognizer.hearing import Command

KEYS = str.maketrans("abcdefghijklmnopqrstuvwxyz", "22233344455566677778889999")


@pytest.mark.parametrize(
    ("typed", "number"),
    [
        ("yu", "2040"),
        ("oshaughnessy", "2041"),
        ("o1shaugh", "2041"),
        ("muellerschoen", "2042"),
        ("mullerschon", "2042"),
        ("muellerschon", "2042"),
        ("lukasiewicz", "2043"),
        ("vanderlinden", "0042"),
        ("linden", "0042"),
        ("smithw", "2012"),
        ("williamsm", "2012"),
        ("billsmith", "2012"),
        ("novak", "+13035550132"),
        ("radio", "3001"),
    ],
)
def test_names_are_keyed_whole_or_begun_and_in_either_order(call, typed, number):
    call.presses(typed.translate(KEYS) + "#")
    assert call.is_put_through_to(number)


def test_a_pause_ends_keys_as_pound_does(call):
    call.presses("63937")
    assert len(call.transcript) == 1
    call.waits()
    assert call.is_put_through_to("2001")


def test_a_whole_name_comes_before_a_longer_one_that_it_begins(call):
    call.presses("533#")
    assert call.hears("Kim Lee")


def test_keys_add_to_what_was_heard(call):
    call.says({"Meyer": 0.33, "Schmidt": 0.33, "Lee": 0.33})
    call.presses("6#")
    assert call.hears("Anna Meyer")


def test_keys_answer_the_question_for_the_given_name(call):
    call.spells({"Smith": 0.99})
    call.presses("945#")
    assert call.is_put_through_to("2012")


def test_speech_between_keys_adds_to_them(call):
    call.presses("6")
    call.says({"Meyer": 0.5, "Lee": 0.45})
    call.presses("#")
    assert call.hears("Anna Meyer")


@pytest.mark.parametrize("extension", ["2002", "0042", "5100"])
def test_a_listed_extension_is_put_through_at_any_step(call, extension):
    call.says({"Schmidt": 0.8})
    call.presses(extension + "#")
    assert call.is_put_through_to(extension)


@pytest.mark.parametrize("keys", ["7777#", "19995551234#", "4001#", "1#"])
def test_other_digits_are_never_dialled(call, keys):
    call.presses(keys)
    assert set(call.dialled) <= {"100"}
    assert not call.hears("Vance")


def test_one_is_yes_and_two_is_no(call):
    call.says({"Meyer": 0.55, "Maier": 0.4})
    call.presses("2")
    call.waits()
    assert call.hears("Jon Maier")
    call.presses("1")
    call.waits()
    assert call.is_put_through_to("2002")


@pytest.mark.parametrize("before", ["", "639", "63937#"])
def test_zero_reaches_the_operator_even_if_extensions_begin_with_it(call, before):
    call.presses(before + "0")
    call.waits()
    assert call.dialled == ["100"]


def test_star_starts_over_and_pound_repeats(call):
    call.spells({"Smith": 0.99})
    call.presses("#")
    assert call.transcript[-1] == "What is the first name?"
    call.presses("56*")
    assert call.hears("Let's start over.") and not call.state.keys


def test_the_operator_can_be_asked_for_between_keys(call):
    call.presses("63")
    call.says(Command.OPERATOR)
    assert call.dialled == ["100"]


@pytest.mark.parametrize(
    ("keys", "reply"), [("2033#", "I don't have that extension."), ("9999#", "no such extension or name.")]
)
def test_an_extension_that_is_not_listed_is_no_misspelled_name(call, keys, reply):
    call.presses(keys)
    assert call.hears(reply) and not call.hears("last name")


@pytest.mark.parametrize("news", ["before", "after"])
@pytest.mark.parametrize(
    ("keys", "question", "number"),
    [("911#", "Is this an emergency?", "5555"), ("710", "Would you like the operator?", "100")],
)
def test_a_route_is_confirmed_where_a_key_may_have_been_lost(hospital, news, keys, question, number):
    call = hospital()
    if news == "before":
        call.happens(KeyMayBeLost())
        call.presses(keys.rstrip("#") + "#")
        assert not call.dialled
    else:
        call.presses(keys)
        call.happens(KeyMayBeLost())
    assert call.transcript[-1] == f"{question} Say yes or press 1. Say no or press 2."
    call.presses("1#")
    assert call.actions[-1].number == number


def test_a_caller_who_denies_that_route_may_key_again(hospital):
    call = hospital()
    call.happens(KeyMayBeLost())
    call.presses("911#2#4018#")
    assert call.is_put_through_to("4018") and len(call.dialled) == 1
