"""Carries the console's questions to the server's process, and the answers back."""

import itertools
import logging
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from namedial.app.console.line.standing import Desk, NoAnswer, Standing, TrialReply

ANSWER_SECONDS = 5.0
FRESH_SECONDS = 0.5  # however often /metrics is asked, the server is not asked more often

log = logging.getLogger(__name__)


def answer_questions(link: Connection, desk: Desk) -> None:
    """Until the other end closes."""
    with suppress(EOFError, OSError):
        while True:
            number, method, arguments = link.recv()
            try:
                answer = getattr(desk, method)(*arguments)
            except ValueError as error:
                answer = error
            except Exception:
                log.exception("The console's question %s met a fault.", method)
                answer = NoAnswer()
            link.send((number, answer))


class RemoteDesk:
    """Safe to share between threads."""

    def __init__(self, link: Connection) -> None:
        self._link = link
        self._lock = threading.Lock()
        self._numbers = itertools.count()
        self._last: tuple[float, Standing] | None = None

    def standing(self) -> Standing:
        if self._last is None or time.monotonic() > self._last[0] + FRESH_SECONDS:
            self._last = (time.monotonic(), self._ask("standing"))
        return self._last[1]

    def begin_trial(self, rate: int) -> str:
        return self._ask("begin_trial", rate)

    def exchange(self, trial: str, audio: bytes, keys: str) -> TrialReply:
        return self._ask("exchange", trial, audio, keys)

    def end_trial(self, trial: str) -> None:
        self._ask("end_trial", trial)

    def _ask(self, method: str, *arguments: object) -> Any:
        if not self._lock.acquire(timeout=ANSWER_SECONDS):
            raise NoAnswer
        try:
            self._link.send((number := next(self._numbers), method, arguments))
            answered = None
            while answered != number:  # late answers to earlier questions are dropped
                if not self._link.poll(ANSWER_SECONDS):
                    raise NoAnswer
                answered, answer = self._link.recv()
        except (EOFError, OSError) as error:
            raise NoAnswer from error
        finally:
            self._lock.release()
        if isinstance(answer, Exception):
            raise answer
        return answer
