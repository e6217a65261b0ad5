"""Make one unbroken signal of a peer's audio, which keeps up with the clock whatever the peer sends.

There is no playout buffer: audio is passed on as it comes, and only what is overdue is filled in.
"""

import numpy as np

from namedial.telephony.line import RATE
from namedial.telephony.media.rtp import samples_between

PATIENCE = RATE * 160 // 1000  # samples by which a packet may be late, before silence takes its place
MOST_CREDIT = 3 * RATE  # samples that may come at once, as after a stall
MOST_SPEED = 1.1  # of real time. The rest of a flood is dropped, or it would occupy an engine.
FADING = (0.7, 0.4)  # of the copies that stand in for lost packets; more of them are silence


class Timeline:
    """Audio is 16-bit PCM."""

    def __init__(self) -> None:
        self._owed = 0  # samples of time that have passed, and have no audio yet
        self._credit = float(MOST_CREDIT)
        self._next: int | None = None  # the timestamp that would continue the audio
        self._last = b""
        self._patience = PATIENCE

    def advance(self, samples: int) -> None:
        self._owed += samples
        if self._credit < MOST_CREDIT:
            self._credit += samples * MOST_SPEED

    @property
    def is_overdue(self) -> bool:
        return self._owed > self._patience

    def overdue(self) -> bytes:
        """Silence for what is given up."""
        if (missing := self._owed - self._patience) <= 0:
            return b""
        self._owed, self._next = self._patience, None
        return bytes(2 * missing)

    def pause(self) -> None:
        """The peer has said that it will send no audio for now."""
        self._patience = 0

    def restart(self) -> None:
        """Timestamps are another source's from now on."""
        self._next = None

    def place(self, timestamp: int, pcm: bytes, lost: int) -> bytes:
        """The packet's audio, behind what fills the gap before it."""
        samples = len(pcm) // 2
        gap = b"" if timestamp == self._next else self._gap(timestamp, samples, lost)
        self._next, self._last, self._patience = timestamp + samples & 0xFFFFFFFF, pcm, PATIENCE + samples
        samples += len(gap) // 2
        if samples > self._credit:
            return b""
        self._credit -= samples
        self._owed = max(0, self._owed - samples)
        return gap + pcm

    def _gap(self, timestamp: int, samples: int, lost: int) -> bytes:
        """Timestamps may jump, so they are believed only as far as the clock or the count of losses goes."""
        passed = max(0, self._owed - samples)
        if self._next is None:
            return bytes(2 * passed)
        skipped = max(0, samples_between(self._next, timestamp))
        size = 2 * min(skipped, max(passed, min(lost * samples, PATIENCE)))
        last = np.frombuffer(self._last, np.int16)[-samples:]
        copies = b"".join((last * gain).astype(np.int16).tobytes() for gain in FADING[:lost])
        return copies[:size].ljust(size, b"\0")
