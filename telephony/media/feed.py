"""The media process's end of one call's own socket: audio and events go to the engine, and commands come."""

import functools
import sys
from typing import Any

from namedial.telephony.line import RATE
from namedial.telephony.sip.link import Link, Note

NOTE_BYTES = 2 * RATE * 80 // 1000  # the block in which an engine works
# Nothing waits on silence, and each note wakes an engine's thread, which costs more than the audio in it.
QUIET_NOTE_BYTES = 2 * RATE * 800 // 1000
QUIET_SECONDS = 3.0  # after a sound or a key, the end of a turn is being timed
MOST_EARLY_BYTES = 2 * RATE * 5

_HIGH_BYTES = slice(sys.byteorder == "little", None, 2)


def exceeds(pcm: bytes, peak: int) -> bool:
    """Whether any sample is louder than `peak`, a multiple of 256. The high bytes tell, at C's speed."""
    return bool(pcm[_HIGH_BYTES].translate(None, _high_bytes_below(peak)))


@functools.cache
def _high_bytes_below(peak: int) -> bytes:
    return bytes([*range(peak >> 8), *range(256 - (peak >> 8), 256)])


class Feed:
    """While no engine is attached, events wait, and audio is kept only for the tones of keys in it."""

    def __init__(self) -> None:
        self.link: Link | None = None
        self._waiting: list[Note] = []
        self._heard = bytearray()
        self.played = bytearray()  # it runs ahead by what the caller's audio is late
        self._captured = self._quiet_from = 0.0

    def attach(self, link: Link) -> None:
        self.link = link
        for note in (("early", bytes(self._heard)), *self._waiting):
            link.put(*note)
        del self._waiting[:], self.played[: len(self._heard)], self._heard[:]

    @property
    def is_quiet(self) -> bool:
        return self._captured >= self._quiet_from

    def stir(self, now: float) -> None:
        """The caller is doing something, so the engine gets the audio without delay for a while."""
        self._quiet_from = now + QUIET_SECONDS

    def hear(self, pcm: bytes, now: float) -> None:
        self._heard += pcm
        self._captured = now
        if len(self.played) < len(self._heard):
            self.played += bytes(len(self._heard) - len(self.played))

    def tell(self, *note: Any) -> None:
        if self.link:
            self._put_audio(self.link)
            self.link.put(*note)
        else:
            self._waiting.append(note)

    def flush(self) -> None:
        if not self.link:
            if (excess := len(self._heard) - MOST_EARLY_BYTES) > 0:
                del self._heard[:excess], self.played[:excess]
            return
        if len(self._heard) >= (NOTE_BYTES if self._captured < self._quiet_from else QUIET_NOTE_BYTES):
            self._put_audio(self.link)
        if self.link.unsent:
            self.link.flush()

    def _put_audio(self, link: Link) -> None:
        if size := len(self._heard):
            played = bytes(self.played[:size])
            link.put("audio", bytes(self._heard), b"" if played == bytes(size) else played, self._captured)
            del self._heard[:], self.played[:size]
