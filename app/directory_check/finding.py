"""One thing that will go wrong, with its remedy."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from hashlib import blake2b

from pydantic import computed_field

from namedial.db.listings.listing import Listing

NAMED_LISTINGS = 4  # in a finding's text; its ids have them all

# With their headings. Within a severity, findings come in this order.
KINDS = {
    "attendant": "No listings",
    "route": "Routes",
    "rota": "Rotas",
    "no_such_number": "Unknown to the PBX",
    "dial_plan": "Refused numbers",
    "odd_number": "Numbers in doubt",
    "command": "Like a command",
    "namesakes": "Namesakes",
    "sounds_alike": "Sound alike",
    "odd_name": "Odd names",
    "no_number": "No number",
    "hours": "Opening hours",
    "pronunciation": "Guessed pronunciations",
}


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
    remedy: str  # doing this ends the finding; it quotes the labels of a listing's form
    listing_ids: tuple[int, ...] = ()

    @computed_field  # type: ignore[prop-decorator]
    @cached_property
    def key(self) -> str:
        """By which it is dismissed, for as long as it says the same."""
        return blake2b(f"{self.severity} {self.text} {self.listing_ids}".encode(), digest_size=6).hexdigest()


def ids(listings: Sequence[Listing]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(each.id for each in listings))


def named(listings: Sequence[Listing]) -> str:
    names = [f"{each.name} (#{each.id})" for each in dict.fromkeys(listings)]
    if len(names) > NAMED_LISTINGS:
        names[NAMED_LISTINGS - 1 :] = [f"{len(names) - NAMED_LISTINGS + 1:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
