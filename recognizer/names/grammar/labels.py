"""What the marks on a path mean. A label is a kind and a number, packed into one integer."""

from enum import IntEnum
from typing import Any

from namedial.recognizer.hearing import Command

COMMANDS = list(Command)
KINDS = 32


class Kind(IntEnum):
    # A name, with its index. In a joint model: the start of that part.
    SPOKEN_SURNAME = 0
    SPELLED_SURNAME = 1
    SPOKEN_GIVEN = 2
    SPELLED_GIVEN = 3
    PLACE = 4
    COMMAND = 5
    FILLER = 6  # a pause, or words that carry nothing
    GARBAGE = 7  # the end of an unknown word
    PART_END = 8
    LETTER = 9
    PHONE = 10
    TITLE = 11
    WORD = 12  # the end of a common word
    SLIP = 13  # a wrong, missing or extra letter
    DIGITS = 14  # the number is "1" and then the digits, so that zeros at their start are kept
    MIDDLE_NAME = 15  # its end
    PAID = 16  # the number of a receipt, which holds the arc's own label: see `prices.py`
    # The last mark of a whole answer.
    CANDIDATE = 17
    ONLY_COMMAND = 18
    ONLY_PLACE = 19
    ONLY_NUMBER = 20
    SENTENCE = 21  # with no name in it
    NOTHING = 22


SPOKEN = (Kind.SPOKEN_SURNAME, Kind.SPOKEN_GIVEN)
SPELLED = (Kind.SPELLED_SURNAME, Kind.SPELLED_GIVEN)


def label(kind: Kind, number: Any = 0) -> Any:
    """`number` may be an array."""
    return number * KINDS + int(kind)


def said(command: Command) -> int:
    """The label of a command that comes with another answer."""
    return label(Kind.COMMAND, COMMANDS.index(command))


def unpack(packed: Any) -> tuple[Any, Any]:
    """Kind and number."""
    return packed % KINDS, packed // KINDS
