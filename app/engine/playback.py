"""Keep track of the prompt that is playing, by the audio's clock."""

from collections.abc import Iterable

from namedial.telephony.line import RATE, Line, Samples

EARLY = 0.15  # seconds; a `Played` any earlier is about an earlier prompt, or an earlier piece of this one
LATE = 3.0  # after which a line that never said `Played` is not waited for


class Playback:
    def __init__(self, line: Line) -> None:
        self._line = line
        self._due: float | None = None

    @property
    def playing(self) -> bool:
        return self._due is not None

    def play(self, sounds: Iterable[Samples], now: float) -> None:
        self.stop()
        for sound in sounds:
            if len(sound):
                self._line.play(sound)
                self._due = (self._due or now) + len(sound) / RATE

    def stop(self) -> None:
        if self.playing:
            self._line.stop()
            self._due = None

    def advance(self, now: float, played: bool = False) -> None:
        """`played`: the line has just reported that its queue ran empty."""
        if self._due is not None and now >= (self._due - EARLY if played else self._due + LATE):
            self._due = None
