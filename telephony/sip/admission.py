"""Who may call, and how often."""

import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from ipaddress import IPv4Address, IPv4Network

from namedial.telephony.settings import SipSettings

LOOPBACK = IPv4Network("127.0.0.0/8")
WARNING_SECONDS = 60.0  # between warnings, or a scanner would fill the log

log = logging.getLogger(__name__)


class Admission:
    def __init__(
        self,
        settings: SipSettings,
        outage: Callable[[], str | None],
        clock: Callable[[], float] = time.monotonic,
        admit: Callable[[], bool] = lambda: True,
    ) -> None:
        """`admit` is asked last. It says whether a call can be served in time, and then counts on it."""
        self.settings, self._outage, self._clock, self._admit = settings, outage, clock, admit
        self._recent: deque[tuple[float, str]] = deque()  # the last minute's calls
        self._calls_from: Counter[str] = Counter()
        self._next_warning: dict[str, float] = {}
        self.pbx_hosts: frozenset[str] = frozenset()
        self.lines = settings.lines
        self.draining = False
        self.refused: Counter[str] = Counter()

    def allows(self, host: str) -> bool:
        networks = self.settings.allowed_sources or (LOOPBACK, IPv4Network(self.settings.bind))
        if host in self.pbx_hosts or _within(host, networks):
            return True
        self.refuse("source", "Ignoring SIP from %s, which is not in sip.allowed_sources.", host)
        return False

    def refuse(self, reason: str, warning: str, *details: str) -> None:
        self.refused[reason] += 1
        self.warn(warning, *details)

    def warn(self, warning: str, *details: str) -> None:
        """Now and then."""
        if self._clock() >= self._next_warning.get(warning, 0.0):
            self._next_warning[warning] = self._clock() + WARNING_SECONDS
            log.warning(warning, *details)

    def outage(self) -> str | None:
        """Why no call at all can be taken, apart from being full."""
        return "draining" if self.draining else self._outage()

    def refusal(self, source: str, live_sources: Sequence[str]) -> str | None:
        """Why a new call cannot be taken. If it can, it counts towards the source's rate."""
        limits = self.settings.limits
        while self._recent and self._recent[0][0] <= self._clock() - 60:
            self._calls_from -= Counter([self._recent.popleft()[1]])
        if outage := self.outage():
            return outage
        if len(live_sources) >= self.lines:
            return "full"
        if limits.calls_per_source and live_sources.count(source) >= limits.calls_per_source:
            return "calls_per_source"
        if self._calls_from[source] >= limits.calls_per_minute:
            return "calls_per_minute"
        if not self._admit():
            return "overload"
        self._recent.append((self._clock(), source))
        self._calls_from[source] += 1
        return None


def _within(host: str, networks: Sequence[IPv4Network]) -> bool:
    address = IPv4Address(host)
    return any(address in network for network in networks)
