"""The pjsua2 process's end of one call's own socket: audio and events go to the engine, and commands come."""

import functools
import socket
import sys
import time
from typing import Any

from namedial.telephony.sip.link import Link, Note

NOTE_BYTES = 1280  # 80 ms, in which an engine works
QUIET_NOTE_BYTES = 3200  # 0.2 s: nothing waits on silence, and each note costs both processes a turn
QUIET_SECONDS = 3.0  # after a sound, the end of a turn is being timed
FAINT_PEAK = 256  # of 32768


def exceeds(pcm: bytes, peak: int) -> bool:
    """Whether any sample is louder than `peak`, a multiple of 256. The high bytes tell, at C's speed."""
    return bool(pcm[sys.byteorder == "little" :: 2].translate(None, _high_bytes_below(peak)))


@functools.cache
def _high_bytes_below(peak: int) -> bytes:
    return bytes([*range(peak >> 8), *range(256 - (peak >> 8), 256)])


class Feed:
    """What is told before `engines_end` is handed over waits in the socket."""

    def __init__(self) -> None:
        ours, self.engines_end = socket.socketpair()
        self._link = Link(ours)
        self._heard = self._played = b""
        self._captured = self._quiet_from = 0.0
        self.read_to = time.monotonic()  # when the latest audio that the engine has read was captured
        self.deserted = False  # the engine has closed its end

    def add_audio(self, heard: bytes, played: bytes, now: float) -> None:
        self._heard += heard
        self._played += played
        self._captured = now
        if exceeds(heard, FAINT_PEAK):
            self._quiet_from = now + QUIET_SECONDS

    def tell(self, *note: Any) -> None:
        self._put_audio()
        self._link.put(*note)

    def _put_audio(self) -> None:
        if self._heard:
            silent = self._played == bytes(len(self._played))
            self._link.put("audio", self._heard, b"" if silent else self._played, self._captured)
            self._heard = self._played = b""

    def flush(self) -> bool:
        """Whether nothing is left to send."""
        if len(self._heard) >= (NOTE_BYTES if self._captured < self._quiet_from else QUIET_NOTE_BYTES):
            self._put_audio()
        if self.deserted:
            self._link.unsent.clear()
        self._link.flush()
        return not self._link.unsent

    def commands(self) -> list[Note]:
        try:
            return [] if self.deserted else self._link.take()
        except EOFError:
            self.deserted = True
            return []

    def close(self) -> None:
        self._link.socket.close()
