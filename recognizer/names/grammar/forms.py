"""The forms that an answer can take, and how likely each is after each kind of question."""

from enum import IntEnum
from functools import cache
from math import log
from typing import NamedTuple

from namedial.recognizer.hearing import Command, Expect, Mode

# A form is a string of parts. S, G: the surname or the given name, said. s, g: spelled.
# p: the surname's first letters. w: "with" and some of its letters. U: a name said in an unknown way.
# X, x: a given name that no bearer of the surname has, said or spelled. M: any middle name or initial.
SURNAME_FORMS = {"S": 0.4, "s": 0.25, "Ss": 0.3, "Sp": 0.01, "Sw": 0.01, "sS": 0.01, "SS": 0.002, "Us": 0.003}
GIVEN_FORMS = {"G": 0.6, "g": 0.2, "Gg": 0.2}
FULL_FORMS = {
    **{"GS": 0.35, "gs": 0.15, "GSs": 0.12, "GSgs": 0.05, "GgSs": 0.05, "Gs": 0.03, "gS": 0.005},
    **{"SG": 0.05, "sg": 0.03, "SGs": 0.01, "SsG": 0.02, "SsGg": 0.02, "sG": 0.005},
    **{"GgS": 0.005, "gSs": 0.005, "gsGS": 0.005, "GSp": 0.005, "GSw": 0.005, "GMS": 0.01},
}
OTHER_GIVEN_FORMS = {
    form.replace("G", "X").replace("g", "x"): share for form, share in FULL_FORMS.items() if share >= 0.02
}
LIKELIER_GREETING = 3.0  # than another command
SPOKEN_PARTS = "SGUXM"
UNKNOWN_PARTS = "UXx"  # they are the same for every candidate


class Shape(IntEnum):
    """The names that a candidate has."""

    SURNAME = 1
    GIVEN = 2
    FULL_NAME = 3
    OTHER_GIVEN = 4


class Odds(NamedTuple):
    """Log probabilities of what an answer holds."""

    surname: float
    given: float
    full_name: float
    place: float
    unspelled: float  # added to a form with no letters in it
    yes_no: float
    other_command: float
    number: float
    sentence: float

    def command(self, command: Command) -> float:
        if command in (Command.YES, Command.NO):
            return self.yes_no
        return self.other_command + LIKELIER_GREETING * (command is Command.GREETING)


ODDS = {
    Expect.NAME: Odds(-0.5, -8.0, -1.0, -2.0, 0.0, -9.5, -6.0, -3.0, 0.0),
    Expect.SPELLING: Odds(-0.2, -8.0, -2.0, -3.5, -2.0, -7.0, -6.0, -9.0, -4.0),
    Expect.GIVEN: Odds(-4.0, -0.3, -2.0, -4.0, 0.0, -6.0, -5.0, -7.0, -4.0),
    Expect.PLACE: Odds(-4.0, -5.0, -4.0, -0.3, 0.0, -6.0, -5.0, -7.0, -4.0),
    Expect.YES_NO: Odds(-5.0, -7.0, -5.0, -5.0, 0.0, -0.8, -5.0, -7.0, -4.0),
}


class FormTree(NamedTuple):
    """Forms as a prefix tree. State 0 is the start; the step into state `i + 1` is `steps[i]`."""

    steps: list[tuple[int, str]]  # from which state, through which part
    ends: list[tuple[int, float]]  # state and log probability


@cache
def form_tree(shape: Shape, expect: Expect, mode: Mode | None) -> FormTree:
    """With a `mode`, only that mode's forms."""
    odds = ODDS[expect]
    forms, weight = {
        Shape.SURNAME: (SURNAME_FORMS, odds.surname),
        Shape.GIVEN: (GIVEN_FORMS, odds.given),
        Shape.FULL_NAME: (FULL_FORMS, odds.full_name),
        Shape.OTHER_GIVEN: (OTHER_GIVEN_FORMS, odds.full_name),
    }[shape]
    states, steps, ends = {"": 0}, [], []
    for form, share in forms.items():
        if mode not in (None, mode_of(form)):
            continue
        for length in range(1, len(form) + 1):
            if form[:length] not in states:
                states[form[:length]] = len(states)
                steps.append((states[form[: length - 1]], form[length - 1]))
        ends.append((states[form], weight + log(share) + odds.unspelled * (mode_of(form) is Mode.SPOKEN)))
    return FormTree(steps, ends)


def mode_of(form: str) -> Mode:
    spoken = sum(part in SPOKEN_PARTS for part in form)
    return Mode.SPOKEN if spoken == len(form) else Mode.BOTH if spoken else Mode.SPELLED
