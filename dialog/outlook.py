"""What the rest of the search for a listing is expected to cost, after each thing that the line could ask."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from namedial.dialog import costs
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.state import Step

MOST_OFFERS = 3  # in a row: so a long list is never read out


class Inquiry(NamedTuple):
    """A question whose answer is a trait of the wanted listing."""

    step: Step
    trait: Trait
    effort: float  # in yes-or-no questions
    ease: float  # how often callers know the answer and we understand it

    @property
    def finds_others(self) -> bool:
        """Only a surname can find a listing that is no contender yet."""
        return self.trait is Trait.SURNAME


INQUIRIES = (
    Inquiry(Step.NAME, Trait.SURNAME, 1.2, 0.9),
    Inquiry(Step.SPELLING, Trait.SURNAME, 7.0, 0.95),
    Inquiry(Step.KEYS, Trait.SURNAME, 6.0, 0.95),
    Inquiry(Step.GIVEN, Trait.GIVEN, 1.1, 0.8),
    Inquiry(Step.GIVEN_SPELLING, Trait.GIVEN, 5.0, 0.8),
    Inquiry(Step.DEPARTMENT, Trait.DEPARTMENT, 1.1, 0.76),
    Inquiry(Step.LOCATION, Trait.LOCATION, 1.1, 0.75),
)


class Contender(NamedTuple):
    chance: float
    row: int
    traits: dict[Trait, int]


class Outlook(NamedTuple):
    """The posterior, as far as the choice of a question needs it. A cost is a sum over these chances."""

    contenders: Sequence[Contender]  # best first
    elsewhere: float = 0.0  # a listing that no turn has pointed to
    unlisted: float = 0.0
    operator: float = 0.0

    @property
    def listed(self) -> float:
        return sum(each.chance for each in self.contenders) + self.elsewhere

    @property
    def total(self) -> float:
        return self.listed + self.unlisted + self.operator

    def without(self, count: int) -> "Outlook":
        """Once the best contenders have been declined."""
        return self._replace(contenders=self.contenders[count:])

    def least(self, inquiries: Sequence[Inquiry], tries: int) -> float:
        """The cost of going on in the best way. `tries`: the failures that the caller has left."""
        if tries <= 0:
            return self.leaving()
        asking = (self.asking(inquiry, inquiries, tries) for inquiry in inquiries)
        return min(self.leaving(), self.confirming(inquiries, tries), *asking)

    def leaving(self) -> float:
        """Of giving the search up, and offering the operator."""
        return costs.QUESTION * self.total + costs.NEEDLESS_HANDOVER * self.listed

    def confirming(self, inquiries: Sequence[Inquiry], tries: int) -> float:
        if not self.contenders:
            return float("inf")
        wrong = self.total - self.contenders[0].chance
        after_no = self.without(1).least(inquiries, min(tries, MOST_OFFERS) - 1)
        return self.turn(1.0) + costs.WRONG_OFFER * wrong + after_no

    def asking(self, inquiry: Inquiry, inquiries: Sequence[Inquiry], tries: int) -> float:
        if not (ease := self._ease(inquiry)):
            return float("inf")
        others = [each for each in inquiries if each is not inquiry]
        answered = sum(part._roughly(others, tries) for part in self._parts(inquiry))
        # A surname finds the listings elsewhere. After a detail, someone unlisted is still offered a listing.
        answered += (
            costs.QUESTION * self.elsewhere if inquiry.finds_others else costs.WRONG_OFFER * self.unlisted
        )
        unanswered = self._roughly(others, tries)
        return self.turn(inquiry.effort) + ease * answered + (1 - ease) * unanswered

    def turn(self, effort: float) -> float:
        """Of putting one question about listings to whoever this caller is."""
        return effort * costs.QUESTION * self.total + costs.RUNAROUND * self.operator

    def _roughly(self, inquiries: Sequence[Inquiry], tries: int) -> float:
        """Like `least`, but a further question is taken to settle all that it can."""
        best = self.least((), tries)
        for inquiry in inquiries:
            found = self.elsewhere * inquiry.finds_others
            if len({each.traits[inquiry.trait] for each in self.contenders}) > 1:
                found += self.listed - self.elsewhere
            found *= self._ease(inquiry)
            missed = costs.NEEDLESS_HANDOVER * (self.listed - found)
            best = min(best, self.turn(inquiry.effort) + costs.QUESTION * self.total + missed)
        return best

    def _parts(self, inquiry: Inquiry) -> Iterator["Outlook"]:
        """What is left after each answer."""
        groups = defaultdict(list)
        for each in self.contenders:
            groups[each.traits[inquiry.trait]].append(each)
        yield from map(Outlook, groups.values())
        yield self._replace(contenders=(), elsewhere=0.0 if inquiry.finds_others else self.elsewhere)

    def _ease(self, inquiry: Inquiry) -> float:
        """A detail helps only where we have the surname right, and its bearers differ in it."""
        if inquiry.finds_others:
            return inquiry.ease
        surname = self.contenders[0].traits[Trait.SURNAME] if self.contenders else None
        bearers = [each for each in self.contenders if each.traits[Trait.SURNAME] == surname]
        if len({each.traits[inquiry.trait] for each in bearers}) < 2:
            return 0.0
        return inquiry.ease * sum(each.chance for each in bearers) / (self.listed or 1.0)
