"""Decide whether one more call can be served in time, from what calls cost and what the workers get done.

A call is charged when it is admitted, seconds before its caller speaks, so a burst counts before its cost
arrives. Callers of a burst also speak together. So a call fits only if, for every earlier moment, the calls
admitted since then could be worked off in the time since then and `SPREAD_SECONDS` more.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from namedial.app.engine.metering import Usage

# Set from the CPU of the callers of benchmarks/calls.py. Check a change with its `burst` and `overload`.
SPREAD_SECONDS = 7.5  # over which a call's work can lie, between the caller's first word and our replies
UTILIZATION = 0.7  # of the workers' speed that a lasting load may take, so that a burst's backlog clears
TRIALS_A_CALL = 6.5  # what a call with speech costs, against the trial turn that a worker times at its start

LEAST_COST = 0.1  # seconds of CPU
FIRST_GUESS_CALLS = 5  # how many measured calls the trial turn counts for
REMEMBERED_CALLS = 40
HORIZON_SECONDS = 60.0
UNANSWERED_SECONDS = 2.0  # after which an admitted call that has not been answered is taken to be gone


@dataclass(eq=False)
class Charge:
    """One admitted call."""

    admitted: float
    usage: Usage = Usage()  # noqa: RUF009 (a tuple)
    over: bool = False


class Budget:
    def __init__(self, trial_cpu: Callable[[], float], clock: Callable[[], float] = time.monotonic) -> None:
        self._trial_cpu, self._clock = trial_cpu, clock
        self._charges: deque[Charge] = deque()  # the oldest first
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
        owed = cost
        for charge in reversed(self._charges):
            usage = charge.usage
            is_settled = charge.over or (usage.keyed and not usage.spoke)
            owed += usage.cpu if is_settled else max(cost, usage.cpu)
            if owed > speed * (SPREAD_SECONDS + UTILIZATION * (now - charge.admitted)):
                return False
        return True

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
        while self._charges and self._charges[0].admitted < now - HORIZON_SECONDS:
            self._charges.popleft()
