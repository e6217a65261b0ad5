"""One turn of listening: the recognizer and the endpointer on the caller's voice, only when it can matter.

Before the caller makes a sound, neither runs. While they speak no turn can end, so the network takes long
stretches, which cost far less for each second. Once it has heard the speech out, the silence is kept from it.
The second phase runs while the end of the turn is awaited, and its result says how long to go on waiting.
The rescorers cost ten times as much, so they begin only when the caller is unlikely to go on.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from namedial.app.engine.scheduler import Work, scheduler
from namedial.dialog.events import Heard, Listen
from namedial.recognizer.caller_voice import STEP, UNSURE, CallerVoice, Claim
from namedial.recognizer.hearing import Command, Hearing, Mode, Progress, Stage
from namedial.recognizer.names.recognizer import Recognizer, Turn
from namedial.recognizer.prosody.endpointer import Endpointer
from namedial.recognizer.prosody.wholeness import (
    Wholeness,
    is_half_a_name,
    is_sentence,
    is_understood,
    wholeness,
)
from namedial.telephony.line import RATE, Samples

# Seconds.
MARGIN = 0.5  # of audio is kept before an utterance's speech
WHILE_SPEAKING = 0.4  # of audio waits for the network
SHORTEST_PAUSE = 0.2  # a turn cannot end in a shorter one
HEARD_OUT = 0.12  # of silence that the search has seen: more changes none of its paths
FALSE_ALARM = 1.0  # of silence after a sound that was no speech; then the network stops again
STEADY_NOISE = 2.5  # of sound with no speech in it
SAME_END = 0.05  # by which the end of the same speech may differ, when it is heard again
LONGEST_IN_DOUBT = 12.0  # of speech that may not be the caller's
CALLER_FIRST = 1.5  # after a prompt, in which a nearer voice may take the place of such speech

MOST_AHEAD = 3  # second phases in one turn, before its end is known
LIFT_TOLERANCE = 12.0  # dB
DEAD_SILENCE = 9 / 32768  # A-law has no zero: its smallest sample is 8
AS_GOOD = 0.05  # the probability that a name may lose by being rejoined
SURE = 0.9


@dataclass(frozen=True, eq=False)
class SpokenTurn:
    """What the caller said in one turn. Times are seconds from the start of the call."""

    heard: Heard
    listen: Listen
    samples: Samples
    start: float  # of the samples
    speech_start: float
    speech_end: float
    boundary: float | None  # in the samples
    room_level: float | None = None  # up to which a sound in them may be the room's
    heard_again: float = 0.0  # seconds of audio that rejoining its pieces has cost
    noise: bool = False  # a cough, a door, or the room growing louder: no turn

    @property
    def hearing(self) -> Hearing:
        return self.heard.hearing


class _Ahead(NamedTuple):
    """The turn's result, if the speech that ended at `speech_end` was its last."""

    hearing: Hearing
    speech_end: float
    loud_end: int  # the step after the last loud one
    unrescored: Turn | None  # until the rescorers have had it


class Listening:
    """`rescores` says whether there is time for the rescorers."""

    def __init__(
        self,
        recognizer: Recognizer,
        endpointer: Endpointer,
        voice: CallerVoice,
        listen: Listen,
        rescores: Callable[[], bool],
    ) -> None:
        self._recognizer, self._endpointer, self._voice = recognizer, endpointer, voice
        self._listen, self._rescores = listen, rescores
        self._tries_ahead = 0
        self._reset()

    def _reset(self) -> None:
        self._origin: int | None = None  # the voice's `start`, when the turn began
        self._skipped, self._lift = 0, 0.0  # samples of dead silence, and dB
        self._recognized = self._tracked = 0  # where the recognizer and the endpointer are in its samples
        self._turn: Turn | None = None
        self._ahead: _Ahead | None = None
        self._progress, self._voice.pitch = Progress(), None

    @property
    def speech_seconds(self) -> float:
        """From the first speech to the latest; 0 if there was none."""
        start, end = self._speech()
        return end - start

    def advance(self, after_prompt: float, urgent: bool) -> bool:
        """Whether the turn is over, now that the voice has had more audio.

        `after_prompt`: seconds since we last spoke. `urgent`: speech must be noticed at once.
        """
        voice = self._voice
        if (claim := voice.claim) is None:
            self._reset()
            return False
        relifted = abs(claim.lift - self._lift) > (LIFT_TOLERANCE if claim.lift else 0)
        if self._origin != voice.start or relifted:
            self._begin(claim)
        pause, waiting = claim.pause * STEP / RATE, (len(voice) - self._tracked) / RATE
        if self.speech_seconds and not urgent and pause < SHORTEST_PAUSE and waiting < WHILE_SPEAKING:
            return False
        with scheduler.core(Work.HEARING if pause < SHORTEST_PAUSE else Work.PAUSE):
            over = self._follow(claim)
            if self.speech_seconds and pause >= SHORTEST_PAUSE:
                over = self._work_ahead(claim, over)
        if not self.speech_seconds:
            self._drop_false_alarm(claim)
            return False
        if self.speech_seconds >= (LONGEST_IN_DOUBT if voice.doubt else self._listen.longest):
            return True
        return over and not self._gives_way(after_prompt)

    def catch_up(self) -> None:
        """Before the turn is cut short: hear the audio that has been waiting."""
        if self._origin is not None and not self._result() and self._recognized < len(self._voice):
            with scheduler.core(Work.REPLY):
                self._recognize(len(self._voice))

    def finish(self) -> SpokenTurn:
        """Only after there was speech."""
        voice, (speech_start, speech_end) = self._voice, self._speech()
        assert voice.claim
        if not (hearing := self._result()) or self._can_rescore():
            with scheduler.core(Work.REPLY):
                hearing = hearing or self._second_phase(voice.claim)
                hearing = self._rescored() if self._can_rescore() else hearing
        skipped, seconds, doubt = max(speech_start - MARGIN, 0.0), speech_end - speech_start, voice.doubt
        start = (voice.start + self._skipped) / RATE
        # Whatever goes on for a whole turn is for the dialog to deal with, speech or not.
        no_speech = hearing.no_speech >= 0.5 and (seconds < self._listen.longest or doubt > 0)
        room = doubt == UNSURE and voice.hears_voices and not is_understood(hearing)
        utterance = SpokenTurn(
            heard=Heard(hearing, self._endpointer.question(), seconds=seconds, doubt=doubt),
            listen=self._listen,
            samples=voice.samples(self._skipped + round(skipped * RATE), self._lift),
            start=start + skipped,
            speech_start=start + speech_start,
            speech_end=start + speech_end,
            boundary=None if hearing.boundary is None else hearing.boundary - skipped,
            room_level=voice.claim.room_level(self._lift),
            noise=no_speech or room,
        )
        if room:
            voice.dismiss()
        else:
            # A television's words can sound like a name, so those over a prompt do not make it the caller.
            made_sense = doubt < UNSURE and is_understood(hearing)
            voice.end_turn(was_caller=not no_speech and (not doubt or made_sense))
        self._reset()
        return utterance

    def _begin(self, claim: Claim) -> None:
        self._reset()
        # The step from dead silence to a microphone's noise would ring in the front end's filter.
        self._skipped = int(np.argmax(np.abs(self._voice.samples()) > DEAD_SILENCE))
        self._origin, self._lift = self._voice.start, claim.lift
        self._recognized = self._tracked = self._skipped
        self._endpointer.begin(self._listen.expect)

    def _follow(self, claim: Claim) -> bool:
        voice, withheld = self._voice, 0.0
        if not self._is_heard_out(claim):
            self._recognize(voice.settled)
        if self._is_heard_out(claim):
            withheld = (len(voice) - self._recognized) / RATE
        progress = replace(self._progress, searched=self._progress.searched + withheld)
        fresh, self._tracked = voice.samples(self._tracked, self._lift), len(voice)
        result = self._result()
        over = self._endpointer.feed(fresh, progress, self._wholeness(result) if result else None)
        voice.pitch = self._endpointer.pitch()
        return over

    def _recognize(self, end: int) -> None:
        if self._turn is None:  # at first, or as more speech has followed a second phase
            self._turn, self._recognized = _turn(self._recognizer, self._listen), self._skipped
        if end > self._recognized:
            self._turn.room_level = self._voice.claim and self._voice.claim.room_level(self._lift)
            fresh = self._voice.samples(self._recognized, self._lift)[: end - self._recognized]
            self._progress, self._recognized = self._turn.feed(fresh), end

    def _is_heard_out(self, claim: Claim) -> bool:
        if self._ahead and not self._turn:
            return self._loud_end(claim) <= self._ahead.loud_end
        quiet_since = max((claim.end * STEP - self._skipped) / RATE, self._progress.speech_end or 0.0)
        return self._progress.searched >= quiet_since + HEARD_OUT

    def _drop_false_alarm(self, claim: Claim) -> None:
        if claim.pause * STEP / RATE >= FALSE_ALARM and self._is_heard_out(claim):
            self._voice.end_turn(was_caller=False)
        elif self._progress.searched >= STEADY_NOISE and claim.talk * STEP / RATE >= STEADY_NOISE:
            self._voice.dismiss(speech=False)
        else:
            return
        self._reset()

    def _gives_way(self, after_prompt: float) -> bool:
        """Speech that may be the room's stops no prompt, and leaves the caller time to answer it."""
        if self._voice.doubt < UNSURE or after_prompt >= CALLER_FIRST:
            return False
        result = self._result()
        return not (result and (result.no_speech >= 0.5 or is_understood(result, SURE)))

    # The second phase

    def _work_ahead(self, claim: Claim, over: bool) -> bool:
        """Whether the turn is over, given its result. `over`: it would be, by what is known so far."""
        endpointer, result = self._endpointer, self._result()
        if not result and self._tries_ahead < MOST_AHEAD and (over or endpointer.may_end_soon()):
            self._tries_ahead += 1
            result = self._second_phase(claim)
            over = endpointer.know(self._wholeness(result))
        if result and self._can_rescore() and (over or endpointer.will_end_soon(is_half_a_name(result))):
            over = endpointer.know(self._wholeness(self._rescored()))
        return over

    def _second_phase(self, claim: Claim) -> Hearing:
        if self._turn is None:
            self._recognize(len(self._voice))
        turn, self._turn = self._turn, None
        assert turn
        self._ahead = _Ahead(turn.finish(rescore=False), self._speech()[1], self._loud_end(claim), turn)
        return self._ahead.hearing

    def _can_rescore(self) -> bool:
        return bool(self._ahead and self._ahead.unrescored) and self._rescores()

    def _rescored(self) -> Hearing:
        assert self._ahead and self._ahead.unrescored
        hearing = self._ahead.unrescored.finish(rescore=True, aside=scheduler.aside)
        self._ahead = self._ahead._replace(hearing=hearing, unrescored=None)
        return hearing

    def _result(self) -> Hearing | None:
        """What was worked out ahead, unless speech has followed it."""
        ahead, claim = self._ahead, self._voice.claim
        if not (ahead and claim and self._is_heard_out(claim)):
            return None
        return ahead.hearing if self._speech()[1] <= ahead.speech_end + SAME_END else None

    def _wholeness(self, hearing: Hearing) -> Wholeness | None:
        open_words = self._recognizer.vocabulary.model.language.open_words if hearing.transcript else ()
        return wholeness(hearing, self._listen.expect, open_words, self._begins_another)

    def _begins_another(self, surname: str) -> bool:
        return self._recognizer.vocabulary.tables.surnames.begins_another(surname)

    def _loud_end(self, claim: Claim) -> int:
        return len(claim.muted) - claim.pause

    def _speech(self) -> tuple[float, float]:
        progress = self._progress
        if progress.stage is Stage.NOTHING or progress.speech_start is None or progress.speech_end is None:
            return 0.0, 0.0
        return progress.speech_start, progress.speech_end


def rejoined(
    first: SpokenTurn, second: SpokenTurn, recognizer: Recognizer, rescores: bool
) -> SpokenTurn | None:
    """Both as one utterance, if we had cut the caller off: in a sentence, a name or its spelling.

    All the rejoining of one utterance hears no more audio again than the longest turn has.
    """
    is_an_order = max(second.hearing.commands.values(), default=0.0) >= 0.5
    goes_on = is_sentence(second.hearing) and (is_sentence(first.hearing) or not is_an_order)
    has_an_answer = is_an_order or max(first.hearing.no_name, second.hearing.no_name) >= 0.5
    # The last letter of a spelling is easily heard as a yes, which would confirm the name without it.
    was_spelling = first.hearing.mode in (Mode.SPELLED, Mode.BOTH) and first.hearing.no_name < 0.5
    may_be_a_letter = was_spelling and second.hearing.commands.get(Command.YES, 0.0) >= 0.5
    if (has_an_answer and not (goes_on or may_be_a_letter)) or second.heard.doubt == UNSURE:
        return None
    seconds = second.speech_end - first.speech_start
    if first.heard_again + seconds > first.listen.longest:
        return None
    # The second's samples begin inside the first's, or after a silence that neither kept.
    overlap = max(len(first.samples) - round((second.start - first.start) * RATE), 0)
    samples = np.concatenate([first.samples, second.samples[overlap:]])
    with scheduler.core(Work.REPLY):
        turn = _turn(recognizer, first.listen)
        turn.room_level = second.room_level
        turn.feed(samples)
        hearing = turn.finish(rescore=rescores, aside=scheduler.aside)
    is_as_good = _best(hearing) >= max(_best(first.hearing), _best(second.hearing)) - AS_GOOD
    # The first letters can be a surer name than all of them, but that leaves the last ones unexplained.
    were_left_over = second.hearing.mode is Mode.SPELLED and not is_understood(second.hearing)
    if not (goes_on or is_as_good or ((were_left_over or may_be_a_letter) and is_understood(hearing))):
        return None
    return replace(
        first,
        heard=replace(second.heard, hearing=hearing, seconds=seconds, doubt=first.heard.doubt),
        samples=samples,
        speech_end=second.speech_end,
        boundary=hearing.boundary,
        heard_again=first.heard_again + seconds,
    )


def _turn(recognizer: Recognizer, listen: Listen) -> Turn:
    return recognizer.listen(expect=listen.expect, focus=list(listen.focus), phrases=listen.phrases)


def _best(hearing: Hearing) -> float:
    return max((probability for _, probability in hearing.surnames()), default=0.0)
