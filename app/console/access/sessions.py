"""Who is signed in, and who has tried too often. A restart forgets both."""

import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from namedial.app.console.access.accounts import Account

SESSION_SECONDS = 12 * 3600
MAX_SESSIONS = 1000

WINDOW_SECONDS = 300
FAILURES_OF_AN_ADDRESS = 5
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

    def begin(self, account: Account) -> str:
        """Returns the key for the cookie."""
        key = secrets.token_urlsafe()
        with self._lock:
            if len(self._open) >= MAX_SESSIONS:
                del self._open[next(iter(self._open))]
            self._open[key] = Session(account, self._clock() + SESSION_SECONDS)
        return key

    def find(self, key: str) -> Session | None:
        session = self._open.get(key)
        return session if session and self._clock() < session.ends else None

    def end(self, key: str) -> None:
        with self._lock:
            self._open.pop(key, None)


class Attempts:
    """An attempt counts as failed until it is forgiven, so that many at once cannot pass the limit."""

    def __init__(self, clock: Clock = time.monotonic) -> None:
        self._clock = clock
        self._failed: deque[tuple[float, str, str]] = deque()
        self._lock = threading.Lock()

    def admit(self, address: str, name: str) -> int:
        """0 if this attempt may be made, or else the seconds to wait."""
        with self._lock:
            now = self._clock()
            while self._failed and self._failed[0][0] <= now - WINDOW_SECONDS:
                self._failed.popleft()
            tallies = (
                (FAILURES_OF_AN_ADDRESS, [time for time, where, _ in self._failed if where == address]),
                (FAILURES_OF_A_NAME, [time for time, _, who in self._failed if who == name]),
                (FAILURES_IN_ALL, [time for time, _, _ in self._failed]),
            )
            if oldest := [times[-limit] for limit, times in tallies if len(times) >= limit]:
                return math.ceil(max(oldest) + WINDOW_SECONDS - now)
            self._failed.append((now, address, name))
            return 0

    def forgive(self, address: str, name: str) -> None:
        with self._lock:
            self._failed = deque(each for each in self._failed if each[1:] != (address, name))
