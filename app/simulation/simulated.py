"""Simulated callers, who answer what they are asked with real recordings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from namedial.app.simulation.offline import TICK, OfflineLine
from namedial.app.simulation.scores import is_wanted
from namedial.dialog.directory.keypad import key_codes
from namedial.dialog.events import Action, Listen, Say
from namedial.dialog.state import State, Step
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import Recording
from namedial.telephony.line import RATE, Audio, Caller, Samples

THINKING = 0.5  # seconds between the end of a question and the answer

Reply = Samples | str | None  # speech, keys or silence


class ResponsiveLine(OfflineLine):
    """Give `watch` to the engine: it stands in for the caller's understanding of our prompts."""

    def __init__(self, reply: Callable[[State], Reply]) -> None:
        super().__init__(Caller("simulated"))
        self._reply = reply
        self._question: State | None = None
        self._speech = np.zeros(0, np.float32)

    def watch(self, state: State, actions: list[Action]) -> None:
        match actions:
            case [Say(), Listen(asks=True)] if not self._speech.size:  # else the caller talks over it
                self._question = state
            case _:
                self._question = None

    def next_audio(self, played: Samples) -> Audio:
        if self._question and self.clock >= self.prompt_end + THINKING * RATE:
            reply, self._question = self._reply(self._question), None
            if isinstance(reply, str):
                self.press(reply)
            elif reply is not None:
                self._speech = reply
        heard, self._speech = self._speech[:TICK], self._speech[TICK:]
        return Audio(np.pad(heard, (0, TICK - len(heard))))


@dataclass(frozen=True)
class SimulatedCaller:
    """Someone who wants the name in `label`: a recording of it said and then spelled.

    The caller never objects unasked, knows no department or city, and has only one recording of each kind,
    so a second spelling is misheard just as the first was.
    """

    label: Recording
    opening: Mode
    answers: Mapping[str, Sequence[Recording]]  # recordings by their text: "yes", "no" and given names
    keypad: bool  # keys the name when the line offers that, else spells it again
    chance: Random

    def __call__(self, state: State) -> Reply:
        match state.step:
            case Step.NAME:
                return self._name(self.opening if not state.turns else Mode.BOTH)
            case Step.KEYS if self.keypad:
                return max(key_codes(self.label.name, state.wording.language), key=len, default="") + "#"
            case Step.SPELLING | Step.KEYS:
                return self._name(Mode.SPELLED)
            case Step.GIVEN:
                return self._word(self.label.given)
            case Step.CONFIRM:
                return self._word("yes" if is_wanted(self.label, list(state.listing.names())) else "no")
            case _:
                return None

    def _name(self, mode: Mode) -> Samples:
        samples = self.label.samples()
        assert self.label.spoken_end is not None and self.label.spelled_start is not None
        gap = round((self.label.spoken_end + self.label.spelled_start) / 2 * RATE)
        return {Mode.SPOKEN: samples[:gap], Mode.SPELLED: samples[gap:], Mode.BOTH: samples}[mode]

    def _word(self, text: str) -> Samples | None:
        recordings = self.answers.get(text.casefold())
        return self.chance.choice(recordings).samples() if recordings else None
