"""The one way to run heavy work: in a process of low priority, which ends when its parent does.

It is no pool of `multiprocessing` or pebble. Those would run a program's main module again, import from the
working folder, and keep one more process for each that starts jobs.
"""

import logging
import os
import pkgutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

from namedial.app.errors import InputError
from namedial.app.runtime.process import ChildFailed, early_end, join_parent, start_process

NICENESS = 10
POLL_SECONDS = 0.2

T = TypeVar("T")


class JobStopped(ChildFailed):
    """It was told to stop."""


class JobOverdue(ChildFailed):
    """It ran past its limit, and was killed."""


def run_job(
    function: Callable[..., T] | str,
    *arguments: Any,
    stop: threading.Event | None = None,
    limit: float = float("inf"),
) -> T:
    """What `function` returns in a process of its own, or the ValueError that it raises there.

    As "module:name" it is imported only there. Raises `ChildFailed` if the process dies, if `stop` is set,
    or after `limit` seconds.
    """
    name = f"The process for {function.partition(':')[2] if isinstance(function, str) else function.__name__}"
    deadline = time.monotonic() + limit
    try:
        process, end = start_process(__name__)
    except OSError as error:
        raise ChildFailed(f"{name} cannot be started: {error.strerror}.") from None
    try:
        with Connection(end.detach()) as link:
            link.send((function, arguments))  # they may hold passwords, so they are not on the command line
            while not link.poll(POLL_SECONDS):
                if stop and stop.is_set():
                    raise JobStopped("It was stopped.")
                if time.monotonic() > deadline:
                    raise JobOverdue(f"{name} did not end within {limit:.0f} s, and was killed.")
            result, mistake = link.recv()
    except (EOFError, OSError):
        raise ChildFailed(early_end(name, process.wait())) from None
    finally:
        process.kill()
        process.wait()
    if mistake:
        # Not by its constructor, whose parameters pickle would have to guess.
        kind, mistake_arguments, attributes = mistake
        raised = kind.__new__(kind, *mistake_arguments)
        vars(raised).update(attributes)
        raise raised
    return result


@dataclass(frozen=True)
class JobState(Generic[T]):
    run: int = 0  # counts the starts
    running: bool = False
    failure: str = ""  # why the last run gave no result
    finished: datetime | None = None
    result: T | None = None  # of the last run that finished


class Job(Generic[T]):
    """`run_job` for whoever comes back for the result. One run at a time."""

    def __init__(self) -> None:
        self.state: JobState[T] = JobState()
        self._lock = threading.Lock()
        self._stop = threading.Event()

    def start(self, function: Callable[..., T] | str, *arguments: Any) -> None:
        with self._lock:
            if self.state.running:
                raise InputError("It is running already. Wait for it, or stop it.")
            self.state = replace(self.state, run=self.state.run + 1, running=True, failure="")
            self._stop = threading.Event()
            threading.Thread(target=self._run, args=[function, arguments], daemon=True).start()

    def stop(self, run: int | None = None) -> None:
        """With `run`, a later one goes on."""
        with self._lock:
            if run in (None, self.state.run):
                self._stop.set()

    def _run(self, function: Callable[..., T] | str, arguments: tuple[Any, ...]) -> None:
        state = replace(self.state, running=False, failure="It met a fault. Look at the server's log.")
        try:
            result = run_job(function, *arguments, stop=self._stop)
            state = JobState(run=state.run, finished=datetime.now(UTC), result=result)
        except ValueError as error:
            state = replace(state, failure=str(error))
        finally:
            self.state = state


def _serve_parent() -> None:
    link = Connection(join_parent(NICENESS).detach())
    try:
        function, arguments = link.recv()
    except EOFError:
        return
    threading.Thread(target=_end_with, args=[link], daemon=True).start()
    function = pkgutil.resolve_name(function) if isinstance(function, str) else function
    try:
        answer: tuple[object, object] = (function(*arguments), None)
    except ValueError as error:
        answer = (None, (type(error), error.args, vars(error)))
    logging.shutdown()
    link.send(answer)
    os._exit(0)  # freeing a million objects one by one would take seconds


def _end_with(link: Connection) -> None:
    with suppress(EOFError, OSError):
        link.recv()
    os._exit(1)


if __name__ == "__main__":
    _serve_parent()
