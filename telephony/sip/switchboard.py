"""What a server starts to answer SIP calls: it hands each one to the engine as a `Line`, in a thread."""

import asyncio
import importlib.util
import logging
import os
import threading
import time
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass
from typing import Any, Self

from namedial.telephony.errors import TelephonyError
from namedial.telephony.line import Caller, Line
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.admission import Admission
from namedial.telephony.sip.exchange import Exchange
from namedial.telephony.sip.transport import bind

STALLED_SECONDS = 10.0
FAREWELL_SECONDS = 10.0  # for the engine to store its calls once they are hung up

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LiveCall:
    caller: Caller
    started: float  # Unix time
    state: str  # talking, held, transferring or bridged


@dataclass(frozen=True)
class Status:
    lines: int
    calls: tuple[LiveCall, ...]
    registration: str  # off, trying, registered, or "failed: " and the PBX's answer
    draining: bool
    processes: int  # that are up
    restarts: int
    answered: int
    refused: Mapping[str, int]  # by reason


class Switchboard:
    """Binds its port at once, so that a taken one is reported before anything slow is loaded.

    `converse` is called for each answered call, which is hung up when it returns or raises. While
    `working` is false or `converse` has fallen far behind, calls and OPTIONS get 503.
    """

    def __init__(
        self,
        settings: SipSettings,
        converse: Callable[[Line], None],
        working: Callable[[], bool] = lambda: True,
    ) -> None:
        _check_platform()
        self._settings, self._converse = settings, converse
        self._password = settings.account.secret() if settings.account else ""
        self._sockets = bind(str(settings.bind), settings.port)
        self.address = f"{settings.bind}:{settings.port}"
        if not (settings.bind.is_loopback or settings.allowed_sources or settings.account):
            log.warning("Only this machine may call. Put your PBX's address into sip.allowed_sources.")
        self._admission = Admission(settings, lambda: working() and not self._stalled())
        self._exchange = Exchange(settings, self._admission, self._answer)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="sip", daemon=True)
        self._conversations: set[threading.Thread] = set()
        self._answered = 0

    def start(self) -> None:
        """Returns when calls can be answered."""
        self._thread.start()
        try:
            self._run(self._exchange.open(*self._sockets, self._password))
        except BaseException:
            self.close()
            raise

    def status(self) -> Status:
        lines, processes = list(self._exchange.lines.values()), self._exchange.processes
        return Status(
            lines=self._settings.lines,
            calls=tuple(LiveCall(line.caller, line.started, line.state) for line in lines),
            registration=self._exchange.registration,
            draining=self._admission.draining,
            processes=sum(process.port != 0 for process in processes),
            restarts=sum(process.restarts for process in processes),
            answered=self._answered,
            refused=dict(self._admission.refused),
        )

    def drain(self) -> None:
        """Refuse new calls, and wait for the others to end or for `limits.drain_seconds`."""
        self._admission.draining = True
        if not self._thread.is_alive():
            return
        self._loop.call_soon_threadsafe(self._exchange.unregister)
        deadline = time.monotonic() + self._settings.limits.drain_seconds
        while self._exchange.forwarder.live and time.monotonic() < deadline:
            time.sleep(0.05)

    def close(self) -> None:
        """Hang up, and end the processes."""
        if self._thread.is_alive():
            self._run(self._exchange.close())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
        self._loop.close()
        for each in self._sockets:
            each.close()
        deadline = time.monotonic() + FAREWELL_SECONDS
        for conversation in list(self._conversations):
            conversation.join(max(0.0, deadline - time.monotonic()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _stalled(self) -> bool:
        """One call that lags may be stuck by itself. If all do, the engine is hung or overloaded."""
        backlogs = [line.backlog for line in self._exchange.lines.values() if line.state == "talking"]
        return len(backlogs) > 1 and min(backlogs) > STALLED_SECONDS

    def _answer(self, line: Line) -> None:
        self._answered += 1
        conversation = threading.Thread(target=self._hold_conversation, args=[line], name="call", daemon=True)
        self._conversations.add(conversation)
        conversation.start()

    def _hold_conversation(self, line: Line) -> None:
        try:
            self._converse(line)
        except Exception:
            log.exception("The call %s failed.", line.caller.call_id)
        finally:
            line.hang_up()
            self._conversations.discard(threading.current_thread())


def _check_platform() -> None:
    if os.name != "posix":
        raise TelephonyError("Answering calls needs Linux or macOS. On Windows, use WSL or a container.")
    if importlib.util.find_spec("pjsua2") is None:
        raise TelephonyError(
            "Answering calls needs pjsua2, which has wheels for Python 3.11 and 3.12 on x86-64 Linux and on "
            "macOS. Use one of those, or install your own build of PJSIP's Python module."
        )
