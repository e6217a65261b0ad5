"""One call: a line's events become the dialog's events, and the dialog's actions the line's commands."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from namedial.app.engine.announcer import Announcer
from namedial.app.engine.echo import EchoGuard
from namedial.app.engine.edition import Edition
from namedial.app.engine.journal import Journal
from namedial.app.engine.listener import Listener, Utterance, rejoined
from namedial.app.engine.playback import Playback
from namedial.dialog import conversation
from namedial.dialog.events import Action, Dial, DialFailed, Event, HangUp, Listen, Pressed, Say, Silence
from namedial.dialog.state import DIALLING, Result, State, Transition
from namedial.recognizer.prosody.endpointer import Endpointer
from namedial.telephony.line import (
    RATE,
    Audio,
    Digit,
    Held,
    HungUp,
    Line,
    Played,
    Samples,
    Transfer,
    Transferred,
)

# Seconds.
IDLE_BLOCK = 0.2  # until the caller speaks; a longer block costs less for each second
BLOCK = 0.1
SHORT_BLOCK = 0.04  # while the turn may end at any moment
LONGEST_BLOCK = 0.5  # of audio that has piled up
BARGE_IN = 0.2  # of speech stops a prompt
SHORTEST_NAME = 0.3
OVERLAP = 0.2  # of audio goes to the next turn too, as the search lags by so much
KEY_TONE = 0.25  # after a key we do not listen, as its tone may still sound
RESUMED = 1.5  # speech that begins so soon after our reply does is no answer to it
OBJECTION = 5.0  # that speech may hold us up where we have asked nothing

Watcher = Callable[[State, list[Action]], None]


class _Answered(NamedTuple):
    """The last spoken turn, in case that the caller had not finished it."""

    before: State
    utterance: Utterance
    time: float


class Call:
    def __init__(
        self,
        line: Line,
        edition: Edition,
        announcer: Announcer,
        journal: Journal,
        barge_in: bool = True,
        watcher: Watcher | None = None,
    ) -> None:
        self._line = line
        self._edition = edition
        self._announcer = announcer
        self._journal = journal
        self._barge_in = barge_in
        self._watcher = watcher
        self._playback = Playback(line)
        self._echo = EchoGuard()
        self._endpointer = Endpointer()
        self._samples = 0  # delivered so far: the call's clock
        self._pending = np.zeros((2, 0), np.float32)  # heard and played, less than a block
        self._recent = np.zeros(0, np.float32)
        self._deaf_until = 0.0
        self._held = False
        self._actions: list[Action] = []
        self._next: Action | None = None  # what follows the prompt
        self._listener: Listener | None = None
        self._deadline: float | None = None  # for the caller to begin; it runs from the end of the prompt
        self._interruptible = False
        self._interrupted = False
        self._answered: _Answered | None = None

    @property
    def _now(self) -> float:
        return self._samples / RATE

    def run(self, opening: Transition) -> None:
        """Until the call ends. The journal then holds all of it."""
        self._enter(*opening)
        while not isinstance(event := self._line.receive(), HungUp):
            match event:
                case Audio():
                    self._take(event)
                case Digit(key):
                    self._press(key)
                case Played():
                    self._playback.advance(self._now, played=True)
                case Held(held):
                    self._hold(held)
                case Transferred(Transfer.CONNECTED):
                    self._line.hang_up()
                case Transferred(result):
                    self._advance(DialFailed(busy=result is Transfer.BUSY))
            self._after_prompt()
        if self._state.step in DIALLING and isinstance(self._next, Dial):
            self._journal.result = Result()  # the caller left before we dialled

    def _advance(self, event: Event, utterance: Utterance | None = None) -> None:
        before = self._state
        after, actions = conversation.advance(before, event)
        if actions:
            self._journal.add(before, event, after, actions, utterance)
            self._answered = (
                _Answered(before, utterance, self._now) if utterance and not before.keys else None
            )
            self._enter(after, actions)

    def _enter(self, state: State, actions: list[Action]) -> None:
        self._state, self._actions = state, actions
        self._journal.result = state.result
        self._journal.said(actions)
        if self._watcher:
            self._watcher(state, actions)
        self._perform(self._barge_in)

    def _perform(self, interruptible: bool) -> None:
        *said, self._next = self._actions
        phrases = [phrase for action in said if isinstance(action, Say) for phrase in action.phrases]
        if phrases:
            sounds = (sound for phrase in phrases for sound in self._announcer.sounds(phrase, self._edition))
            self._playback.play(sounds, self._now)
        self._interruptible = interruptible and isinstance(self._next, Listen) and self._next.asks
        self._interrupted, self._deadline = False, None
        self._listen()
        self._after_prompt()

    def _listen(self) -> None:
        self._listener = None
        if isinstance(self._next, Listen):
            start = self._now - (len(self._recent) + self._pending.shape[1]) / RATE
            self._listener = Listener(self._edition.recognizer, self._endpointer, self._next, start)
            if len(self._recent):
                self._listener.feed(self._recent)

    def _after_prompt(self) -> None:
        if self._playback.playing or self._held:
            return
        match self._next:
            case Dial(number):
                self._next = None
                self._line.transfer(number)
            case HangUp():
                self._next = None
                self._line.hang_up()
            case Listen() as listen:
                self._deadline = self._deadline or self._now + listen.patience
                self._check_deadline(listen, self._deadline)

    def _check_deadline(self, listen: Listen, deadline: float) -> None:
        if self._listener is None or self._now < deadline:
            return
        if not self._listener.speech_seconds:
            self._advance(Silence())
        elif not listen.asks and self._now >= deadline + OBJECTION:
            self._end_turn(self._listener)

    def _take(self, audio: Audio) -> None:
        played = np.zeros_like(audio.samples) if audio.played is None else audio.played
        self._pending = np.hstack([self._pending, np.stack([audio.samples, played])])
        self._samples += len(audio.samples)
        self._journal.seconds = self._now
        self._playback.advance(self._now)
        while True:
            size = round(self._block_seconds() * RATE)
            if self._pending.shape[1] < size:
                return
            size *= min(self._pending.shape[1], round(LONGEST_BLOCK * RATE)) // size
            block, self._pending = self._pending[:, :size], self._pending[:, size:]
            self._hear(self._without_echo(block[0], block[1]))

    def _block_seconds(self) -> float:
        if self._listener is None or not self._listener.speech_seconds:
            return IDLE_BLOCK
        return SHORT_BLOCK if self._listener.may_end_soon else BLOCK

    def _without_echo(self, heard: Samples, played: Samples) -> Samples:
        known = self._echo.found
        cleaned = self._echo.clean(heard, played)
        if self._echo.found and not known and self._listener and self._listener.speech_seconds < BARGE_IN:
            self._recent = self._recent[:0]  # the echo's first moment came through
            self._listen()
        return cleaned

    def _hear(self, block: Samples) -> None:
        if self._held or self._now < self._deaf_until:
            block = np.zeros_like(block)
        self._recent = np.concatenate([self._recent, block])[-round(OVERLAP * RATE) :]
        if self._listener is None or self._held:
            return
        if self._listener.feed(block):
            self._end_turn(self._listener)
        elif self._playback.playing and self._interruptible and self._listener.speech_seconds >= BARGE_IN:
            self._playback.stop()
            self._interrupted = True

    def _end_turn(self, listener: Listener) -> None:
        utterance = listener.finish()
        if utterance.hearing.no_speech >= 0.5:
            return self._after_noise()
        last = self._answered
        resumed = last is not None and utterance.speech_start < last.time + RESUMED
        if last and resumed and (whole := rejoined(last.utterance, utterance, self._edition.recognizer)):
            self._journal.retract()
            self._state, utterance = last.before, whole
        self._advance(utterance.heard, utterance)

    def _after_noise(self) -> None:
        """A cough or a door is no turn. If it cut our question short we ask again, this time to the end."""
        if self._interrupted:
            self._perform(interruptible=False)
        elif self._deadline is not None and self._now >= self._deadline:
            self._advance(Silence())
        else:
            self._listen()

    def _press(self, key: str) -> None:
        if self._listener is None:
            return
        spoken = self._listener.finish() if self._listener.speech_seconds >= SHORTEST_NAME else None
        self._playback.stop()
        self._recent, self._deaf_until = self._recent[:0], self._now + KEY_TONE
        self._advance(Pressed(key))
        if spoken and self._state.keys and spoken.hearing.no_speech < 0.5:
            self._advance(spoken.heard, spoken)

    def _hold(self, held: bool) -> None:
        """A caller who comes back from hold hears the last prompt again."""
        was_held, self._held = self._held, held
        if held:
            self._playback.stop()
        elif was_held and self._next is not None:
            self._perform(self._barge_in)
