"""One thing that will go wrong, with its remedy."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from namedial.db.listings.listing import Listing

NAMED_LISTINGS = 4  # in a finding's text; its ids have them all


class Severity(StrEnum):
    """Worst first."""

    FAULT = "fault"  # callers will fail, or reach the wrong place
    WARNING = "warning"  # some will
    HINT = "hint"  # worth a look


@dataclass(frozen=True)
class Finding:
    severity: Severity
    kind: str
    text: str
    remedy: str
    listing_ids: tuple[int, ...] = ()


def ids(listings: Sequence[Listing]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(each.id for each in listings))


def named(listings: Sequence[Listing]) -> str:
    names = [f"{each.name} (#{each.id})" for each in dict.fromkeys(listings)]
    if len(names) > NAMED_LISTINGS:
        names[NAMED_LISTINGS - 1 :] = [f"{len(names) - NAMED_LISTINGS + 1:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
