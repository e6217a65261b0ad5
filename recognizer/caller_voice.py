"""Decide which sound is the caller's. Whatever listens to a call or a recording gets its audio from here.

The caller's is the nearest voice, and so the loudest. The room is what sounds apart from it, and what talks
on through our prompts. A faint voice may be either, so it is heard with a doubt until it has made sense.
Once the caller has spoken, a softer voice is known by its pitch as well.
"""

from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.audio import RATE, Samples

Levels = NDArray[np.float64]  # of each step, in dB of full scale
Flags = NDArray[np.bool_]

STEP = 320  # samples: 40 ms

# The probability that a turn was not the caller's.
FAINT = 0.2  # but it came in its turn, in a silent room
UNSURE = 0.6

# In steps.
SUSTAINED = 3  # a voice's level is that of its third loudest step, which no click reaches
REMEMBERED = 200  # of the room
LEAD = 12  # kept before the caller's first sound
OVERLAP = 5  # go to the next turn too, as the search lags by so much
VOICES = 12  # of the room's must stand out, for it to have voices
MARGINS, MARGINS_AMONG_VOICES = (10, 12), (4, 6)  # before and after the caller's sounds, for their soft parts
OVER_PROMPT, TALKS_ON = 38, 88  # a faint voice that lasts so long over a prompt, and in all, is the room
BESIDE = 8  # before and after a voice, which tell the noise that it is in
OPENING = 15  # of a call, in which a caller has hardly begun, so that a soft voice is the room's
EARLY = 12  # before the end of a prompt, an answer is still in its turn

# In dB. Tuned on the training speakers and on `people`, with `sentences` as the room.
DEAD = -70.0  # up to A-law's smallest sample: no microphone is behind it
ALWAYS_SOUND = -40.0
NEAR = -28.0  # a usual caller reaches -18
NEAR_IN_SILENCE = -34.0
LOUDEST_ROOM = -24.0  # a louder voice is not taken for the room because of a bang beside it
ABOVE_NOISE, STANDS_OUT = 4.0, 6.0  # steps of white noise differ by up to 2
ABOVE_VOICES, WELL_ABOVE_VOICES, FAR_ABOVE_VOICES = 6.0, 8.0, 14.0
SOFTER_BEFORE, SOFTER_AFTER = 11.0, 16.0  # than the loudest voice is another voice; a speaker's own fades
SOFTER_ALONE = 15.0  # in place of the first, while the room has been silent
SOFTEST, SOFTEST_AMONG_VOICES = 22.0, 7.0  # below a voice's level, its sounds are known as its own
OVER_ROOM = 3.0  # and by so much above the room's
SOFTEST_SYLLABLE = 12.0  # among voices, a sound that stays further below the level is theirs
QUIET_ROOM, NOISE_PEAKS = 28.0, 12.0  # below the caller's level; above the median of a noise
SHORT_WORD = 6.0  # below its second loudest step is the level of a word that has no third
SOFTER_TURN, SOFTER_STRANGER = 12.0, 6.0  # than the caller's last, and surely theirs: at their pitch, or any
LIFT_BELOW, LIFT_TO = -36.0, -24.0  # the acoustic models know no fainter speech

OTHER_PITCH = 2 ** (5 / 12)  # the ratio by which two of a speaker's turns seldom differ


class Claim(NamedTuple):
    """The caller's part of some steps. Its sound lasts from step `first` to before `end`."""

    level: float
    first: int
    end: int
    pause: int  # steps since its last loud one
    talk: int  # steps that are kept as the caller's
    muted: Flags  # the room's steps that could be taken for speech
    floor: float  # the line's noise
    voices: float | None  # the level of the room's, if it has any
    shared: float | None  # the level up to which a step may be the room's, unless that is quiet

    @property
    def lift(self) -> float:
        """In dB."""
        return LIFT_TO - self.level if self.level < LIFT_BELOW else 0.0

    def room_level(self, lift: float) -> float | None:
        """Up to which a sound that is kept may still be the room's, in samples with this lift."""
        return None if self.shared is None else self.shared + lift


class CallerVoice:
    """One call's. It holds the audio of the turn so far, from a little before the caller's first sound.

    Whoever listens to the claimed sound sets its `pitch`, in Hz, as soon as that is known.
    """

    def __init__(self) -> None:
        self.claim: Claim | None = None
        self.pitch: float | None = None
        self.start = 0  # samples that were fed before those that it holds
        self._audio = np.zeros(0, np.float32)
        self._levels: list[float] = []
        self._room: deque[float] = deque(maxlen=REMEMBERED)
        self._opening: list[float] = []  # the levels of the call's first steps
        self._prompt_end = 0  # in the steps that it holds
        self._caller: float | None = None  # the level of their last turn
        self._callers_pitch: float | None = None

    def __len__(self) -> int:
        return len(self._audio)

    def feed(self, samples: Samples, prompting: bool = False) -> None:
        """A whole number of steps. `prompting`: we were speaking meanwhile."""
        self._audio = np.concatenate([self._audio, samples])
        levels = step_levels(samples).tolist()
        self._levels += levels
        self._opening += levels[: OPENING - len(self._opening)]
        if prompting:
            self._prompt_end = len(self._levels)
        self._judge()
        if (claim := self.claim) is None:
            self._release(len(self._levels) - LEAD)
        elif claim.first > 2 * LEAD:  # a nearer voice has begun
            self._release(claim.first - LEAD)
            self._judge()
        elif self.doubt and claim.talk > TALKS_ON and self._prompt_end - claim.first > OVER_PROMPT:
            self.dismiss()

    @property
    def doubt(self) -> float:
        """The probability that the claimed sound is not the caller's after all."""
        if (claim := self.claim) is None:
            return 0.0
        near = claim.level >= self._near(claim)
        if claim.voices is not None:
            needed = FAR_ABOVE_VOICES if not near else WELL_ABOVE_VOICES if self._caller is None else 0.0
            return 0.0 if claim.level >= claim.voices + needed else UNSURE
        if near:
            return 0.0
        if self._prompt_end == len(self._levels) or claim.first < self._prompt_end - EARLY:
            return UNSURE
        return 0.0 if self._caller is None and claim.level >= NEAR_IN_SILENCE else FAINT

    @property
    def hears_voices(self) -> bool:
        """Whether other people have been heard lately."""
        room = np.array(self._room)
        return _voices(room, _floor(room)) is not None

    @property
    def settled(self) -> int:
        """Samples that a sound yet to come will not claim as its soft beginning."""
        assert self.claim
        open_from = max(len(self._levels) - MARGINS_AMONG_VOICES[0], 0)
        muted = np.flatnonzero(self.claim.muted[open_from:])
        return (open_from + int(muted[0])) * STEP if len(muted) else len(self)

    def samples(self, start: int = 0, lift: float = 0.0) -> Samples:
        """What it holds from `start` on, with the line's noise in place of the room."""
        assert self.claim
        return _without_room(self._audio, self.claim, start, lift)

    def end_turn(self, was_caller: bool) -> None:
        """The claimed sound has been listened to. If it `was_caller`, their voice is now known."""
        if claim := self.claim:
            if was_caller:
                self._caller, self._callers_pitch = claim.level, self.pitch or self._callers_pitch
            self._release(min(claim.end, len(self._levels) - OVERLAP), as_room=False)
            self._release(len(self._levels) - OVERLAP)
            self.claim = None

    def clear(self) -> None:
        """What it holds was a sound of ours or of the phone's."""
        self._release(len(self._levels), as_room=False)
        self.claim = None

    def forget_caller(self) -> None:
        self._caller = None

    def dismiss(self, speech: bool = True) -> None:
        """The claimed sound was the room's. Unless it was `speech`, a caller need not outdo its peaks."""
        count = len(self._levels) - (0 if speech else LEAD)
        if not speech and count > 0:
            self._levels[:count] = np.minimum(self._levels[:count], np.median(self._levels)).tolist()
        self._release(count)
        self.claim = None

    def _near(self, claim: Claim) -> float:
        """The level from which a voice is near enough to be the caller's."""
        if self._caller is not None:
            own = self._callers_pitch
            is_other = own and self.pitch and max(own / self.pitch, self.pitch / own) > OTHER_PITCH
            return self._caller - (SOFTER_STRANGER if is_other else SOFTER_TURN)
        return LOUDEST_ROOM if _level(np.array(self._opening)) > claim.level - SOFTER_AFTER else NEAR

    def _judge(self) -> None:
        self.claim = None
        if len(self._levels) < SUSTAINED:
            return
        level = _voice_level(self._levels)
        if len(self._room) >= SUSTAINED and level < sorted(self._room)[-SUSTAINED] + ABOVE_NOISE:
            return  # as on nearly every block of a silent call
        if self._caller is None or level >= min(self._caller - SOFTEST, NEAR_IN_SILENCE):
            self.claim = _claim(np.array(self._levels), np.array(self._room))

    def _release(self, steps: int, as_room: bool = True) -> None:
        if steps > 0:
            if as_room:
                self._room.extend(self._levels[:steps])
            del self._levels[:steps]
            self._audio, self.start = self._audio[steps * STEP :], self.start + steps * STEP
            self._prompt_end -= steps


def callers_part(samples: Samples) -> tuple[Samples, float | None]:
    """A whole recording of one turn as a call would hear it, and its `room_level`. Its times stay."""
    whole = np.pad(samples, (0, -len(samples) % STEP))
    claim = _claim(step_levels(whole), np.zeros(0)) if len(whole) >= SUSTAINED * STEP else None
    if claim is None:
        return samples, None
    return _without_room(whole, claim, 0, claim.lift)[: len(samples)], claim.room_level(claim.lift)


def levels_at(samples: Samples, seconds: NDArray[np.floating]) -> Levels:
    """Of the steps in which these times lie."""
    steps = np.rint(seconds * RATE).astype(int) // STEP
    return step_levels(np.pad(samples, (0, STEP - len(samples) % STEP))).take(steps, mode="clip")


def step_levels(samples: Samples) -> Levels:
    steps = samples.reshape(-1, STEP).astype(np.float64)
    powers = np.einsum("ij,ij->i", steps, steps) / STEP - (steps.sum(axis=1) / STEP) ** 2
    return 10 * np.log10(np.maximum(powers, 1e-10))


def _claim(levels: Levels, room: Levels) -> Claim | None:
    """Of the loudest voice in `levels`, unless that is no more than the `room` that came before."""
    level, known = _voice_level(levels.tolist()), _level(room)
    if level < max(known + ABOVE_NOISE, DEAD + ABOVE_NOISE):
        return None
    floor = _floor(np.concatenate([room, levels]))
    if level < min(floor + ABOVE_NOISE, ALWAYS_SOUND):
        return None
    if _voices(room, floor) is not None and level < known + ABOVE_VOICES:
        return None
    voices = _voices(np.concatenate([room, _apart(levels, level, room, floor)]), floor)
    least = min(level - SOFTEST, ALWAYS_SOUND)
    if voices is not None:
        least = max(least, min(voices + OVER_ROOM, level - SOFTEST_AMONG_VOICES))
    audible = levels > min(floor + ABOVE_NOISE, ALWAYS_SOUND, level - 1)
    loud = audible & (levels > max(least, min(known + OVER_ROOM, level - 1)))
    if voices is not None:
        loud = _reaching(loud, levels > level - SOFTEST_SYLLABLE)
    kept = _widened(loud, *(MARGINS if voices is None else MARGINS_AMONG_VOICES))
    louds, sounds = np.flatnonzero(loud), np.flatnonzero(kept & audible)
    return Claim(
        level=level,
        first=int(louds[0]),
        end=int(sounds[-1]) + 1,
        pause=len(levels) - 1 - int(louds[-1]),
        talk=int(_widened(loud, *MARGINS_AMONG_VOICES).sum()),
        muted=~kept & ((levels > floor + STANDS_OUT) | (voices is not None)),
        floor=floor,
        voices=voices,
        shared=_reach_of_noise(levels, level) if voices is None else least,
    )


def _apart(levels: Levels, level: float, room: Levels, floor: float) -> Levels:
    """The steps before and after the loudest voice that are too soft to be its own.

    A voice may begin softly or fade, but hardly does both, so soft speech on both sides is another's. Where
    nobody else is heard at any other time, a soft start is rather a caller who then speaks up to spell.
    """
    before, after = MARGINS_AMONG_VOICES
    audible = max(floor + STANDS_OUT, level - QUIET_ROOM)
    own = np.flatnonzero(np.minimum(levels[:-1], levels[1:]) > level - SOFTER_BEFORE)  # pairs of steps
    sides = [levels[: max(own[0] - before, 0)], levels[own[-1] + after + 2 :]] if len(own) else [levels[:0]]
    later = levels[np.flatnonzero(levels > level - SOFTER_AFTER)[-1] + after + 1 :]
    is_alone = _level(np.concatenate([room, later])) < audible
    first = np.flatnonzero(levels > level - (SOFTER_ALONE if is_alone else SOFTER_BEFORE))[0]
    is_surrounded = all(np.count_nonzero(side > audible) >= BESIDE for side in sides)
    apart = np.concatenate(sides if is_surrounded else [levels[: max(first - before, 0)], later])
    return apart if _level(apart) < LOUDEST_ROOM else apart[:0]


def _reach_of_noise(levels: Levels, level: float) -> float | None:
    """The level that the noise, babble or reverberation beside the loudest voice may have inside it."""
    own, margin = np.flatnonzero(levels > level - SOFTER_BEFORE), MARGINS_AMONG_VOICES[0]
    sides = (levels[: max(own[0] + 1 - margin, 0)][-BESIDE:], levels[own[-1] + margin :][:BESIDE])
    noise = max((float(np.median(side)) for side in sides if len(side) >= margin), default=-np.inf)
    return min(noise + NOISE_PEAKS, level - SOFTER_BEFORE) if noise > level - QUIET_ROOM else None


def _voice_level(levels: list[float]) -> float:
    third, second, _ = sorted(levels)[-SUSTAINED:]
    return max(third, second - SHORT_WORD)


def _level(levels: Levels) -> float:
    return float(np.partition(levels, -SUSTAINED)[-SUSTAINED]) if len(levels) >= SUSTAINED else -np.inf


def _floor(levels: Levels) -> float:
    live = levels[levels > DEAD]
    return float(np.partition(live, len(live) // 10)[len(live) // 10]) if len(live) else DEAD


def _voices(room: Levels, floor: float) -> float | None:
    return _level(room) if np.count_nonzero(room > floor + STANDS_OUT) >= VOICES else None


def _reaching(flags: Flags, peaks: Flags) -> Flags:
    """The runs of `flags` that hold one of the `peaks`."""
    runs = np.cumsum(~flags)
    return flags & np.isin(runs, runs[flags & peaks])


def _widened(flags: Flags, before: int, after: int) -> Flags:
    return np.convolve(flags, np.ones(before + after + 1))[before : before + len(flags)] > 0


def _without_room(audio: Samples, claim: Claim, start: int, lift: float) -> Samples:
    samples = audio[start:]
    if claim.muted[max(start // STEP - 1, 0) :].any():
        places = np.arange(start, len(audio))
        share = np.interp(places, (np.arange(len(claim.muted)) + 0.5) * STEP, claim.muted).astype(np.float32)
        noise = _line_noise().take(places, mode="wrap") * np.float32(10 ** (claim.floor / 20))
        samples = samples * (1 - share) + noise * share
    return samples * np.float32(10 ** (lift / 20)) if lift else samples


@cache
def _line_noise() -> Samples:
    """With the tilt of a room's, and a level of 0 dB. Dead silence would ring in the front end's filter."""
    noise = np.convolve(np.random.default_rng(0).standard_normal(2 * RATE), (1, 0.8, 0, -0.5, -0.5))
    return (noise / noise.std()).astype(np.float32)
