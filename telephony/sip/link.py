"""The socket between the server and one of its pjsua2 processes. It imports little, to keep those small.

A note is a tuple that starts with its kind. Both ends are ours, so notes are pickled.
"""

import contextlib
import pickle
import socket
import struct
from typing import Any, NamedTuple

OWN_HOST = "namedial.invalid"  # stands for our public address, which the forwarder fills in for each peer
MAX_UNSENT_BYTES = 64 << 20

Note = tuple[Any, ...]
_CHUNK_BYTES = 1 << 16
_LENGTH = struct.Struct("!I")


class Login(NamedTuple):
    server: str
    user: str
    auth_user: str
    password: str
    expires: int  # 0 in a process that does not register


class Setup(NamedTuple):
    """The first note to a process. Times are seconds."""

    forwarder_port: int
    slots: int
    lines: int
    bind: str
    public_address: str
    rtp_ports: tuple[int, int]
    login: Login | None
    transfer: str
    call_seconds: float
    silence_seconds: float
    hold_seconds: float
    ring_seconds: float
    bridge_seconds: float


class Link:
    """Never blocks, so that neither end can stall the other."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self.socket = end
        self.unsent = bytearray()
        self._unread = bytearray()

    def put(self, *note: Any) -> None:
        """Queue a note for `flush`."""
        if len(self.unsent) < MAX_UNSENT_BYTES:
            data = pickle.dumps(note)
            self.unsent += _LENGTH.pack(len(data)) + data

    def flush(self) -> None:
        if self.unsent:
            with contextlib.suppress(OSError):  # full for now, or closed, which `take` reports
                del self.unsent[: self.socket.send(self.unsent)]

    def take(self) -> list[Note]:
        """The notes that have arrived. Raises EOFError once the other end is gone."""
        try:
            data = self.socket.recv(_CHUNK_BYTES)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        if not data:
            raise EOFError
        self._unread += data
        with contextlib.suppress(OSError):  # a long prompt must not wait for the next turn of the loop
            while len(data) == _CHUNK_BYTES:
                self._unread += (data := self.socket.recv(_CHUNK_BYTES))
        notes = []
        while len(self._unread) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(self._unread)[0]
            if len(self._unread) < end:
                break
            notes.append(pickle.loads(self._unread[_LENGTH.size : end]))
            del self._unread[:end]
        return notes
