"""Makes sense of a header that its words alone do not explain, by the rows above and below it."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from namedial.db.folding import fold
from namedial.db.importing.readers.headers import read_header
from namedial.db.importing.readers.name_cells import PERHAPS, SURELY, likeness

Rows = Sequence[Sequence[str]]

_UNITS = re.compile(
    r"(name of )?(service|ward|unit|team|area|clinic|section|office|facility|place|amt|station|stelle)s?\b.*"
    r"|(department|dept|abteilung|bereich)s?\b.*"
)
_ABOUT_OTHERS = re.compile(
    r"manager|supervis|assist|secretar|spouse|emergency|\bby\b|reports|vertret|next of"
)
_LEAST_PEOPLE, _LEAST_FITTING = 0.3, 0.6  # shares of a column: sure people, and any name


def has_number_header(row: Sequence[str]) -> bool:
    return any(cell and (header := read_header(cell)) and header.role == "number" for cell in row)


def two_tiers(upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
    """One header of two rows, where "Telephone" spans "Office" and "Home"."""
    if not has_number_header(upper):
        return None
    titles, span, is_joined = [], "", False
    for above, below in zip_longest(upper, lower, fillvalue=""):
        span = above.strip() or span
        joins = bool(below.strip()) and has_number_header([span]) and has_number_header([f"{span} {below}"])
        titles.append(f"{span} {below}" if joins and span != below else below or above)
        is_joined |= joins and span != below and not re.search(r"\d\d", below)
    return titles if is_joined else None


def people_title(header: Sequence[str], below: Rows) -> str | None:
    """That of the column whose cells are most like people's names, whatever it says."""
    shares = {}
    for at, title in enumerate(header):
        if title.strip() and not _ABOUT_OTHERS.search(fold(title[:80])):
            scores = [likeness(row[at][:200]) for row in below if at < len(row) and row[at].strip()]
            if (
                scores
                and sum(score < 0 or score >= PERHAPS for score in scores) >= len(scores) * _LEAST_FITTING
            ):
                shares[title] = sum(score >= SURELY for score in scores) / len(scores)
    return max(
        (title for title in shares if shares[title] >= _LEAST_PEOPLE), key=shares.__getitem__, default=None
    )


def unit_title(header: Sequence[str]) -> str | None:
    """That of a column of wards, services or departments."""
    titles = (title for title in header if not has_number_header([title]))
    return next((title for title in titles if _UNITS.fullmatch(fold(title[:80]))), None)
