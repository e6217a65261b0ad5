"""The pjsua2 processes: start them, hear from them, and replace one that dies or hangs."""

import asyncio
import logging
import socket
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from namedial.telephony.errors import TelephonyError
from namedial.telephony.sip.link import Link, Note
from namedial.telephony.sip.setup import Setup

# Checks come once a second. They are counted, not timed, so that a stall of the server condemns no process.
SILENT_CHECKS = 8
STARTING_CHECKS = 120
RESTART_SECONDS = 1.0  # after a process that never came up
EXIT_SECONDS = 3.0

log = logging.getLogger(__name__)


class Process:
    """A place in the pool, filled by one process after another. `port` is 0 while none is up."""

    def __init__(
        self, setup: Setup, heard: Callable[["Process", Note], None], lost: Callable[["Process"], None]
    ) -> None:
        self.setup, self._heard, self._lost = setup, heard, lost
        self._loop = asyncio.get_running_loop()
        self.first_start: asyncio.Future[None] = self._loop.create_future()
        self.port = self.restarts = 0
        self._closing = False
        self._spawn()

    def _spawn(self) -> None:
        if self._closing:
            return
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                # pjsua2 prints before its log level applies, hence no standard output.
                self._child = subprocess.Popen(
                    [sys.executable, "-P", "-m", "namedial.telephony.sip.worker", str(theirs.fileno())],
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                )
            except OSError as error:
                ours.close()
                if not self.first_start.done():
                    raise TelephonyError(f"Cannot start a SIP process: {error.strerror}.") from error
                self._loop.call_later(RESTART_SECONDS, self._spawn)
                return
        self._link, self._silent = Link(ours), 0
        self._loop.add_reader(ours, self._read)
        self.send("setup", self.setup)

    def send(self, *note: Any) -> None:
        if self._link.socket.fileno() >= 0:
            self._link.put(*note)
            self._flush()

    def _flush(self) -> None:
        self._link.flush()
        if self._link.unsent:
            self._loop.add_writer(self._link.socket, self._flush)
        else:
            self._loop.remove_writer(self._link.socket)

    def _read(self) -> None:
        try:
            notes = self._link.take()
        except EOFError:
            self._bury()
            return
        self._silent = 0
        for note in notes:
            if note[0] == "failed":
                self._fail(note[1])
            elif note[0] == "ready":
                self.port = note[1]
                if not self.first_start.done():
                    self.first_start.set_result(None)
            self._heard(self, note)

    def _fail(self, reason: str) -> None:
        if not self.first_start.done():
            self._closing = True
            self.first_start.set_exception(TelephonyError(f"pjsua2 does not start: {reason}"))
        elif not self._closing:
            log.error("A SIP process ended (%s). Its calls are lost, and another takes its place.", reason)

    def _bury(self) -> None:
        self._loop.remove_reader(self._link.socket)
        self._loop.remove_writer(self._link.socket)
        self._link.socket.close()
        self._child.kill()
        self._fail(f"status {self._child.wait()}")
        self._lost(self)
        self._loop.call_later(0 if self.port else RESTART_SECONDS, self._spawn)
        self.restarts += not self._closing
        self.port = 0

    def check(self) -> None:
        self._silent += 1
        if self._silent > (SILENT_CHECKS if self.port else STARTING_CHECKS):
            self._child.kill()

    async def close(self) -> None:
        self._closing = True
        self.send("close")
        deadline = self._loop.time() + (EXIT_SECONDS if self.port else 0)
        while self._child.poll() is None and self._loop.time() < deadline:
            await asyncio.sleep(0.02)
        if self._link.socket.fileno() >= 0:
            self._read()
        if self._link.socket.fileno() >= 0:
            self._bury()
