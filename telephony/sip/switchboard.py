"""What a server starts to answer SIP calls: each one's audio comes on a socket of its own."""

import importlib.util
import logging
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

from namedial.telephony.errors import TelephonyError
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.admission import Admission
from namedial.telephony.sip.contact import PbxContact
from namedial.telephony.sip.exchange import Answered, CallOnLine, Exchange
from namedial.telephony.sip.pool import ChildStarter
from namedial.telephony.sip.transport import Ports

CHANGEABLE = ("allowed_sources", "outside_sources", "inside_callers", "dial_plan")  # without a restart

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Status:
    lines: int
    calls: tuple[CallOnLine, ...]
    registration: str  # off, trying, registered, or "failed: " and the PBX's answer
    draining: bool
    processes: int  # that are up
    restarts: int
    answered: int
    refused: Mapping[str, int]  # by reason
    contact: PbxContact


class Switchboard:
    """Binds its ports at once, so that a taken one is reported before anything slow is loaded.

    `answered` is given each call and its socket, for a `SipLine`, and must return at once. If that socket is
    closed before `hang_up`, it is given the call once more, as `resumed`. So it is if the
    media process dies. While `refusal` gives a reason, calls and OPTIONS get 503.
    """

    def __init__(
        self,
        settings: SipSettings,
        supervisor: ChildStarter,
        answered: Answered,
        refusal: Callable[[], str | None] = lambda: None,
        admit: Callable[[], bool] = lambda: True,
    ) -> None:
        _check_platform()
        self._settings, self._supervisor = settings, supervisor
        self._password = settings.account.secret() if settings.account else ""
        self._ports = Ports(settings)
        self.address = f"{settings.bind}:{settings.port}"
        if not (settings.bind.is_loopback or settings.allowed_sources or settings.account):
            log.warning("Only this machine may call. Put your PBX's address into sip.allowed_sources.")
        self._admission = Admission(settings, lambda: refusal() or self._exchange.outage(), admit=admit)
        self._exchange = Exchange(settings, self._admission, answered)
        self._open = False

    def start(self) -> None:
        """Returns when calls can be answered."""
        self._open = True
        try:
            self._supervisor.run(self._exchange.open(self._supervisor, self._ports, self._password))
        except BaseException:
            self.close()
            raise

    def apply(self, settings: SipSettings) -> None:
        """Take over those that are `CHANGEABLE`."""
        changes = {name: getattr(settings, name) for name in CHANGEABLE}
        self._admission.settings = self._settings.model_copy(update=changes)

    def status(self) -> Status:
        certificates = self._ports.certificates
        return Status(
            lines=self._settings.lines,
            calls=self._exchange.live_calls(),
            registration=self._exchange.registration,
            draining=self._admission.draining,
            restarts=self._exchange.restarts,
            processes=self._exchange.processes_up,
            answered=self._exchange.answered,
            refused=dict(self._admission.refused),
            contact=self._exchange.contacts.contact(certificates.own if certificates else None, time.time()),
        )

    def drain(self) -> None:
        """Refuse new calls, and wait for the others to end or for `limits.drain_seconds`."""
        self._admission.draining = True
        if not self._open:
            return
        self._supervisor.soon(self._exchange.unregister)
        deadline = time.monotonic() + self._settings.limits.drain_seconds
        while self._exchange.forwarder.live and time.monotonic() < deadline:
            time.sleep(0.05)

    def close(self) -> None:
        """Hang up, and end the processes."""
        if self._open:
            self._open = False
            self._supervisor.run(self._exchange.close())
        self._ports.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _check_platform() -> None:
    if os.name != "posix":
        raise TelephonyError("Answering calls needs Linux or macOS. On Windows, use WSL or a container.")
    if importlib.util.find_spec("pjsua2") is None:
        raise TelephonyError(
            "Answering calls needs pjsua2, which has wheels for Python 3.11 and 3.12 on x86-64 Linux and on "
            "macOS. Use one of those, or install your own build of PJSIP's Python module."
        )
