"""A call's audio on its way to turns: in blocks, less our echo, and the caller's voice only."""

from collections.abc import Callable, Iterator

import numpy as np

from namedial.app.engine.echo import EchoGuard
from namedial.app.engine.listening import Listening, SpokenTurn
from namedial.app.engine.turn_taking import BARGE_IN, Tick, Turns
from namedial.dialog.events import Listen
from namedial.recognizer.caller_voice import STEP, CallerVoice
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.prosody.endpointer import Endpointer
from namedial.telephony.line import RATE, Audio, Samples

# Seconds. Blocks are whole steps of the caller's voice.
IDLE_BLOCK = 0.2  # until the caller speaks; a longer block costs less for each second
BLOCK = 0.08
LONGEST_BLOCK = 0.5  # of audio that has piled up
SHORTEST_NAME = 0.3

Block = tuple[Samples, Samples]  # what we heard, and what we played meanwhile


class Inbound:
    """One call's. `rescores` says whether there is time for the rescorers."""

    def __init__(self, rescores: Callable[[], bool]) -> None:
        self._rescores = rescores
        self._echo, self._voice, self._endpointer = EchoGuard(), CallerVoice(), Endpointer()
        self._listening: Listening | None = None
        self._heard: list[Samples] = []  # less than a block
        self._played: list[Samples] = []
        self._waiting = 0  # samples in those
        self._after_prompt = 0.0  # seconds
        self.tick = Tick()  # the speech of the turn so far

    def listen(self, recognizer: Recognizer, listen: Listen | None) -> None:
        """Begin a turn, or stop listening."""
        self._voice.end_turn(was_caller=False)
        self._listening = (
            Listening(recognizer, self._endpointer, self._voice, listen, self._rescores) if listen else None
        )
        self.tick = Tick()

    def blocks(self, audio: Audio) -> Iterator[Block]:
        """Those that the audio completes. Each must go to `hear`."""
        self._heard.append(audio.samples)
        self._played.append(np.zeros_like(audio.samples) if audio.played is None else audio.played)
        self._waiting += len(audio.samples)
        while self._waiting >= round((BLOCK if self.tick.speech else IDLE_BLOCK) * RATE):
            size = min(self._waiting, round(LONGEST_BLOCK * RATE)) // STEP * STEP
            heard, played = (np.concatenate(parts, dtype=np.float32) for parts in (self._heard, self._played))
            self._heard, self._played, self._waiting = [heard[size:]], [played[size:]], self._waiting - size
            yield heard[:size], played[:size]

    def hear(self, block: Block, turns: Turns, now: float) -> bool:
        """Whether the turn is over."""
        listens = isinstance(turns.then, Listen)
        if listens:
            heard = self._without_echo(*block)
        else:
            self._echo.remember(*block)
        self._voice.feed(heard if listens and turns.hears(now) else np.zeros_like(block[0]), turns.playing)
        self._after_prompt = 0.0 if turns.playing else self._after_prompt + len(block[0]) / RATE
        if self._listening is None or turns.held:
            self._voice.end_turn(was_caller=False)
            return False
        over = self._listening.advance(self._after_prompt, urgent=turns.awaits_barge_in)
        self.tick = Tick(self._listening.speech_seconds, self._voice.doubt > 0)
        return over

    def finish(self) -> SpokenTurn:
        """Only after there was speech."""
        assert self._listening
        self._listening.catch_up()
        self.tick = Tick()
        return self._listening.finish()

    def before_key(self) -> SpokenTurn | None:
        """What the caller was saying as they pressed a key. Its tone is forgotten."""
        assert self._listening
        self._listening.catch_up()
        said = self._listening.speech_seconds >= SHORTEST_NAME and not self._voice.doubt
        utterance = self.finish() if said else None
        self._forget()
        return utterance if utterance and not utterance.noise else None

    def miss_caller(self) -> bool:
        """The caller has not answered. Returns whether other voices were heard."""
        self._voice.forget_caller()  # they may have put the phone down, and be fainter from now on
        return self._voice.hears_voices

    def _without_echo(self, heard: Samples, played: Samples) -> Samples:
        known = self._echo.found
        cleaned = self._echo.clean(heard, played)
        if self._echo.found and not known and (self.tick.speech < BARGE_IN or self.tick.doubtful):
            self._forget()  # the echo's first moment came through
        return cleaned

    def _forget(self) -> None:
        self._voice.clear()
        self.tick = Tick()
        if self._listening:
            self._listening.advance(self._after_prompt, urgent=False)
