"""Simulated callers, who answer what they are asked with real recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random

from namedial.app.simulation.letters import RealLetters
from namedial.app.simulation.responsive import Reply, in_one_turn, keyed
from namedial.app.simulation.scores import is_wanted
from namedial.dialog.state import Cause, State, Step
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import Recording
from namedial.telephony.line import RATE, Samples


@dataclass(frozen=True)
class Speech:
    """The recordings that all callers share."""

    words: Mapping[str, Sequence[Recording]]  # by their text: "yes", "no" and given names
    letters: RealLetters


@dataclass
class SimulatedCaller:
    """Someone who wants the name in `label`, which is a recording of it.

    The caller never objects unasked, knows no department or location, and has only one recording of each
    kind, so a second spelling is misheard just as the first was.
    """

    label: Recording
    opening: Mode
    speech: Speech
    keypad: bool  # keys the name when the line offers that, else spells it again
    chance: Random
    adds_given: bool = False  # says the label's given name, which is not in the recording, before it
    mistake: "SimulatedCaller | None" = None  # asks for this one first, and then says no and the right name

    def __call__(self, state: State) -> Reply:
        if self.mistake and state.step is not Step.CONFIRM:
            return self.mistake(state)
        if self.mistake:
            self.mistake = None
            return in_one_turn(self._word("no"), self._name(Mode.BOTH))
        match state.step:
            case Step.NAME:
                name = self._name(self.opening if not state.turns else Mode.BOTH)
                return in_one_turn(self._word(self.label.given), name) if self.adds_given else name
            case Step.KEYS if self.keypad:
                return keyed(self.label.name, state)
            case Step.SPELLING | Step.KEYS:
                return self._name(Mode.SPELLED)
            case Step.GIVEN if self.label.spoken_end is None and self.label.given:
                return self.label.samples()
            case Step.GIVEN:
                return self._word(self.label.given)
            case Step.GIVEN_SPELLING:
                return self.speech.letters.spell(self.label.given, Random(self.label.given))
            case Step.CONFIRM | Step.OFFER_OPERATOR | Step.CHOICE | Step.URGENT:
                return self._word("yes" if self.agrees(state) else "no")
            case _:
                return None

    def agrees(self, state: State) -> bool:
        if state.step is Step.OFFER_OPERATOR:  # a caller who was not understood tries once more
            return state.failures > 1 or state.cause is Cause.NOT_LISTED
        return state.step is Step.CONFIRM and is_wanted(self.label, state.listing)

    def _name(self, mode: Mode) -> Samples:
        label, samples = self.label, self.label.samples()
        if label.spoken_end is not None and label.spelled_start is not None:
            gap = round((label.spoken_end + label.spelled_start) / 2 * RATE)
            return {Mode.SPOKEN: samples[:gap], Mode.SPELLED: samples[gap:], Mode.BOTH: samples}[mode]
        letters = self.speech.letters.spell(label.name, Random(label.name))
        if mode is Mode.SPELLED and letters is not None:
            return letters
        return in_one_turn(samples, letters) if (mode, label.mode) == (Mode.BOTH, Mode.SPOKEN) else samples

    def _word(self, text: str) -> Samples | None:
        recordings = self.speech.words.get(text.casefold())
        return self.chance.choice(recordings).samples() if recordings else None
