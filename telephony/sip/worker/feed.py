"""The pjsua2 process's end of one call's own socket: audio and events go to the engine, and commands come."""

import socket
import sys
import time
from typing import Any

from namedial.telephony.sip.link import Link, Note

FRAMES_A_NOTE = 2
QUIET_FRAMES_A_NOTE = 10  # nothing waits on silence, and each note costs both processes a turn
QUIET_SECONDS = 3.0  # after a sound, the end of a turn is being timed
FAINT_PEAK = 256  # of 32768


def exceeds(pcm: bytes, peak: int) -> bool:
    """Whether any sample is louder than `peak`, a multiple of 256. The high bytes tell, at C's speed."""
    quiet = bytes([*range(peak >> 8), *range(256 - (peak >> 8), 256)])
    return bool(pcm[sys.byteorder == "little" :: 2].translate(None, quiet))


class Feed:
    """What is told before `engines_end` is handed over waits in the socket."""

    def __init__(self) -> None:
        ours, self.engines_end = socket.socketpair()
        self._link = Link(ours)
        self._heard: list[bytes] = []
        self._played: list[bytes] = []
        self._captured = self._quiet_from = 0.0
        self.read_to = time.monotonic()  # when the latest audio that the engine has read was captured
        self.deserted = False  # the engine has closed its end

    def add_audio(self, heard: bytes, played: bytes, now: float) -> None:
        """One frame of each."""
        self._heard.append(heard)
        self._played.append(played)
        self._captured = now
        if exceeds(heard, FAINT_PEAK):
            self._quiet_from = now + QUIET_SECONDS

    def tell(self, *note: Any) -> None:
        self._put_audio()
        self._link.put(*note)

    def _put_audio(self) -> None:
        if self._heard:
            played = b"".join(self._played)
            silent = played == bytes(len(played))
            self._link.put("audio", b"".join(self._heard), b"" if silent else played, self._captured)
            self._heard, self._played = [], []

    def flush(self) -> bool:
        """Whether nothing is left to send."""
        quiet = self._captured > self._quiet_from
        if len(self._heard) >= (QUIET_FRAMES_A_NOTE if quiet else FRAMES_A_NOTE):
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
