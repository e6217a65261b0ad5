"""The pjsua2 processes, as the exchange sees them. The application's supervisor keeps them running."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, Protocol

from namedial.telephony.sip.link import Note
from namedial.telephony.sip.setup import Setup


class Child(Protocol):
    first_start: asyncio.Future[None]
    restarts: int

    def send(self, *note: Any) -> None: ...
    async def close(self) -> None: ...


class Supervisor(Protocol):
    def start(
        self,
        name: str,
        module: str,
        first_note: Callable[[], Note],
        heard: Callable[[Note], None],
        lost: Callable[[], None],
    ) -> Child:
        """On its loop: run a module, and again whenever that dies or hangs."""

    def run(self, work: Coroutine[Any, Any, None]) -> None:
        """From another thread: wait for a coroutine on its loop."""

    def soon(self, function: Callable[[], object]) -> None: ...


class Process:
    """A place in the pool, filled by one process after another. `port` is 0 while none is up."""

    def __init__(
        self,
        supervisor: Supervisor,
        setup: Setup,
        heard: Callable[["Process", Note], None],
        lost: Callable[["Process"], None],
    ) -> None:
        self.setup, self._heard, self._lost = setup, heard, lost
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

    def _hear(self, note: Note) -> None:
        if note[0] == "ready":
            self.port = note[1]
        self._heard(self, note)

    def _lose(self) -> None:
        self._lost(self)
        self.port = 0
