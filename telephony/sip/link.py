"""The socket between the server and one of its pjsua2 processes. It imports little, to keep those small.

A note is a tuple that starts with its kind. Both ends are ours, so notes are pickled.
An item of a note may be a socket, which moves to the other end: the sender's copy is closed.
"""

import contextlib
import pickle
import socket
import struct
from collections import deque
from typing import Any

MAX_UNSENT_BYTES = 64 << 20

Note = tuple[Any, ...]
_CHUNK_BYTES = 1 << 16
_SOCKETS_A_SEND = 64
_LENGTH = struct.Struct("!I")


class _Socket:
    """Stands in a pickled note for the next socket that was passed."""


class Link:
    """Never blocks, so that neither end can stall the other."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self.socket = end
        self.unsent = bytearray()
        self._unread = bytearray()
        self._leaving: list[socket.socket] = []
        self._arrived: deque[socket.socket] = deque()

    def put(self, *note: Any) -> None:
        """Queue a note for `flush`."""
        if len(self.unsent) < MAX_UNSENT_BYTES:
            self._leaving += [item for item in note if isinstance(item, socket.socket)]
            data = pickle.dumps(tuple(_Socket if isinstance(item, socket.socket) else item for item in note))
            self.unsent += _LENGTH.pack(len(data)) + data

    def flush(self) -> None:
        with contextlib.suppress(OSError):  # full for now, or closed, which `take` reports
            while self._leaving:  # each batch rides on one byte, and so arrives before its note is whole
                batch = self._leaving[:_SOCKETS_A_SEND]
                socket.send_fds(self.socket, [self.unsent[:1]], [each.fileno() for each in batch])
                del self.unsent[:1], self._leaving[: len(batch)]
                for each in batch:
                    each.close()
            if self.unsent:
                del self.unsent[: self.socket.send(self.unsent)]

    def take(self) -> list[Note]:
        """The notes that have arrived. Raises EOFError once the other end is gone."""
        try:
            more = self._receive()
        except BlockingIOError:
            return []
        except OSError:
            raise EOFError from None
        with contextlib.suppress(OSError, EOFError):  # the rest must not wait for the next turn of a loop
            while more:
                more = self._receive()
        notes = []
        while len(self._unread) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(self._unread)[0]
            if len(self._unread) < end:
                break
            note = pickle.loads(self._unread[_LENGTH.size : end])
            notes.append(tuple(self._arrived.popleft() if item is _Socket else item for item in note))
            del self._unread[:end]
        return notes

    def _receive(self) -> bool:
        """Whether more may be waiting."""
        data, descriptors, _, _ = socket.recv_fds(self.socket, _CHUNK_BYTES, _SOCKETS_A_SEND)
        if not data:
            raise EOFError
        self._unread += data
        for descriptor in descriptors:
            self._arrived.append(socket.socket(fileno=descriptor))
            self._arrived[-1].set_inheritable(False)
        return bool(descriptors) or len(data) == _CHUNK_BYTES
