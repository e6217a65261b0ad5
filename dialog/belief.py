"""One belief over the listings for the whole call: a product of what each turn said."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.dialog.directory.lookup import Directory
from namedial.dialog.directory.tables import NO_MATCHES, Matches, Rows

UNLISTED_PRIOR = 0.1  # the share of callers who want someone we do not have


class Clue(NamedTuple):
    """How likely one observation is for each listing. Only the ratios matter."""

    matches: Matches  # rows in order
    others: float  # for every listing that is not among the matches
    unlisted: float

    def weakened(self, power: float) -> "Clue":
        matches = Matches(self.matches.rows, self.matches.fits**power)
        return Clue(matches, self.others**power, self.unlisted**power)

    def of(self, rows: Rows) -> NDArray[np.float64]:
        """`rows` are in order and include the matches."""
        fits = np.full(len(rows), self.others)
        fits[np.searchsorted(rows, self.matches.rows)] = self.matches.fits
        return fits


class Ranking(NamedTuple):
    """The listings that any turn pointed to, best first. What the probabilities lack of 1 is anyone else."""

    rows: Rows
    probabilities: NDArray[np.float64]

    def top(self, count: int) -> list[tuple[int, float]]:
        return list(zip(self.rows[:count].tolist(), self.probabilities[:count].tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Belief:
    evidence: Clue = Clue(NO_MATCHES, 1.0, 1.0)  # noqa: RUF009 (a tuple)
    declined: frozenset[int] = frozenset()

    def given(self, clue: Clue) -> "Belief":
        old = self.evidence
        rows = Matches.best_of([old.matches, clue.matches]).rows
        matches = Matches(rows, old.of(rows) * clue.of(rows))
        return replace(self, evidence=Clue(matches, old.others * clue.others, old.unlisted * clue.unlisted))

    def without(self, *rows: int) -> "Belief":
        return replace(self, declined=self.declined | set(rows))

    def afresh(self) -> "Belief":
        """Forget everything but who was declined."""
        return Belief(declined=self.declined)

    def ranking(self, directory: Directory) -> Ranking:
        matches, others, unlisted = self.evidence
        priors = directory.priors[matches.rows]
        elsewhere = others * max(1.0 - priors.sum(), 0.0) + unlisted * UNLISTED_PRIOR / (1 - UNLISTED_PRIOR)
        offered = ~np.isin(matches.rows, list(self.declined))
        masses = (priors * matches.fits)[offered]
        order = np.argsort(-masses, kind="stable")
        return Ranking(matches.rows[offered][order], masses[order] / (masses.sum() + elsewhere))
