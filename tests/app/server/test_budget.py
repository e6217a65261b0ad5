"""Admission, on a clock of the test's own. Two cores give 1.8 s of CPU a second, and a call takes 0.5 s."""

import pytest

from namedial.app.engine.metering import Usage
from namedial.app.server.budget import TRIALS_A_CALL, Budget

SPEED, COST = 1.8, 0.5


class Crowd:
    def __init__(self, trial_cpu=COST / TRIALS_A_CALL):
        self.now, self.live = 0.0, []
        self.budget = Budget(lambda: trial_cpu, lambda: self.now)

    def calls(self, count, seconds, usage=None, known_after=10.0):
        """How many are admitted. Each ends with `usage`, so long after it began."""
        admitted = 0
        for _ in range(count):
            self.now += seconds / count
            while self.live and self.live[0].admitted < self.now - known_after:
                self.live[0].usage = usage or Usage(COST, spoke=True)
                self.budget.settle(self.live.pop(0))
            if self.budget.fits(SPEED):
                self.budget.admit()
                self.live.append(self.budget.answer())
                admitted += 1
        return admitted


def test_thirty_callers_within_three_seconds_are_admitted_just_after_a_start():
    assert Crowd().calls(30, 3) == 30


def test_a_larger_burst_counts_before_any_of_its_cost_has_arrived():
    assert 30 <= Crowd().calls(90, 9) <= 35


def test_a_slow_machine_admits_fewer_from_its_first_call():
    assert Crowd(trial_cpu=3 * COST / TRIALS_A_CALL).calls(90, 9) <= 17


def test_invites_that_are_not_answered_yet_count_and_those_that_never_are_do_not():
    crowd, admitted = Crowd(), 0
    while crowd.budget.fits(SPEED):
        crowd.budget.admit()
        admitted += 1
    crowd.now += 2.5
    assert admitted == 30 and crowd.calls(admitted, 0.1) == admitted


def test_a_lasting_overload_gets_less_than_the_cores_carry():
    admitted = Crowd().calls(3000, 300)
    assert 0.45 < admitted * COST / (300 * SPEED) < 0.55


def test_a_lasting_overload_never_gets_a_second_burst():
    crowd = Crowd()
    first, *later = (crowd.calls(100, 10) for _ in range(20))
    assert max(later) - min(later) <= 1 and max(later) < first


@pytest.mark.parametrize("cpu", [0.02, 0.2], ids=["the name was said before", "the voice makes it"])
def test_callers_who_press_keys_are_not_refused_just_after_a_start(cpu):
    assert Crowd().calls(90, 9, Usage(cpu, keyed=True), known_after=1.5) == 90


def test_cheap_calls_do_not_make_room_for_a_burst_of_speech():
    crowd = Crowd()
    crowd.calls(200, 60, Usage(0.02, keyed=True), known_after=1.5)
    assert crowd.calls(90, 9) <= 50


def test_the_first_guess_gives_way_to_what_calls_really_cost():
    crowd = Crowd()
    crowd.calls(40, 200, Usage(2.0, spoke=True))
    assert crowd.budget.cost == 2.0
