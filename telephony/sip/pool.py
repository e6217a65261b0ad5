"""The pjsua2 processes, as the exchange sees them. The application's supervisor keeps them running."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, Protocol

from namedial.telephony.settings import Account, SipSettings
from namedial.telephony.sip.link import Note
from namedial.telephony.sip.setup import Login, Setup


class SupervisedChild(Protocol):
    first_start: asyncio.Future[None]
    restarts: int

    def send(self, *note: Any) -> None: ...
    async def close(self) -> None: ...


class ChildStarter(Protocol):
    def start(
        self,
        name: str,
        module: str,
        first_note: Callable[[], Note],
        heard: Callable[[Note], None],
        lost: Callable[[], None],
        silent_checks: int = ...,
    ) -> SupervisedChild:
        """On its loop: run a module, and again whenever that dies or hangs."""

    def run(self, work: Coroutine[Any, Any, None]) -> None:
        """From another thread: wait for a coroutine on its loop."""

    def soon(self, function: Callable[[], object]) -> None: ...


def setups(settings: SipSettings, password: str, forwarder_port: int) -> list[Setup]:
    """All processes can answer a challenge, and the first registers."""
    account = settings.account
    return [
        Setup(
            forwarder_port=forwarder_port,
            slots=settings.calls_per_process,
            lines=settings.lines_per_process,
            bind="" if settings.bind.is_unspecified else str(settings.bind),
            port=settings.port,
            tls_files=settings.tls.files,
            login=_login(account, password, registers=index == 0) if account else None,
        )
        for index in range(settings.processes)
    ]


def _login(account: Account, password: str, registers: bool) -> Login:
    expires = account.expires if account.extension and registers else 0
    return Login(account.server, account.user, account.auth_user or account.user, password, expires)


class Process:
    """A place in the pool, filled by one process after another. `port` is 0 while none is up.

    pjsua2 can wait only for its own sockets, so `wake` must send that port a datagram.
    """

    def __init__(
        self,
        supervisor: ChildStarter,
        setup: Setup,
        heard: Callable[["Process", Note], None],
        lost: Callable[["Process"], None],
        wake: Callable[[int], object],
    ) -> None:
        self.setup, self._heard, self._lost, self._wake = setup, heard, lost, wake
        self.port = 0
        self.child = supervisor.start(
            "A SIP process",
            "namedial.telephony.sip.worker",
            lambda: ("setup", self.setup),
            self._hear,
            self._lose,
        )

    def send(self, *note: Any) -> None:
        self.child.send(*note)
        if self.port:
            self._wake(self.port)

    async def close(self) -> None:
        asyncio.get_running_loop().call_soon(self.send, "wake")  # once it has been told
        await self.child.close()

    def _hear(self, note: Note) -> None:
        if note[0] == "ready":
            self.port = note[1]
        self._heard(self, note)

    def _lose(self) -> None:
        self._lost(self)
        self.port = 0
