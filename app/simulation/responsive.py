"""A line whose caller answers what is asked."""

from collections.abc import Callable

import numpy as np

from namedial.app.simulation.offline import TICK, OfflineLine
from namedial.dialog.directory.keypad import key_codes
from namedial.dialog.events import Action, Listen, Say
from namedial.dialog.state import State, Step
from namedial.telephony.line import RATE, Audio, Caller, Samples

THINKING = 0.5  # seconds between the end of a question and the answer
MARGIN = 0.2  # seconds that a part of an answer keeps on either side
QUIET = 0.01  # of full scale
LOUD = 0.05  # of a recording's peak

Reply = Samples | str | None  # speech, keys or silence


class ResponsiveLine(OfflineLine):
    """Give `watch` to the engine: it stands in for the caller's understanding of our prompts.

    With `objects`, the caller is also asked for a reply as "Connecting you to…" begins.
    """

    def __init__(self, reply: Callable[[State], Reply], objects: bool = False) -> None:
        super().__init__(Caller("simulated"))
        self._reply, self._objects = reply, objects
        self._question: State | None = None
        self._speech = np.zeros(0, np.float32)

    def watch(self, state: State, actions: list[Action]) -> None:
        self._question = None
        match actions:
            case [Say(), Listen(asks=asks)] if not (
                np.abs(self._speech) > QUIET
            ).any():  # else the caller talks over it
                if asks:
                    self._question = state
                elif self._objects and state.step is Step.CONNECTING:
                    self._answer(state)

    def next_audio(self, played: Samples) -> Audio:
        if self._question and self.clock >= self.prompt_end + THINKING * RATE:
            self._answer(self._question)
        heard, self._speech = self._speech[:TICK], self._speech[TICK:]
        return Audio(np.pad(heard, (0, TICK - len(heard))))

    def _answer(self, state: State) -> None:
        reply, self._question = self._reply(state), None
        if isinstance(reply, str):
            self.press(reply)
        elif reply is not None:
            self._speech = reply


def keyed(name: str, state: State) -> str:
    return max(sorted(key_codes(name, state.wording.language)), key=len, default="") + "#"


def in_one_turn(*parts: Samples | None) -> Samples:
    """Recordings without the long silences at their ends, which would end the turn between them."""
    return np.concatenate([_trimmed(part) for part in parts if part is not None])


def _trimmed(samples: Samples) -> Samples:
    loud, margin = np.flatnonzero(np.abs(samples) >= LOUD * np.abs(samples).max()), round(MARGIN * RATE)
    return samples[max(loud[0] - margin, 0) : loud[-1] + margin]
