"""Long work on the listings, which a page starts and comes back to."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, wait
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

from namedial.app.errors import InputError
from namedial.app.runtime.supervisor import Supervisor

STOP_POLL_SECONDS = 0.2

T = TypeVar("T")


@dataclass(frozen=True)
class JobState(Generic[T]):
    running: bool = False
    failure: str = ""  # why the last run gave no result
    finished: datetime | None = None
    result: T | None = None  # of the last run that finished


class Job(Generic[T]):
    """One run at a time, in a process apart. The last result is kept until the console restarts."""

    def __init__(self) -> None:
        self.state: JobState[T] = JobState()
        self._lock = threading.Lock()
        self._stop = threading.Event()

    def start(self, function: Callable[..., T], *arguments: Any) -> None:
        with self._lock:
            if self.state.running:
                raise InputError("It is running already. Wait for it, or stop it.")
            self.state, self._stop = replace(self.state, running=True, failure=""), threading.Event()
            threading.Thread(target=self._run, args=[function, arguments], daemon=True).start()

    def stop(self) -> None:
        self._stop.set()

    def _run(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> None:
        state = replace(self.state, running=False, failure="It met a fault. Look at the server's log.")
        try:
            with Supervisor() as supervisor:
                work = asyncio.run_coroutine_threadsafe(
                    supervisor.apart(function, *arguments), supervisor.loop
                )
                while not (work.done() or self._stop.is_set()):
                    wait([work], STOP_POLL_SECONDS)
                work.cancel()
            state = JobState(finished=datetime.now(UTC), result=work.result())
        except CancelledError:
            state = replace(state, failure="It was stopped.")
        except ValueError as error:
            state = replace(state, failure=str(error))
        finally:
            self.state = state
