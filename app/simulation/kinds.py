"""The kinds of simulated caller."""

from enum import StrEnum


class Callers(StrEnum):
    LISTED = "listed"
    UNLISTED = "unlisted"  # their surnames are taken off the list
    OTHER_GIVEN = "other-given"  # someone else bears the surname
    CORRECTING = "correcting"  # they ask for another name first, and then say no and their own
    REQUESTS = "requests"  # a synthetic voice asks for departments, extensions and a person
