"""Give recorded speech another tune, by pitch-synchronous overlap-add, to make examples of rare contours."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.compiled import njit
from namedial.recognizer.prosody.contour import decompose, interpolate, semitones
from namedial.recognizer.prosody.energy import SONORANT
from namedial.recognizer.prosody.filters import Floats
from namedial.recognizer.prosody.pitch import HOP
from namedial.recognizer.prosody.track import Track


class Tune(StrEnum):
    """The nuclear tunes of English and German, each as "sentence mode/shape"."""

    FALL = "statement/fall"  # H* L-L%
    LOW_FALL = "statement/low_fall"  # !H* L-L%
    RISE = "question/rise"  # L* H-H%
    HIGH_RISE = "question/high_rise"  # H* H-H%
    LEVEL = "continuation/level"  # H* H-L% and L* L-H%
    FALL_RISE = "continuation/fall_rise"  # H* L-H%


# Each target is (place, semitones), both drawn from a range. Place 0 is the start of the accented nucleus,
# 1 its end and 2 the end of the voice. The semitones are a step from the target before.
_TARGETS = {
    Tune.FALL: (((-0.3, 0.0), (-2, 2)), ((0.1, 1.0), (0, 7)), ((1.1, 1.8), (-11, -3)), ((2, 2), (-2, 0.7))),
    Tune.LOW_FALL: (((-0.3, 0.2), (-4, 0)), ((1.0, 1.8), (-4, -0.5)), ((2, 2), (-2, 0.5))),
    Tune.RISE: (((-0.2, 0.1), (-5, 0)), ((0.2, 1.1), (-1.5, 0.5)), ((1.2, 1.9), (3, 12)), ((2, 2), (-1, 5))),
    Tune.HIGH_RISE: (((-0.2, 0.1), (-1, 2)), ((0.8, 1.3), (1.5, 6)), ((2, 2), (1, 5))),
    Tune.LEVEL: (((0.0, 0.3), (-1.5, 2)), ((1, 1), (-0.7, 0.7)), ((2, 2), (-0.7, 1.5))),
    Tune.FALL_RISE: (((-0.2, 0.3), (1, 6)), ((0.9, 1.5), (-8, -3)), ((2, 2), (1.5, 5))),
}
_ACCENT_FROM_END = (0.55, 0.3, 0.15)  # how often the last, second-last and third-last syllable is accented
_HEAD_SPREAD = 2.0  # semitones, among the syllables before the accent
_CREAK_SHARE = 0.3  # of phrases, whose lowest part gets long and irregular periods
_CREAK_DROP = (2, 18)  # semitones
_EFFORT_DB = 0.5  # for each semitone: a voice grows louder as it rises
_ACCENT_HEIGHT = (1.5, 7)  # semitones
_ACCENT_GAIN_DB = (0, 4)
_TAIL_SHARE = 0.35  # of an accented last syllable, that stands in for the syllables after it


def retune(samples: Samples, tune: Tune, random: np.random.Generator) -> Samples | None:
    """One phrase with a random instance of the tune, or None if it has no voiced syllable."""
    track = Track.of(samples)
    voiced = np.flatnonzero(~np.isnan(semitones(track.pitch, track.levels[SONORANT])))
    if not track.nuclei or not len(voiced):
        return None
    melody = _melody(track, int(voiced[-1]), tune, random)
    if random.random() < _CREAK_SHARE:
        creaky = melody < min(melody[voiced].min() + 1.5, -1.5)
        if tune is Tune.FALL:  # The voice may break as soon as it leaves the peak.
            creaky[max(int(melody.argmax()), track.nuclei[-1].start) + random.integers(2, 12) :] = True
        melody[creaky] -= random.uniform(*_CREAK_DROP, np.count_nonzero(creaky))
    return _impose(samples, track, melody)


def reaccent(samples: Samples, accents: Sequence[tuple[int, int]], random: np.random.Generator) -> Samples:
    """The speech with a peak of pitch and loudness on each of these spans of frames, and on no other."""
    track = Track.of(samples)
    if not track.pitch.any():
        return samples
    frames = np.arange(len(track))
    melody = 3 * decompose(random.normal(0, 1, len(track)))[:2].sum(axis=0)
    gain = np.zeros(len(track))
    for start, end in accents:
        width = (end - start) / 2 + random.uniform(3, 8)
        peak = random.uniform(start + (end - start) / 3, end + 3)
        melody += random.uniform(*_ACCENT_HEIGHT) * np.exp(-0.5 * ((frames - peak) / width) ** 2)
        gain += random.uniform(*_ACCENT_GAIN_DB) * np.exp(-0.5 * ((frames - (start + end) / 2) / width) ** 2)
    return _impose(samples, track, melody) * np.repeat(10 ** (gain / 20), HOP)[: len(samples)].astype(
        np.float32
    )


def _impose(samples: Samples, track: Track, melody: Floats) -> Samples:
    """`melody`: semitones from the speaker's median. The fastest movements come from the sounds, and stay."""
    contour = interpolate(semitones(track.pitch, track.levels[SONORANT]))
    jitter = np.clip(contour - decompose(contour)[:2].sum(axis=0), -1, 1)
    target = np.clip(np.median(track.pitch[track.pitch > 0]) * 2 ** ((melody + jitter) / 12), 30, 540)
    effort = np.clip(_EFFORT_DB * decompose(melody - contour)[:2].sum(axis=0), -6, 6)
    gain = np.repeat(10 ** (effort / 20), HOP)[: len(samples)]
    return (gain * _overlap_add(samples.astype(np.float64), track.pitch, target)).astype(np.float32)


def _melody(track: Track, last_voiced: int, tune: Tune, random: np.random.Generator) -> Floats:
    accent = max(0, len(track.nuclei) - 1 - random.choice(len(_ACCENT_FROM_END), p=_ACCENT_FROM_END))
    start, end = track.nuclei[accent].start, track.nuclei[accent].end
    finish = max(last_voiced, start + 3)
    anchors = (2 * start - end, start, min(end, finish - _TAIL_SHARE * (finish - start)), finish)
    places, steps = random.uniform(*np.moveaxis(np.array(_TARGETS[tune]), 2, 0)).T
    head = [nucleus.peak for nucleus in track.nuclei[:accent]]
    times = np.concatenate((head, np.interp(places, (-1, 0, 1, 2), anchors)))
    heights = np.concatenate((random.normal(0, _HEAD_SPREAD, len(head)), np.cumsum(steps)))
    lines = np.interp(np.arange(len(track)), np.maximum.accumulate(times), heights)
    return decompose(lines).sum(axis=0)


@njit(cache=True, nogil=True)
def _overlap_add(samples: Floats, pitch: Floats, target: Floats) -> Floats:
    marks = _pitch_marks(samples, pitch)
    output = np.zeros(len(samples))
    time = 0.0
    while time < len(samples):
        at = int(time)
        if pitch[at // HOP] > 0:
            mark = marks[np.argmin(np.abs(marks - at))]
            step = RATE / target[at // HOP]
            half = int(min(RATE / pitch[at // HOP], 1.5 * step))
        else:
            mark, step, half = at, HOP / 2, HOP // 2
        for offset in range(max(-half, -min(at, mark)), min(half, len(samples) - max(at, mark))):
            output[at + offset] += samples[mark + offset] * (0.5 + 0.5 * np.cos(np.pi * offset / half))
        time += step
    return output


@njit(cache=True, nogil=True)
def _pitch_marks(samples: Floats, pitch: Floats) -> np.ndarray:
    """The highest sample of each period."""
    marks = [0]
    at = 0
    while at < len(samples):
        if pitch[at // HOP] > 0:
            period = int(RATE / pitch[at // HOP])
            is_running = at - marks[-1] < period
            mark = at + int(samples[at : at + (period * 2 // 5 if is_running else period)].argmax())
            marks.append(mark)
            at = mark + period * 4 // 5
        else:
            at += HOP // 2
    return np.array(marks)
