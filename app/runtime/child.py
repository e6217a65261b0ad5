"""A supervised process's side of its link to the process that started it."""

import select
import socket
import threading
import time
from collections import deque
from typing import Any, Self

from namedial.app.runtime.process import join_parent
from namedial.telephony.sip.link import Link, Note

HEARTBEAT_SECONDS = 1.0


class Parent:
    """Any thread may send. One thread receives."""

    def __init__(self, end: socket.socket) -> None:
        self._link = Link(end)
        self._sending = threading.Lock()
        self._notes: deque[Note] = deque()
        self._next_heartbeat = 0.0

    @classmethod
    def attach(cls, niceness: int) -> Self:
        """The first thing that a child does. Its priority stays below that of the SIP processes."""
        return cls(join_parent(niceness))

    def send(self, *note: Any) -> None:
        """Does nothing once the parent is gone."""
        with self._sending:
            self._link.put(*note)
            self._link.flush()
            poll = select.poll()
            poll.register(self._link.socket, select.POLLOUT)
            while self._link.unsent and poll.poll()[0][1] == select.POLLOUT:
                self._link.flush()

    def receive(self, patience: float | None = None) -> Note | None:
        """None after `patience` seconds. Raises EOFError when it is time to end.

        While this is called, the parent knows that we are alive.
        """
        deadline = time.monotonic() + (float("inf") if patience is None else patience)
        poll = select.poll()
        poll.register(self._link.socket, select.POLLIN)
        while True:
            if (now := time.monotonic()) >= self._next_heartbeat:
                self._next_heartbeat = now + HEARTBEAT_SECONDS
                self.send("alive")
            if self._notes:
                if (note := self._notes.popleft()) == ("close",):
                    raise EOFError
                return note
            if now >= deadline:
                return None
            if poll.poll(1000 * (min(deadline, self._next_heartbeat) - now)):
                self._notes.extend(self._link.take())
