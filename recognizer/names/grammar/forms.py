"""The forms that an answer can take, and which of the grammar's costs each pays after each question."""

from enum import IntEnum
from functools import cache
from typing import NamedTuple

from namedial.recognizer.hearing import Command, Expect, Mode

# A form is a string of parts. S, G: the surname or the given name, said. s, g: spelled.
# p: the surname's first letters. w: "with" and some of its letters. U: a name said in an unknown way.
# X, x: a given name that no bearer of the surname has, said or spelled. M: any middle name or initial.
# Beside its mode and its order, a form pays for what is unusual in it.
SURNAME_FORMS = {
    **{"S": "", "s": "", "Ss": "", "Sp": "first_letters", "Sw": "hint"},
    **{"sS": "odd_order", "SS": "said_twice", "Us": "odd_order"},
}
GIVEN_FORMS = {"G": "", "g": "", "Gg": ""}
USUAL_FULL_FORMS = {
    **dict.fromkeys(("GS", "gs", "SG", "sg"), ""),
    **dict.fromkeys(("GSs", "SsG"), "surname_spelled_too"),
    **dict.fromkeys(("GSgs", "GgSs", "SsGg"), "both_spelled_too"),
    "Gs": "surname_only_spelled",
}
FULL_FORMS = {
    **USUAL_FULL_FORMS,
    **{"SGs": "surname_spelled_too", "sG": "surname_only_spelled"},
    **dict.fromkeys(("gS", "GgS", "gSs", "gsGS"), "odd_order"),
    **{"GSp": "first_letters", "GSw": "hint", "GMS": "middle_name"},
}
OTHER_GIVEN_FORMS = {form.replace("G", "X").replace("g", "x"): own for form, own in USUAL_FULL_FORMS.items()}
SPOKEN_PARTS = "SGUXM"
UNKNOWN_PARTS = "UXx"  # they are the same for every candidate

_ASKED_FOR = {
    Expect.SPELLING: "surname",
    Expect.GIVEN: "given",
    Expect.PLACE: "place",
    Expect.YES_NO: "yes_no",
}


class Shape(IntEnum):
    """The names that a candidate has."""

    SURNAME = 1
    GIVEN = 2
    FULL_NAME = 3
    OTHER_GIVEN = 4


def answer_cost(answer: str, expect: Expect) -> str:
    """The name of what this kind of answer costs after this kind of question."""
    if expect is Expect.NAME:
        return f"first_{answer}"
    if answer == _ASKED_FOR[expect]:
        return "asked_for"
    if answer == "full_name" and expect in (Expect.SPELLING, Expect.GIVEN):
        return "more_than_asked_for"
    return "unasked_name" if answer in ("surname", "full_name") else f"unasked_{answer}"


def command_costs(command: Command, expect: Expect) -> tuple[str, ...]:
    """Of a command that is the whole answer."""
    answer = "yes_no" if command in (Command.YES, Command.NO) else "command"
    return (answer_cost(answer, expect), *["greeting"] * (command is Command.GREETING))


class FormTree(NamedTuple):
    """Forms as a prefix tree. State 0 is the start; the step into state `i + 1` is `steps[i]`."""

    steps: list[tuple[int, str]]  # from which state, through which part
    ends: list[tuple[int, tuple[str, ...]]]  # a state, and the costs of the form that ends there


@cache
def form_tree(shape: Shape, expect: Expect, mode: Mode | None) -> FormTree:
    """With a `mode`, only that mode's forms."""
    forms, answer = {
        Shape.SURNAME: (SURNAME_FORMS, "surname"),
        Shape.GIVEN: (GIVEN_FORMS, "given"),
        Shape.FULL_NAME: (FULL_FORMS, "full_name"),
        Shape.OTHER_GIVEN: (OTHER_GIVEN_FORMS, "full_name"),
    }[shape]
    states, steps, ends = {"": 0}, [], []
    for form, unusual in forms.items():
        if mode not in (None, own := mode_of(form)):
            continue
        for length in range(1, len(form) + 1):
            if form[:length] not in states:
                states[form[:length]] = len(states)
                steps.append((states[form[: length - 1]], form[length - 1]))
        costs = [answer_cost(answer, expect), own.value, *filter(None, [unusual])]
        costs += ["surname_first"] * (answer == "full_name" and form[0] in "Ss")
        costs += ["unspelled"] * (expect is Expect.SPELLING and own is Mode.SPOKEN)
        ends.append((states[form], tuple(costs)))
    return FormTree(steps, ends)


def mode_of(form: str) -> Mode:
    spoken = sum(part in SPOKEN_PARTS for part in form)
    return Mode.SPOKEN if spoken == len(form) else Mode.BOTH if spoken else Mode.SPELLED
