"""One posterior over what the caller wants: a listing, someone unlisted, the operator, help, or nothing yet.

Which name is wanted is a product of what each turn said. Beside each listed person stands a stranger: someone
unlisted of the same surname. The stranger beside row `r` is row `~r`. A surname fits both, and a given name,
a title or a department tells them apart.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.dialog.directory.indexing import Trait
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.directory.tables import NO_MATCHES, Matches, Rows
from namedial.recognizer.hearing import OTHER_GIVEN_ODDS, UNLISTED_PRIOR

UNLISTED_ODDS = UNLISTED_PRIOR / (1 - UNLISTED_PRIOR)
WORTH_NOTING = 0.2  # of all listings' mass, for the candidates to say what kind of listing is wanted


def priors(rows: Rows, directory: Directory) -> NDArray[np.float64]:
    """Those of the listings sum to 1. Where a listing has no given name, no one can be told from it."""
    listed = np.where(rows < 0, ~rows, rows)
    has_given = directory.traits[Trait.GIVEN][listed] >= 0
    return directory.priors[listed] * np.where(rows < 0, OTHER_GIVEN_ODDS * has_given, 1.0)


def strangers(matches: Matches) -> Matches:
    return Matches(~matches.rows, matches.fits)


class Clue(NamedTuple):
    """How likely one observation is for each listing. Only the ratios matter."""

    matches: Matches  # rows in order
    others: float  # for every listing that is not among the matches
    strangers: float  # likewise
    unlisted: float  # for someone whose surname no listing has

    def weakened(self, power: float) -> "Clue":
        matches, *rest = self
        return Clue(Matches(matches.rows, matches.fits**power), *(fit**power for fit in rest))

    def of(self, rows: Rows) -> NDArray[np.float64]:
        """`rows` are in order and include the matches."""
        fits = np.where(rows < 0, self.strangers, self.others)
        fits[np.searchsorted(rows, self.matches.rows)] = self.matches.fits
        return fits


class Ranking(NamedTuple):
    """The listings that any turn pointed to, best first, given that a name is wanted."""

    rows: Rows
    probabilities: NDArray[np.float64]
    strangers: Matches  # the listings beside which they stand, and their probabilities
    elsewhere: float  # any other listing; what is still missing to 1 is someone unlisted

    def top(self, count: int) -> list[tuple[int, float]]:
        return list(zip(self.rows[:count].tolist(), self.probabilities[:count].tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Belief:
    """`emergency` comes first: `operator`, `nothing` and `named` share the case that there is none."""

    evidence: Clue = Clue(NO_MATCHES, 1.0, 1.0, 1.0)  # noqa: RUF009 (a tuple)
    declined: frozenset[int] = frozenset()
    emergency: float = 0.0
    operator: float = 0.0  # the caller asks for a person, or for something that no listing serves
    nothing: float = 1.0  # no request has been made
    alarm: float = 1.0  # the prior odds of an emergency, against those of any call

    @property
    def named(self) -> float:
        """The probability that a listing is wanted, or someone unlisted."""
        return max(1.0 - self.operator - self.nothing, 0.0)

    @property
    def candidates(self) -> Rows:
        """The listings that any turn pointed to, in order."""
        rows = self.evidence.matches.rows
        return rows[rows >= 0]

    def given(self, clue: Clue) -> "Belief":
        old = self.evidence
        rows = Matches.best_of([old.matches, clue.matches]).rows
        matches = Matches(rows, old.of(rows) * clue.of(rows))
        rest = (old.others * clue.others, old.strangers * clue.strangers, old.unlisted * clue.unlisted)
        return replace(self, evidence=Clue(matches, *rest))

    def requested(self, name: float, operator: float = 0.0) -> "Belief":
        """After a turn that asked for these. As far as it asked for neither, the former request stands."""
        rest = max(1.0 - name - operator, 0.0)
        return replace(self, operator=operator + rest * self.operator, nothing=rest * self.nothing)

    def without(self, rows: Iterable[int], directory: Directory) -> "Belief":
        """The listings are not wanted, so all else is that much likelier."""
        after = replace(self, declined=self.declined | set(rows))
        kept = after._masses(directory)[2] / self._masses(directory)[2]
        total = self.operator + self.nothing + self.named * kept
        return replace(after, operator=self.operator / total, nothing=self.nothing / total)

    def without_operator(self) -> "Belief":
        rest = 1.0 - self.operator
        return replace(self, operator=0.0, nothing=min(self.nothing / rest, 1.0) if rest > 1e-6 else 1.0)

    def afresh(self) -> "Belief":
        """Forget everything but what the caller has denied."""
        return Belief(declined=self.declined, alarm=self.alarm)

    def loosened(self, share: float, directory: Directory) -> "Belief":
        """With the chance `share`, the caller now wants someone else than in the turns so far."""
        scale = (1 - share) * (1 + OTHER_GIVEN_ODDS + UNLISTED_ODDS) / self._masses(directory)[2]
        matches, *rest = self.evidence
        mixed = Matches(matches.rows, matches.fits * scale + share)
        return replace(self, evidence=Clue(mixed, *(fit * scale + share for fit in rest)))

    def doubted(self, share: float, directory: Directory) -> "Belief":
        """So that someone unlisted keeps at least this probability, however well the turns agree.

        Turns that mishear a name do so alike, which a product of their evidence cannot know.
        """
        total, unlisted = self._masses(directory)[2], self.evidence.unlisted
        least = (total - unlisted * UNLISTED_ODDS) * share / (1 - share) / UNLISTED_ODDS
        return replace(self, evidence=self.evidence._replace(unlisted=max(unlisted, least)))

    def ranking(self, directory: Directory) -> Ranking:
        (rows, masses), elsewhere, total = self._masses(directory)
        order = np.argsort(-masses, kind="stable")
        rows, probabilities = rows[order], masses[order] / total
        listed = rows >= 0
        unlisted = Matches(~rows[~listed], probabilities[~listed])
        return Ranking(rows[listed], probabilities[listed], unlisted, elsewhere / total)

    def is_about_services(self, directory: Directory) -> bool:
        """Whether the turns pointed to departments more than to people, be they declined or not."""
        (rows, masses), _, total = replace(self, declined=frozenset())._masses(directory)
        listed = rows >= 0
        services = float(masses[listed] @ directory.is_service[rows[listed]])
        return services > max(masses[listed].sum() / 2, WORTH_NOTING * total)

    def _masses(self, directory: Directory) -> tuple[Matches, float, float]:
        """Of the matches that were not declined, of all other listings, and of everyone."""
        (rows, fits), others, other_strangers, unlisted = self.evidence
        shares = priors(rows, directory)
        elsewhere = others * max(1.0 - float(shares[rows >= 0].sum()), 0.0)
        unknown = other_strangers * max(OTHER_GIVEN_ODDS - shares[rows < 0].sum(), 0.0)
        unknown += unlisted * UNLISTED_ODDS
        offered = ~np.isin(rows, list(self.declined))
        masses = (shares * fits)[offered]
        return Matches(rows[offered], masses), elsewhere, float(masses.sum() + elsewhere + unknown)
