"""Start, watch and restart the lasting child processes: SIP, media, engines and the console.

Each has one `Link` to us. It says ("ready", ...) when it can work, ("failed", reason) if it never will, and
("alive",) every second. It ends when told ("close",) or when the link closes, however we end.
"""

import asyncio
import logging
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, Self, TypeVar

from namedial.app.runtime.process import ChildFailed, early_end, start_process
from namedial.telephony.sip.link import Link, Note

# Checks come once a second. They are counted, not timed, so that a stall of our own condemns no child.
SILENT_CHECKS = 8
STARTING_CHECKS = 120
RESTART_SECONDS = 1.0  # after a child that never came up
EXIT_SECONDS = 5.0

T = TypeVar("T")

log = logging.getLogger(__name__)


class Child:
    """A place that one process after another fills. It is used on the supervisor's loop only."""

    def __init__(
        self,
        name: str,
        module: str,
        first_note: Callable[[], Note],
        heard: Callable[[Note], None],
        lost: Callable[[], None],
        silent_checks: int,
    ) -> None:
        self.name, self._module, self._silent_checks = name, module, silent_checks
        self._first_note, self._heard, self._lost = first_note, heard, lost
        self._loop = asyncio.get_running_loop()
        self.first_start: asyncio.Future[None] = self._loop.create_future()
        self.up = self.closing = False
        self.restarts = self._silent = 0
        self._last_note = 0.0
        self._link: Link | None = None
        self._spawn()

    @property
    def silent_seconds(self) -> float:
        return self._loop.time() - self._last_note

    def send(self, *note: Any) -> None:
        if self._link:
            self._link.put(*note)
            self._flush()

    def check(self) -> None:
        self._silent += 1
        patience = self._silent_checks if self.up else STARTING_CHECKS
        if self._link and self._silent > patience:
            log.error("%s does not answer, and is killed.", self.name)
            self.kill()

    def kill(self) -> None:
        """Another takes its place."""
        self._process.kill()

    async def close(self) -> None:
        self.closing = True
        self.first_start.cancel()
        self.send("close")
        deadline = self._loop.time() + (EXIT_SECONDS if self.up else 0)
        while self._link and self._loop.time() < deadline:
            await asyncio.sleep(0.01)
        if self._link:
            self._reap()

    def _spawn(self) -> None:
        if self.closing:
            return
        try:
            self._process, ours = start_process(self._module)
        except OSError as error:
            self._fail(f"{self.name} cannot be started: {error.strerror}.")
            self._loop.call_later(RESTART_SECONDS, self._spawn)
            return
        self._link, self._silent = Link(ours), 0
        self._loop.add_reader(ours, self._read)
        self.send(*self._first_note())

    def _flush(self) -> None:
        assert self._link
        self._link.flush()
        if self._link.unsent:
            self._loop.add_writer(self._link.socket, self._flush)
        else:
            self._loop.remove_writer(self._link.socket)

    def _read(self) -> None:
        assert self._link
        try:
            notes = self._link.take()
        except EOFError:
            self._reap()
            return
        self._silent, self._last_note = 0, self._loop.time()
        for note in notes:
            if note[0] == "failed":
                self._fail(f"{self.name} does not start: {note[1]}")
            elif note[0] == "ready":
                self.up = True
                if not self.first_start.done():
                    self.first_start.set_result(None)
            self._heard(note)

    def _fail(self, message: str) -> None:
        if not self.first_start.done():
            self.closing = True
            self.first_start.set_exception(ChildFailed(message))
        elif not self.closing:
            log.error("%s Another takes its place.", message)

    def _reap(self) -> None:
        assert self._link
        self._loop.remove_reader(self._link.socket)
        self._loop.remove_writer(self._link.socket)
        self._link.socket.close()
        self._link = None
        self._process.kill()
        self._fail(early_end(self.name, self._process.wait()))
        self._loop.call_later(0 if self.up else RESTART_SECONDS, self._spawn)
        self.restarts += not self.closing
        self.up = False
        self._lost()


class Supervisor:
    """A context manager, with the one thread on which all links and the SIP port are served."""

    def __init__(self) -> None:
        self.loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self.loop.run_forever, name="supervisor", daemon=True)
        self._children: list[Child] = []
        self._closed = False

    def __enter__(self) -> Self:
        self._thread.start()
        self.loop.call_soon_threadsafe(self._check)
        return self

    def __exit__(self, *_: object) -> None:
        self.run(self._close())
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()

    def start(
        self,
        name: str,
        module: str,
        first_note: Callable[[], Note],
        heard: Callable[[Note], None],
        lost: Callable[[], None] = lambda: None,
        silent_checks: int = SILENT_CHECKS,
    ) -> Child:
        """On the loop. `name` begins a sentence."""
        if self._closed:
            raise ChildFailed(f"{name} was not started, as the server is stopping.")
        self._children.append(child := Child(name, module, first_note, heard, lost, silent_checks))
        return child

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """From another thread: what a coroutine gives on the loop."""
        return asyncio.run_coroutine_threadsafe(work, self.loop).result()

    def soon(self, function: Callable[..., object], *arguments: Any) -> None:
        """From another thread, without waiting."""
        with suppress(RuntimeError):  # the loop is closed, and the children are gone
            self.loop.call_soon_threadsafe(function, *arguments)

    def _check(self) -> None:
        self._children = [child for child in self._children if child.up or not child.closing]
        for child in self._children:
            child.check()
        self.loop.call_later(1.0, self._check)

    async def _close(self) -> None:
        self._closed = True
        await asyncio.gather(*(child.close() for child in self._children))
        waiting = asyncio.all_tasks() - {asyncio.current_task()}
        for task in waiting:
            task.cancel()
        await asyncio.gather(*waiting, return_exceptions=True)
