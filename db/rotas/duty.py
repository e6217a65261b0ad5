"""Whom a role leads to at a moment. These are values, so a call never waits for a database or a calendar."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from math import inf
from typing import NamedTuple


class Lapse(StrEnum):
    """Why a role leads to nobody."""

    GAP = "gap"
    UNKNOWN = "unknown"  # the rota names someone who is not listed, or is hidden
    AMBIGUOUS = "ambiguous"  # or who could be several people
    OVERLAP = "overlap"  # or several people for the very same time
    NO_NUMBER = "no_number"  # or who lacks the number that the role names
    STALE = "stale"  # the calendar has not been read for too long


class DutyNumber(NamedTuple):
    """To be dialled, and never said."""

    number: str
    label: str = ""  # "mobile", "pager" or "home"; empty for a desk number
    accept_by_key: bool = False  # the person's listing or the role's asks for it
    name: str = ""  # the person's, for the console
    listing_id: int = 0


class Stretch(NamedTuple):
    """A time with one answer. Times are seconds since 1970."""

    starts: float
    ends: float
    holder: DutyNumber | Lapse
    written: str = ""  # the rota's own words for the person
    listing_ids: tuple[int, ...] = ()  # those whom a lapse is about


@dataclass(frozen=True)
class Rota:
    stretches: tuple[Stretch, ...] = ()  # in order, and apart
    second: "Rota | None" = None  # the second in line

    @classmethod
    def always(cls, holder: DutyNumber | Lapse, second: "Rota | None" = None) -> "Rota":
        return cls((Stretch(-inf, inf, holder),), second)

    def stretch(self, moment: datetime) -> Stretch:
        time = moment.timestamp()
        index = bisect_right(self.stretches, time, key=lambda stretch: stretch.starts) - 1
        is_within = index >= 0 and time < self.stretches[index].ends
        return self.stretches[index] if is_within else Stretch(time, inf, Lapse.GAP)

    def holder(self, moment: datetime) -> DutyNumber | Lapse:
        return self.stretch(moment).holder

    def numbers(self, moment: datetime) -> tuple[DutyNumber, ...]:
        """To try in turn, before the operator. After a lapse only a person can tell who has the duty."""
        if isinstance(first := self.holder(moment), Lapse):
            return ()
        later = self.second.numbers(moment) if self.second else ()
        return (first, *(each for each in later if each.number != first.number))


Rotas = Mapping[str, Rota]  # by the identity of the role's listing
Duties = Mapping[str, tuple[DutyNumber, ...]]  # likewise


def duties(rotas: Rotas, moment: datetime) -> Duties:
    return {identity: rota.numbers(moment) for identity, rota in rotas.items()}
