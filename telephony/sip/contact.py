"""How we stand with the PBX: when it was last heard, whether TLS with it works, and its certificate's end."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from namedial.telephony.sip.tls_session import Certificate
from namedial.telephony.sip.transport import Flow

FAILING_AFTER = 3  # handshakes in a row, so that one stray program raises no alarm
FORGOTTEN_SECONDS = 900.0
MOST_HOSTS = 256
OWN_AGENT = "namedial call"  # the User-Agent of the doctor and of `namedial call`, which are no PBX

_OURSELVES = re.compile(rb"\r\nUser-Agent: " + OWN_AGENT.encode() + rb"\r\n")


class FailedHandshakes(NamedTuple):
    """With one host, since its last message over TLS."""

    times: int
    host: str
    reason: str  # of the last
    last: float  # Unix time


@dataclass(frozen=True)
class PbxContact:
    heard: float | None = None  # Unix time
    failed: FailedHandshakes | None = None  # of the host with the most
    is_locked_out: bool = False  # handshakes keep failing, and nothing else comes over TLS
    own_certificate_ends: datetime | None = None
    pbx_certificate_ends: datetime | None = None  # the earliest, where there are several peers


class ContactLog:
    def __init__(self) -> None:
        self._contact = PbxContact()
        self._failed: dict[str, FailedHandshakes] = {}
        self._ends: dict[str, datetime] = {}
        self._failures_in_a_row = 0

    def hear(self, data: bytes, flow: Flow, certificate: Certificate | None, now: float) -> None:
        if b"SIP/2.0" not in data or _OURSELVES.search(data):
            return
        self._contact = replace(self._contact, heard=now)
        if flow.transport == "tls":
            self._failed.pop(flow.host, None)
            self._failures_in_a_row = 0
        if certificate and (flow.host in self._ends or len(self._ends) < MOST_HOSTS):
            self._ends[flow.host] = certificate.ends

    def fail(self, host: str, reason: str, now: float) -> None:
        self._failures_in_a_row += 1
        earlier = self._failed.pop(host, None)
        times = earlier.times if earlier and now - earlier.last < FORGOTTEN_SECONDS else 0
        self._failed[host] = FailedHandshakes(times + 1, host, reason, now)
        if len(self._failed) > MOST_HOSTS:
            del self._failed[next(iter(self._failed))]

    def contact(self, own: Certificate | None, now: float) -> PbxContact:
        recent = [each for each in self._failed.copy().values() if now - each.last < FORGOTTEN_SECONDS]
        failed = max(recent, default=None)
        return replace(
            self._contact,
            failed=failed,
            is_locked_out=bool(failed and min(failed.times, self._failures_in_a_row) >= FAILING_AFTER),
            own_certificate_ends=own.ends if own else None,
            pbx_certificate_ends=min(self._ends.copy().values(), default=None),
        )
