"""Start, watch and restart every child process: SIP, engines, the console and builds.

Each has one `Link` to us. It says ("ready", ...) when it can work, ("failed", reason) if it never will, and
("alive",) every second. It ends when told ("close",) or when the link closes, however we end.
"""

import asyncio
import logging
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, Self, TypeVar

from namedial.app.errors import InputError
from namedial.telephony.sip.link import Link, Note

# Checks come once a second. They are counted, not timed, so that a stall of our own condemns no child.
SILENT_CHECKS = 8
STARTING_CHECKS = 120
RESTART_SECONDS = 1.0  # after a child that never came up
EXIT_SECONDS = 5.0
_ENVIRONMENT = {
    "ORT_DISABLE_TELEMETRY": "1",
    "HF_HUB_DISABLE_TELEMETRY": "1",
    "OPENBLAS_NUM_THREADS": "1",  # a worker is meant for one core
    # glibc would give each call's thread a heap, and fault in the pages of each large array anew.
    "MALLOC_ARENA_MAX": "2",
    "MALLOC_MMAP_THRESHOLD_": str(16 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(32 << 20),
}

T = TypeVar("T")

log = logging.getLogger(__name__)


class ChildFailed(InputError):
    """A process did not start, or ended without its answer."""


class Child:
    """A place that one process after another fills. It is used on the supervisor's loop only."""

    def __init__(
        self,
        name: str,
        module: str,
        first_note: Callable[[], Note],
        heard: Callable[[Note], None],
        lost: Callable[[], None],
        silent_checks: int | None,
    ) -> None:
        self.name, self._module, self._silent_checks = name, module, silent_checks
        self._first_note, self._heard, self._lost = first_note, heard, lost
        self._loop = asyncio.get_running_loop()
        self.first_start: asyncio.Future[None] = self._loop.create_future()
        self.up = self.closing = False
        self.restarts = self._silent = 0
        self._link: Link | None = None
        self._spawn()

    def send(self, *note: Any) -> None:
        if self._link:
            self._link.put(*note)
            self._flush()

    def check(self) -> None:
        self._silent += 1
        patience = self._silent_checks if self.up else STARTING_CHECKS
        if self._link and self._silent_checks and patience and self._silent > patience:
            log.error("%s does not answer, and is killed.", self.name)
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
            ours, theirs = socket.socketpair()
            with theirs:
                # Standard output is for results, and pjsua2 prints before its log level applies.
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", self._module, str(theirs.fileno())],
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    env=_ENVIRONMENT | os.environ,
                )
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
        self._silent = 0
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
        status = self._process.wait()
        advice = " It may have run out of memory." if status == -9 else ""
        self._fail(f"{self.name} ended early, with status {status}.{advice}")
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
        silent_checks: int | None = SILENT_CHECKS,
    ) -> Child:
        """On the loop. `name` begins a sentence. With no `silent_checks` it is never taken for hung."""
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

    async def apart(self, function: Callable[..., T], *arguments: Any) -> T:
        """What `function` returns in a process of low priority, or the ValueError that it raises there."""
        name = f"The process for {function.__name__}"
        answers: list[Note] = []

        def heard(note: Note) -> None:
            if note[0] == "ready":
                child.closing = True
                answers.append(note[1:])

        # The arguments may hold passwords, so they do not go on the command line.
        child = self.start(
            name, "namedial.app.runtime.job", lambda: ("run", function, arguments), heard, silent_checks=None
        )
        try:
            await child.first_start
        finally:
            await child.close()
        result, error = answers[0]
        if error:
            # Not by its constructor, whose parameters pickle would have to guess.
            kind, error_arguments, attributes = error
            raised = kind.__new__(kind, *error_arguments)
            vars(raised).update(attributes)
            raise raised
        return result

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


def run_apart(function: Callable[..., T], *arguments: Any) -> T:
    """`Supervisor.apart`, for a process that has no supervisor: heavy work must not hold its interpreter."""
    with Supervisor() as supervisor:
        return supervisor.run(supervisor.apart(function, *arguments))
