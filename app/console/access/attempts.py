"""Who has tried too often to sign in. A restart forgets it."""

import hmac
import math
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from limits import RateLimitItem, parse
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter

from namedial.app.console.access.accounts import LONGEST_NAME, ConsoleAccount

OF_A_PERSON = parse("5 per 5 minutes")  # one name from one address, or one known browser
OF_A_NAME = parse("20 per 5 minutes")  # higher, so that one address cannot lock an administrator out
IN_ALL = parse("200 per 5 minutes")


class TooManyAttempts(Exception):
    def __init__(self, wait_seconds: int) -> None:
        self.wait_seconds = wait_seconds


class Applicant(NamedTuple):
    name: str
    address: str
    browser: str = ""  # set if it has signed in by this name before

    def limits(self) -> list[tuple[RateLimitItem, str]]:
        """Its own first. None is on an address alone, which a whole team may share."""
        if self.browser:
            return [(OF_A_PERSON, f"browser {self.browser}")]
        name = self.name[: LONGEST_NAME + 1]
        return [(OF_A_PERSON, f"person {self.address} {name}"), (OF_A_NAME, f"name {name}"), (IN_ALL, "all")]


class SignInLimits:
    def __init__(self) -> None:
        self._failures = MovingWindowRateLimiter(MemoryStorage())
        self._one_at_a_time = threading.Lock()  # or many attempts at once would all pass the limits

    def attempt(
        self, applicant: Applicant, check: Callable[[], ConsoleAccount | None]
    ) -> ConsoleAccount | None:
        """What `check` finds. Raises `TooManyAttempts` without asking it."""
        self._refuse_if_over(applicant)  # at once, without waiting for others' passwords
        with self._one_at_a_time:
            self._refuse_if_over(applicant)
            if account := check():
                self._failures.clear(*applicant.limits()[0])
            else:
                for limit in applicant.limits():
                    self._failures.hit(*limit)
        return account

    def _refuse_if_over(self, applicant: Applicant) -> None:
        windows = (self._failures.get_window_stats(*limit) for limit in applicant.limits())
        if ends := [window.reset_time for window in windows if not window.remaining]:
            raise TooManyAttempts(max(1, math.ceil(max(ends) - time.time())))


def browser_mark(account: ConsoleAccount, browser: str) -> str:
    """For a cookie that shows that a browser has signed in before. A new password makes it worthless."""
    return f"{browser}.{hmac.digest(account.digest.encode(), browser.encode(), 'sha256').hex()}"


def known_browser(account: ConsoleAccount, mark: str) -> str:
    browser = mark.partition(".")[0]
    return browser if hmac.compare_digest(mark.encode(), browser_mark(account, browser).encode()) else ""
