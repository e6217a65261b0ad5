"""Who is signed in, and who has tried too often. A restart forgets both."""

import hmac
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from namedial.app.console.access.accounts import Account

SESSION_SECONDS = 12 * 3600
MAX_SESSIONS = 1000

WINDOW_SECONDS = 300
FAILURES_OF_A_PERSON = 5  # one name from one address, or one known browser
FAILURES_OF_A_NAME = 20  # higher, so that one address cannot lock an administrator out
FAILURES_IN_ALL = 200

Clock = Callable[[], float]


@dataclass
class Session:
    account: Account
    ends: float
    csrf: str = field(default_factory=secrets.token_urlsafe)
    notice: tuple[str, str] | None = None  # a tone and a text, for the next page


class Sessions:
    def __init__(self, clock: Clock = time.monotonic) -> None:
        self._clock = clock
        self._open: dict[str, Session] = {}
        self._lock = threading.Lock()

    def begin(self, account: Account) -> tuple[str, Session]:
        """Returns the key for the cookie too."""
        key, session = secrets.token_urlsafe(), Session(account, self._clock() + SESSION_SECONDS)
        with self._lock:
            if len(self._open) >= MAX_SESSIONS:
                del self._open[next(iter(self._open))]
            self._open[key] = session
        return key, session

    def find(self, key: str) -> Session | None:
        session = self._open.get(key)
        return session if session and self._clock() < session.ends else None

    def end(self, key: str) -> None:
        with self._lock:
            self._open.pop(key, None)


class Attempt(NamedTuple):
    name: str
    address: str
    browser: str = ""  # set if it has signed in by this name before


class Attempts:
    """An attempt counts as failed until it is forgiven, so that many at once cannot pass the limit.

    No limit is on an address alone, which a whole team may share. A known browser answers only for itself.
    """

    def __init__(self, clock: Clock = time.monotonic) -> None:
        self._clock = clock
        self._failed: deque[tuple[float, Attempt]] = deque()
        self._lock = threading.Lock()

    def admit(self, attempt: Attempt) -> int:
        """0 if this attempt may be made, or else the seconds to wait."""
        with self._lock:
            now = self._clock()
            while self._failed and self._failed[0][0] <= now - WINDOW_SECONDS:
                self._failed.popleft()
            alike = [(time, each) for time, each in self._failed if each.browser == attempt.browser]
            tallies = (
                (FAILURES_OF_A_PERSON, [time for time, each in alike if attempt.browser or each == attempt]),
                (FAILURES_OF_A_NAME, [time for time, each in alike if each.name == attempt.name]),
                (FAILURES_IN_ALL, [time for time, _ in alike]),
            )
            if oldest := [times[-limit] for limit, times in tallies if len(times) >= limit]:
                return math.ceil(max(oldest) + WINDOW_SECONDS - now)
            self._failed.append((now, attempt))
            return 0

    def forgive(self, attempt: Attempt) -> None:
        with self._lock:
            self._failed = deque(each for each in self._failed if each[1] != attempt)


def browser_mark(account: Account, browser: str) -> str:
    """For a cookie that shows that a browser has signed in before. A new password makes it worthless."""
    return f"{browser}.{hmac.digest(account.digest.encode(), browser.encode(), 'sha256').hex()}"


def known_browser(account: Account, mark: str) -> str:
    browser = mark.partition(".")[0]
    return browser if hmac.compare_digest(mark.encode(), browser_mark(account, browser).encode()) else ""
