"""One call's loop: it carries events and commands between the line, the turn-taking and the dialog."""

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from namedial.app.engine import turn_taking
from namedial.app.engine.attendant import Attendant
from namedial.app.engine.echo import EchoGuard
from namedial.app.engine.gate import Gate
from namedial.app.engine.journal import Journal
from namedial.app.engine.listening import Listening, Utterance, rejoined
from namedial.app.engine.turn_taking import BARGE_IN, Command, Prompted, Replied, Tick, TurnEnded, Turns
from namedial.dialog import conversation, events
from namedial.dialog.events import Action, Dial, DialFailed, Listen, Pressed, Say, Silence, SwitchLanguage
from namedial.dialog.state import DIALLING, Result, State
from namedial.dialog.wording import Phrase
from namedial.recognizer.prosody.endpointer import Endpointer
from namedial.telephony.line import (
    RATE,
    Audio,
    Digit,
    Held,
    HungUp,
    KeysLost,
    Line,
    Played,
    Samples,
    Transfer,
    TransferPending,
    Transferred,
    TransferRequest,
)

# Seconds. Blocks are whole steps of the gate.
IDLE_BLOCK = 0.2  # until the caller speaks; a longer block costs less for each second
BLOCK = 0.08
LONGEST_BLOCK = 0.5  # of audio that has piled up
SHORTEST_NAME = 0.3
OVERLAP = 0.2  # of audio goes to the next turn too, as the search lags by so much
OVERLOADED = 0.4  # behind the caller: the turn goes without the rescorers

Watcher = Callable[[State, list[Action]], None]


class _Answered(NamedTuple):
    """The last spoken turn, in case that the caller had not finished it."""

    before: State
    utterance: Utterance


class Call:
    def __init__(self, line: Line, attendant: Attendant, journal: Journal, watcher: Watcher | None) -> None:
        self._line, self._attendant, self._journal, self._watcher = line, attendant, journal, watcher
        self._outside = line.caller.outside
        self._turns = Turns(attendant.settings.dialog.barge_in)
        self._echo, self._gate, self._endpointer = EchoGuard(), Gate(), Endpointer()
        self._samples = 0  # delivered so far: the call's clock
        self._arrived: float | None = None  # the last of them, by the wall clock
        self._pending = np.zeros((2, 0), np.float32)  # heard and played, less than a block
        self._recent = np.zeros(0, np.float32)
        self._actions: list[Action] = []
        self._listening: Listening | None = None
        self._answered: _Answered | None = None

    @property
    def _now(self) -> float:
        return self._samples / RATE

    @property
    def _lag(self) -> float:
        """Seconds by which the call's clock is behind the wall clock."""
        return 0.0 if self._arrived is None else time.monotonic() - self._arrived

    @property
    def _speech_seconds(self) -> float:
        return self._listening.speech_seconds if self._listening else 0.0

    def run(self, announcement: str = "") -> None:
        """Until the call ends. The journal then holds all of it."""
        self._enter(*self._attendant.begin(self._outside, announcement))
        while not isinstance(event := self._line.receive(), HungUp):
            match event:
                case Audio():
                    self._take(event)
                case Digit() | Played() | Held():
                    self._step(event)
                case KeysLost():
                    self._advance(events.KeysLost())
                case TransferPending():
                    self._play([self._state.wording.phrase("still_trying")])
                case Transferred(result) if result.handed_over:
                    self._line.hang_up()
                case Transferred(Transfer.CALLER_GONE):
                    self._journal.lose_caller()
                case Transferred(result):
                    self._journal.transferring = False
                    self._line.stop()
                    self._advance(DialFailed(busy=result is Transfer.BUSY))
            self._step(Tick(self._speech_seconds))
        if self._state.step in DIALLING and isinstance(self._turns.then, Dial):
            self._journal.result = Result()  # the caller left before we dialled

    # Turn-taking

    def _step(self, event: turn_taking.Event, utterance: Utterance | None = None) -> None:
        then = self._turns.then
        self._turns, commands = turn_taking.step(self._turns, event, self._now)
        for command in commands:
            match command, event, then:
                case Command.STOP_PROMPT, _, _:
                    self._line.stop()
                case Command.REPEAT | Command.REPEAT_WHOLE, _, _:
                    self._perform(whole=command is Command.REPEAT_WHOLE)
                case Command.LISTEN_ANEW, _, _:
                    self._listen()
                case Command.END_TURN, _, _:
                    self._end_turn()
                case Command.SILENCE, _, _:
                    self._advance(Silence())
                case Command.KEY, Digit(key), _:
                    self._press(key)
                case Command.SPEECH | Command.MORE_SPEECH, _, _ if utterance:
                    utterance = self._with_earlier(utterance) if command is Command.MORE_SPEECH else utterance
                    self._advance(utterance.heard, utterance)
                case Command.DIAL, _, Dial(number):
                    self._line.transfer(TransferRequest(number))
                    self._journal.dial()
                case Command.HANG_UP, _, _:
                    self._line.hang_up()

    def _end_turn(self) -> None:
        assert self._listening
        self._listening.catch_up()
        utterance = self._listening.finish()
        # Whatever goes on for a whole turn is for the dialog to deal with, speech or not.
        noise = utterance.hearing.no_speech >= 0.5 and utterance.heard.seconds < utterance.listen.longest
        self._step(TurnEnded(utterance.speech_start, noise), utterance)

    def _with_earlier(self, utterance: Utterance) -> Utterance:
        """If the two are one, the reply to the earlier is taken back."""
        assert self._answered
        recognizer = self._attendant.snapshot(self._outside).recognizer
        if whole := rejoined(self._answered.utterance, utterance, recognizer, self._rescores()):
            self._journal.retract()
            self._state = self._answered.before
        return whole or utterance

    def _press(self, key: str) -> None:
        assert self._listening
        self._listening.catch_up()
        spoken = self._listening.finish() if self._speech_seconds >= SHORTEST_NAME else None
        self._recent = self._recent[:0]
        self._advance(Pressed(key))
        if spoken and self._state.keys and spoken.hearing.no_speech < 0.5:
            self._advance(spoken.heard, spoken)

    # The dialog

    def _advance(self, event: events.Event, utterance: Utterance | None = None) -> None:
        before = self._state
        self._state, actions = conversation.advance(before, event)
        if not actions:
            return
        self._answered = _Answered(before, utterance) if utterance and not before.keys else None
        after = self._state
        if isinstance(actions[0], SwitchLanguage) and self._attendant.second:
            self._attendant, self._answered = self._attendant.second, None
            after, actions = self._attendant.begin(self._outside)
        self._journal.add(before, event, self._state, actions, utterance)
        self._step(Replied(to_speech=self._answered is not None))
        self._enter(after, actions)

    def _enter(self, state: State, actions: list[Action]) -> None:
        self._state, self._actions = state, actions
        self._journal.result = state.result
        self._journal.said(actions)
        if self._watcher:
            self._watcher(state, actions)
        self._perform(whole=False)
        self._journal.report()

    def _perform(self, whole: bool) -> None:
        *said, then = self._actions
        assert not isinstance(then, Say | SwitchLanguage)
        phrases = [phrase for action in said if isinstance(action, Say) for phrase in action.phrases]
        if phrases and self._turns.playing:
            self._line.stop()
        self._step(Prompted(self._play(phrases), then, whole))
        self._step(Tick())

    def _play(self, phrases: Iterable[Phrase]) -> float:
        """Returns the seconds until they end. Each piece plays while the next is made."""
        seconds = 0.0
        for phrase in phrases:
            for sound in filter(len, self._attendant.sounds(phrase, self._outside)):
                self._line.play(sound)
                self._journal.sounded(self._lag)
                seconds += len(sound) / RATE
        return seconds

    # The caller's audio

    def _listen(self) -> None:
        self._listening = None
        if isinstance(listen := self._turns.then, Listen):
            start = self._now - (len(self._recent) + self._pending.shape[1]) / RATE
            recognizer = self._attendant.snapshot(self._outside).recognizer
            self._listening = Listening(recognizer, self._endpointer, listen, start, self._rescores)
            self._listening.keep(self._recent)

    def _rescores(self) -> bool:
        return self._lag < OVERLOADED

    def _take(self, audio: Audio) -> None:
        self._samples, self._arrived = self._samples + len(audio.samples), audio.arrived
        self._journal.seconds = self._now
        fresh = np.zeros((2, len(audio.samples)), np.float32)
        fresh[0], fresh[1] = audio.samples, 0.0 if audio.played is None else audio.played
        self._pending = np.concatenate([self._pending, fresh], axis=1)
        while self._pending.shape[1] >= (
            size := round((BLOCK if self._speech_seconds else IDLE_BLOCK) * RATE)
        ):
            size *= min(self._pending.shape[1], round(LONGEST_BLOCK * RATE)) // size
            block, self._pending = self._pending[:, :size], self._pending[:, size:]
            if isinstance(self._turns.then, Listen):
                self._hear(self._without_echo(block[0], block[1]))
            else:
                self._echo.remember(block[0], block[1])
                self._recent = self._recent[:0]

    def _without_echo(self, heard: Samples, played: Samples) -> Samples:
        known = self._echo.found
        cleaned = self._echo.clean(heard, played)
        if self._echo.found and not known and self._speech_seconds < BARGE_IN:
            self._recent = self._recent[:0]  # the echo's first moment came through
            self._listen()
        return cleaned

    def _hear(self, block: Samples) -> None:
        if not self._turns.hears(self._now):
            block = np.zeros_like(block)
        self._gate.feed(block)
        self._recent = np.concatenate([self._recent, block])[-round(OVERLAP * RATE) :]
        if self._listening is None or self._turns.held:
            return
        if self._listening.feed(block, self._gate, urgent=self._turns.awaits_barge_in):
            self._end_turn()
        else:
            self._step(Tick(self._speech_seconds))
