"""One call's loop: it carries events and commands between the line, the turn-taking and the dialog."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from namedial.app.engine import turn_taking
from namedial.app.engine.attendant import Attendant
from namedial.app.engine.inbound import Inbound
from namedial.app.engine.journal import Journal
from namedial.app.engine.listening import SpokenTurn, rejoined
from namedial.app.engine.scheduler import scheduler
from namedial.app.engine.turn_taking import (
    Prompted,
    Replied,
    RingingOver,
    Tick,
    TurnCommand,
    TurnEnded,
    Turns,
)
from namedial.db.rotas.duty import Rotas
from namedial.dialog import conversation, events
from namedial.dialog.events import (
    Action,
    Dial,
    DialFailed,
    Listen,
    Obstacle,
    Pressed,
    Say,
    Silence,
    StopRinging,
    SwitchLanguage,
)
from namedial.dialog.state import DIALLING, Result, Route, State, Step
from namedial.dialog.wording import Phrase
from namedial.telephony.line import (
    RATE,
    Audio,
    Denied,
    Digit,
    Held,
    HungUp,
    KeysLost,
    Line,
    Played,
    Transfer,
    TransferPending,
    Transferred,
    TransferRequest,
)

OVERLOADED = 0.4  # seconds behind the caller: the turn goes without the rescorers

_OBSTACLES = {
    Transfer.BUSY: Obstacle.BUSY,
    Transfer.NO_ANSWER: Obstacle.NO_ANSWER,
    Transfer.DECLINED: Obstacle.NO_ANSWER,  # the caller is not told that someone refused the call
    Transfer.NO_SUCH_NUMBER: Obstacle.NO_SUCH_NUMBER,
}

Watcher = Callable[[State, list[Action]], None]


class _Answered(NamedTuple):
    """The last spoken turn, in case that the caller had not finished it."""

    before: State
    utterance: SpokenTurn


class _Reply(NamedTuple):
    """The dialog's, with what it replies to."""

    event: events.Event
    utterance: SpokenTurn | None
    state: State
    actions: list[Action]


class Call:
    def __init__(self, line: Line, attendant: Attendant, journal: Journal, watcher: Watcher | None) -> None:
        self._line, self._attendant, self._journal, self._watcher = line, attendant, journal, watcher
        self._outside = line.caller.outside
        self._turns = Turns(attendant.settings.dialog.barge_in)
        self._inbound = Inbound(self._rescores)
        self._samples = 0  # delivered so far: the call's clock
        self._arrived: float | None = None  # the last of them, by the wall clock
        self._state: State  # from the start of `run`
        self._actions: list[Action] = []
        self._answered: _Answered | None = None
        self._ringing = False  # a transfer has no result yet
        self._instead: _Reply | None = None  # of that transfer, once the line has stopped it
        self._rotas: Rotas | None = None
        self._began: datetime | None = None  # if it is not to be the present

    @property
    def _now(self) -> float:
        return self._samples / RATE

    @property
    def _lag(self) -> float:
        """Seconds by which the call's clock is behind the wall clock."""
        return 0.0 if self._arrived is None else time.monotonic() - self._arrived

    def run(self, announcement: str = "", rotas: Rotas | None = None, now: datetime | None = None) -> None:
        """Until the call ends. The journal then holds all of it."""
        self._rotas, self._began = rotas, now
        self._enter(*self._attendant.begin(self._outside, announcement, rotas, now))
        while not isinstance(event := self._line.receive(), HungUp):
            match event:
                case Audio():
                    self._take(event)
                case Digit() | Played() | Held():
                    self._step(event)
                case KeysLost() if self._turns.then or not self._journal.transferring:
                    self._advance(events.KeyMayBeLost())
                case TransferPending():
                    self._play([self._state.wording.phrase("still_trying")])
                case Denied():
                    self._journal.denied()
                case Transferred(result):
                    self._transferred(result)
            self._step(self._inbound.tick)
        if self._state.step in DIALLING and isinstance(self._turns.then, Dial):
            self._journal.result = Result()  # the caller left before we dialled
        self._too_late("the call ended first")
        if self._ringing and event.reason == "caller":
            self._journal.abandon()

    def _transferred(self, result: Transfer) -> None:
        self._ringing = False
        if result is Transfer.CALLER_GONE:
            self._journal.lose_caller()
            return
        self._journal.transferred(result)
        if result.handed_over:
            self._too_late("the transfer went through first")
            self._step(RingingOver())
            self._line.hang_up()
            return
        self._line.stop()
        instead, self._instead = self._instead, None
        if instead:
            self._reply(instead)
        else:
            self._advance(DialFailed(_OBSTACLES.get(result, Obstacle.OTHER)))

    def _too_late(self, why: str) -> None:
        """The record keeps what the caller wanted in place of the transfer."""
        if instead := self._instead:
            kept = replace(
                self._state, turns=instead.state.turns, reason=f"{instead.state.reason}, but {why}"
            )
            self._journal.add(self._state, instead.event, kept, [], instead.utterance)
            self._instead = None

    # Turn-taking

    def _step(self, event: turn_taking.Event, utterance: SpokenTurn | None = None) -> None:
        then = self._turns.then
        self._turns, commands = turn_taking.step(self._turns, event, self._now)
        for command in commands:
            match command, event, then:
                case TurnCommand.STOP_PROMPT, _, _:
                    self._line.stop()
                case TurnCommand.REPEAT | TurnCommand.REPEAT_WHOLE, _, _:
                    self._perform(whole=command is TurnCommand.REPEAT_WHOLE)
                case TurnCommand.LISTEN_ANEW, _, _:
                    self._listen()
                case TurnCommand.END_TURN, _, _:
                    self._end_turn()
                case TurnCommand.SILENCE, _, _:
                    self._advance(Silence(self._inbound.miss_caller()))
                case TurnCommand.KEY, Digit(key), _:
                    self._press(key)
                case TurnCommand.SPEECH | TurnCommand.MORE_SPEECH, _, _ if utterance:
                    utterance = (
                        self._with_earlier(utterance) if command is TurnCommand.MORE_SPEECH else utterance
                    )
                    self._advance(utterance.heard, utterance)
                case TurnCommand.DIAL, _, Dial() as dial:
                    self._dial(dial)
                case TurnCommand.HANG_UP, _, _:
                    self._line.hang_up()

    def _dial(self, dial: Dial) -> None:
        self._line.transfer(self._request(dial))
        self._journal.dial(dial.number)
        self._ringing = True
        # Neither the end of a hold nor late news of a lost key may dial again.
        self._state, self._actions = replace(self._state, keyed=None), [dial.meanwhile or dial]

    def _request(self, dial: Dial) -> TransferRequest:
        announcement = self._attendant.call_for(dial.announced, self._line.caller) if dial.announced else None
        own_words = self._journal.asked_for() if self._attendant.settings.dialog.pass_words else ""
        words = (own_words or dial.request) if dial.cause else ""
        optional = self._state.result.route in (Route.KEY, Route.LANGUAGE)
        return TransferRequest(dial.number, dial.emergency, announcement, dial.cause, words, optional)

    def _end_turn(self) -> None:
        utterance = self._inbound.finish()
        self._step(TurnEnded(utterance.speech_start, utterance.noise), utterance)

    def _with_earlier(self, utterance: SpokenTurn) -> SpokenTurn:
        """If the two are one, the reply to the earlier is taken back."""
        assert self._answered
        recognizer = self._attendant.snapshot(self._outside).recognizer
        if whole := rejoined(self._answered.utterance, utterance, recognizer, self._rescores()):
            self._journal.retract()
            self._state = self._answered.before
        return whole or utterance

    def _press(self, key: str) -> None:
        spoken = self._inbound.before_key()
        self._advance(Pressed(key))
        if spoken and self._state.keys and not self._instead:
            self._advance(spoken.heard, spoken)

    # The dialog

    def _advance(self, event: events.Event, utterance: SpokenTurn | None = None) -> None:
        after, actions = conversation.advance(self._state, event)
        if not actions:
            self._state = after
        elif isinstance(actions[0], StopRinging):  # the target may yet answer first
            self._instead = _Reply(event, utterance, after, actions[1:])
            self._line.cancel_transfer()
            self._step(RingingOver())
        else:
            self._reply(_Reply(event, utterance, after, actions))

    def _reply(self, reply: _Reply) -> None:
        event, utterance, after, actions = reply
        before, self._state = self._state, after
        is_final = before.keys or before.step in DIALLING  # a transfer that was stopped cannot be resumed
        self._answered = _Answered(before, utterance) if utterance and not is_final else None
        if isinstance(actions[0], SwitchLanguage) and self._attendant.second:
            self._attendant, self._answered = self._attendant.second, None
            after, actions = self._attendant.begin(self._outside, "", self._rotas, self._began)
        self._journal.add(before, event, self._state, actions, utterance)
        self._step(Replied(to_speech=self._answered is not None))
        self._enter(after, actions)

    def _enter(self, state: State, actions: list[Action]) -> None:
        self._state, self._actions = state, actions
        self._journal.result = state.result
        self._journal.said(actions)
        if self._watcher:
            self._watcher(state, actions)
        if state.step is Step.DIAL_EMERGENCY:  # so that the caller gets there even if we die in the prompt
            self._journal.report()
        self._perform(whole=False)
        self._journal.report()

    def _perform(self, whole: bool) -> None:
        *said, then = self._actions
        assert not isinstance(then, Say | StopRinging | SwitchLanguage)
        phrases = [phrase for action in said if isinstance(action, Say) for phrase in action.phrases]
        if phrases and self._turns.playing:
            self._line.stop()
        self._step(Prompted(self._play(phrases), then, whole))
        self._step(Tick())

    def _play(self, phrases: Iterable[Phrase]) -> float:
        """Returns the seconds until they end. Each piece plays while the next is made."""
        seconds = 0.0
        scheduler.sound_until(end := time.monotonic())
        for phrase in phrases:
            for sound in filter(len, self._attendant.sounds(phrase, self._outside)):
                self._line.play(sound)
                self._journal.sounded(self._lag)
                seconds += len(sound) / RATE
                scheduler.sound_until(end := max(end, time.monotonic()) + len(sound) / RATE)
        return seconds

    # The caller's audio

    def _listen(self) -> None:
        then, recognizer = self._turns.then, self._attendant.snapshot(self._outside).recognizer
        self._inbound.listen(recognizer, then if isinstance(then, Listen) else None)

    def _rescores(self) -> bool:
        return self._lag < OVERLOADED

    def _take(self, audio: Audio) -> None:
        self._samples, self._arrived = self._samples + len(audio.samples), audio.arrived
        self._journal.seconds = self._now
        for block in self._inbound.blocks(audio):
            if self._inbound.hear(block, self._turns, self._now):
                self._end_turn()
            else:
                self._step(self._inbound.tick)
