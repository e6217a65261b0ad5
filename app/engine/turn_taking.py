"""Whose turn it is, as a function: (turns, event, time) -> (turns, commands).

Barge-in, deadlines, hold and taking a reply back are decided here, with no audio, line or recognizer.
Times are seconds on the call's clock.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

from namedial.dialog.events import Dial, HangUp, Listen
from namedial.telephony.line import Digit, Held, Played

BARGE_IN = 0.2  # of speech stops a prompt
KEY_TONE = 0.25  # after a key we do not listen, as its tone may still sound
RESUMED = 1.5  # speech that begins so soon after our reply does is no answer to it
OBJECTION = 5.0  # that speech may hold us up where we have asked nothing
EARLY = 0.25  # a `Played` any earlier is about an earlier prompt, or an earlier piece of this one
LATE = 3.0  # after which a line that never said `Played` is not waited for


@dataclass(frozen=True)
class Turns:
    barge_in: bool = True
    then: Listen | Dial | HangUp | None = None  # what follows the prompt; None once that is done
    prompt_end: float | None = None  # None while nothing plays
    deadline: float | None = None  # for the caller to begin; it runs from the end of the prompt
    interruptible: bool = False
    interrupted: bool = False
    held: bool = False
    deaf_until: float = 0.0
    replied: float | None = None  # when, if the reply can still be taken back

    @property
    def playing(self) -> bool:
        return self.prompt_end is not None

    @property
    def awaits_barge_in(self) -> bool:
        return self.playing and self.interruptible

    def hears(self, now: float) -> bool:
        return not self.held and now >= self.deaf_until


@dataclass(frozen=True)
class Prompted:
    """The dialog's actions have begun: a prompt of so many seconds, if any, and what follows it."""

    seconds: float
    then: Listen | Dial | HangUp
    whole: bool = False  # speech does not stop it


@dataclass(frozen=True)
class Replied:
    """The dialog has moved on. `to_speech`: because of speech alone, which may be unfinished."""

    to_speech: bool


@dataclass(frozen=True)
class RingingOver:
    """Or it is being stopped. Nothing is listened for until the next prompt."""


@dataclass(frozen=True)
class Tick:
    """Time has passed."""

    speech: float = 0.0  # from the caller's first speech in this turn to the latest
    doubtful: bool = False  # it may be someone else's, so it stops no prompt and holds up no transfer


@dataclass(frozen=True)
class TurnEnded:
    speech_start: float
    noise: bool = False  # a cough or a door


Event = Prompted | Replied | RingingOver | Tick | TurnEnded | Played | Digit | Held


class TurnCommand(Enum):
    STOP_PROMPT = auto()
    REPEAT = auto()  # the dialog's last actions
    REPEAT_WHOLE = auto()  # likewise, and speech does not stop the prompt
    LISTEN_ANEW = auto()
    END_TURN = auto()
    # To the dialog:
    SILENCE = auto()
    KEY = auto()
    SPEECH = auto()
    MORE_SPEECH = auto()  # if it fits the speech before, the reply to that is taken back
    # To the line:
    DIAL = auto()
    HANG_UP = auto()


Move = tuple[Turns, list[TurnCommand]]


def step(turns: Turns, event: Event, now: float) -> Move:
    match event:
        case Tick():
            return _tick(turns, event, now)
        case Prompted(seconds, then, whole):
            asks = isinstance(then, Listen) and then.asks
            return replace(
                turns,
                then=then,
                prompt_end=now + seconds if seconds else turns.prompt_end,
                deadline=None,
                interruptible=turns.barge_in and asks and not whole,
                interrupted=False,
            ), [TurnCommand.LISTEN_ANEW]
        case Replied(to_speech):
            return replace(turns, replied=now if to_speech else None), []
        case RingingOver():
            return replace(turns, then=None), [TurnCommand.LISTEN_ANEW]
        case Played() if turns.prompt_end is not None and now >= turns.prompt_end - EARLY:
            return replace(turns, prompt_end=None), []
        case TurnEnded(noise=True):
            return turns, [_after_noise(turns, now)]
        case TurnEnded(speech_start):
            resumed = turns.replied is not None and speech_start < turns.replied + RESUMED
            return turns, [TurnCommand.MORE_SPEECH if resumed else TurnCommand.SPEECH]
        case Digit() if isinstance(turns.then, Listen):
            turns, commands = _stopped(turns)
            return replace(turns, deaf_until=now + KEY_TONE), [*commands, TurnCommand.KEY]
        case Held(True):
            return _stopped(replace(turns, held=True))
        case Held(False) if turns.held:  # a caller who comes back hears the last prompt again
            return replace(turns, held=False), [TurnCommand.REPEAT] if turns.then else []
    return turns, []


def _tick(turns: Turns, tick: Tick, now: float) -> Move:
    if turns.held:
        return turns, []
    if turns.awaits_barge_in and tick.speech >= BARGE_IN and not tick.doubtful:
        return _stopped(replace(turns, interrupted=True))
    if turns.prompt_end is not None:
        if now < turns.prompt_end + LATE:
            return turns, []
        turns = replace(turns, prompt_end=None)
    match turns.then:
        case Dial(meanwhile=listen):  # the reply that led here can no longer be taken back
            turns = replace(turns, then=listen, deadline=None, replied=None)
            return turns, [TurnCommand.DIAL, *[TurnCommand.LISTEN_ANEW] * bool(listen)]
        case HangUp():
            return replace(turns, then=None), [TurnCommand.HANG_UP]
        case Listen() as listen if turns.deadline is None:
            return _tick(replace(turns, deadline=now + listen.patience), tick, now)
        case Listen() as listen if turns.deadline is not None and now >= turns.deadline:
            if not tick.speech or (tick.doubtful and not listen.asks):
                return turns, [TurnCommand.SILENCE]
            if not listen.asks and now >= turns.deadline + OBJECTION:
                return turns, [TurnCommand.END_TURN]
    return turns, []


def _after_noise(turns: Turns, now: float) -> TurnCommand:
    """Noise is no turn. If it cut our question short we ask again, this time to the end."""
    if turns.interrupted:
        return TurnCommand.REPEAT_WHOLE
    return (
        TurnCommand.SILENCE
        if turns.deadline is not None and now >= turns.deadline
        else TurnCommand.LISTEN_ANEW
    )


def _stopped(turns: Turns) -> Move:
    return replace(turns, prompt_end=None), [TurnCommand.STOP_PROMPT] if turns.playing else []
