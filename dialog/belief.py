"""One belief over the listings for the whole call: a product of what each turn said.

Beside each listed person stands a stranger: someone unlisted of the same surname. The stranger beside row `r`
is row `~r`. A surname fits both, and a given name, a title or a department tells them apart.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.dialog.directory.indexing import Trait
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.directory.tables import NO_MATCHES, Matches, Rows
from namedial.recognizer.hearing import OTHER_GIVEN_ODDS, UNLISTED_PRIOR

UNLISTED_ODDS = UNLISTED_PRIOR / (1 - UNLISTED_PRIOR)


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
    """The listings that any turn pointed to, best first. What the probabilities lack of 1 is anyone else."""

    rows: Rows
    probabilities: NDArray[np.float64]
    strangers: Matches  # the listings beside which they stand, and their probabilities

    def top(self, count: int) -> list[tuple[int, float]]:
        return list(zip(self.rows[:count].tolist(), self.probabilities[:count].tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Belief:
    evidence: Clue = Clue(NO_MATCHES, 1.0, 1.0, 1.0)  # noqa: RUF009 (a tuple)
    declined: frozenset[int] = frozenset()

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

    def without(self, *rows: int) -> "Belief":
        return replace(self, declined=self.declined | set(rows))

    def afresh(self) -> "Belief":
        """Forget everything but who was declined."""
        return Belief(declined=self.declined)

    def loosened(self, share: float, directory: Directory) -> "Belief":
        """With the chance `share`, the caller now wants someone else than in the turns so far."""
        scale = (1 - share) * (1 + OTHER_GIVEN_ODDS + UNLISTED_ODDS) / self._masses(directory)[1]
        matches, *rest = self.evidence
        mixed = Matches(matches.rows, matches.fits * scale + share)
        return replace(self, evidence=Clue(mixed, *(fit * scale + share for fit in rest)))

    def ranking(self, directory: Directory) -> Ranking:
        (rows, masses), total = self._masses(directory)
        order = np.argsort(-masses, kind="stable")
        rows, probabilities = rows[order], masses[order] / total
        listed = rows >= 0
        return Ranking(rows[listed], probabilities[listed], Matches(~rows[~listed], probabilities[~listed]))

    def _masses(self, directory: Directory) -> tuple[Matches, float]:
        """Of the matches that were not declined, and of all."""
        (rows, fits), others, other_strangers, unlisted = self.evidence
        shares = priors(rows, directory)
        elsewhere = (
            others * max(1.0 - shares[rows >= 0].sum(), 0.0)
            + other_strangers * max(OTHER_GIVEN_ODDS - shares[rows < 0].sum(), 0.0)
            + unlisted * UNLISTED_ODDS
        )
        offered = ~np.isin(rows, list(self.declined))
        masses = (shares * fits)[offered]
        return Matches(rows[offered], masses), float(masses.sum() + elsewhere)
