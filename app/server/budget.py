"""Decide whether one more call can be served in time, from what calls cost and what the workers get done.

A call is charged when it is admitted, seconds before its caller speaks, so a burst counts before its cost
arrives. Callers of a burst also speak together. So the charges fill a leaky bucket, which holds
`SPREAD_SECONDS` of the workers' time and drains at `UTILIZATION` of their speed. A charge begins to drain
only after `LEAD_SECONDS`, as no work can be done for a caller who has not spoken yet.
"""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from namedial.app.engine.metering import Usage

# Set from the CPU of the callers of benchmarks/calls.py. Check a change with its `burst` and `overload`.
SPREAD_SECONDS = 8.5  # over which a call's work can lie, between the caller's first word and our replies
UTILIZATION = 0.5  # of the workers' speed that a lasting load may take, so that a burst's backlog clears
LEAD_SECONDS = 8.0  # from a call's start to the end of the caller's first answer
TRIALS_A_CALL = 6.0  # what a call with speech costs, against the trial turn that a worker times at its start

LEAST_COST = 0.1  # seconds of CPU
FIRST_GUESS_CALLS = 5  # how many measured calls the trial turn counts for
REMEMBERED_CALLS = 40
HORIZON_SECONDS = 60.0  # after which a charge is no longer revised
UNANSWERED_SECONDS = 2.0  # after which an admitted call that has not been answered is taken to be gone


@dataclass(eq=False)
class Charge:
    """One admitted call."""

    admitted: float
    usage: Usage = Usage()  # noqa: RUF009 (a tuple)
    over: bool = False

    @property
    def is_settled(self) -> bool:
        """Whether little more work is to come."""
        return self.over or (self.usage.keyed and not self.usage.spoke)

    def share(self, cost: float) -> float:
        """Seconds of CPU, given the `cost` of a usual call."""
        return self.usage.cpu if self.is_settled else max(cost, self.usage.cpu)


class _Backlog(NamedTuple):
    """Of the calls that were admitted until a time."""

    owed: float = 0.0  # seconds of CPU
    until: float = -math.inf

    def later(self, until: float, speed: float, more: float = 0.0) -> "_Backlog":
        """What has overflowed is not owed: that work was done, if late, or left out."""
        left = min(self.owed, SPREAD_SECONDS * speed) - UTILIZATION * speed * (until - self.until)
        return _Backlog(max(0.0, left) + more, until)


class Budget:
    def __init__(self, trial_cpu: Callable[[], float], clock: Callable[[], float] = time.monotonic) -> None:
        self._trial_cpu, self._clock = trial_cpu, clock
        self._charges: deque[Charge] = deque()  # the oldest first
        self._backlog = _Backlog()  # before them
        self._unanswered: deque[Charge] = deque()
        self._costs: deque[float] = deque(maxlen=REMEMBERED_CALLS)  # of ended calls with speech

    @property
    def cost(self) -> float:
        """Seconds of CPU that a caller who speaks is expected to take."""
        guessed = max(FIRST_GUESS_CALLS - len(self._costs) / 2, 0)
        total = guessed * TRIALS_A_CALL * self._trial_cpu() + sum(self._costs)
        return max(total / (guessed + len(self._costs)), LEAST_COST)

    @property
    def unanswered(self) -> int:
        self._forget()
        return len(self._unanswered)

    def fits(self, speed: float) -> bool:
        """`speed`: the seconds of CPU that all workers together get in a second."""
        self._forget()
        now, cost = self._clock(), self.cost
        while self._charges and self._charges[0].admitted < now - HORIZON_SECONDS:
            charge = self._charges.popleft()
            self._backlog = self._backlog.later(charge.admitted, speed, charge.share(cost))
        backlog, coming = self._backlog, cost
        for charge in self._charges:
            if charge.admitted < now - LEAD_SECONDS:
                backlog = backlog.later(charge.admitted, speed, charge.share(cost))
            elif not charge.is_settled:
                coming += charge.share(cost)
        return backlog.later(now - LEAD_SECONDS, speed).owed + coming <= SPREAD_SECONDS * speed

    def admit(self) -> None:
        self._charges.append(charge := Charge(self._clock()))
        self._unanswered.append(charge)

    def answer(self) -> Charge:
        """The charge for a call that begins now. Its owner keeps the usage up to date."""
        if not self.unanswered:
            self.admit()
        return self._unanswered.popleft()

    def settle(self, charge: Charge) -> None:
        charge.over = True
        if charge.usage.spoke:
            self._costs.append(charge.usage.cpu)

    def _forget(self) -> None:
        now = self._clock()
        while self._unanswered and self._unanswered[0].admitted < now - UNANSWERED_SECONDS:
            self._unanswered.popleft().over = True
