"""Who is signed in. A restart forgets it."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from namedial.app.console.access.accounts import ConsoleAccount

SESSION_SECONDS = 12 * 3600
MAX_SESSIONS = 1000

Clock = Callable[[], float]


class Notice(NamedTuple):
    tone: str
    text: str
    link: tuple[str, str] | None = None  # an address and its text


@dataclass
class Session:
    account: ConsoleAccount
    ends: float
    csrf: str = field(default_factory=secrets.token_urlsafe)
    notice: Notice | None = None  # for the next page


class Sessions:
    def __init__(self, clock: Clock = time.monotonic) -> None:
        self._clock = clock
        self._open: dict[str, Session] = {}
        self._lock = threading.Lock()

    def begin(self, account: ConsoleAccount, earlier_key: str = "") -> tuple[str, Session]:
        """Ends the browser's earlier session. Returns the key for the cookie too."""
        key, session = secrets.token_urlsafe(), Session(account, self._clock() + SESSION_SECONDS)
        if (earlier := self.find(earlier_key)) and earlier.account == account:
            session.csrf = earlier.csrf  # so that the forms in its other tabs still work
        self.end(earlier_key)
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
