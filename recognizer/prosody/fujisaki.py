"""Fit Fujisaki's model to one phrase: F0 as a base, a phrase command and some accent commands."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from namedial.recognizer.prosody.filters import Floats

LONGEST_PHRASE = 300  # frames
_ALPHA, _BETA = 3.0, 20.0  # damping of the phrase and accent filters, for each second
_GRID = 5  # frames between the times at which a command may switch
_LENGTHS = (10, 15, 20, 30, 45, 60)  # frames
_MOST_ACCENTS = 5
_GOOD_ENOUGH = 0.5  # semitones of RMS error


class Accent(NamedTuple):
    start: int
    end: int
    amplitude: float


class Fit(NamedTuple):
    """Amplitudes are semitones and times frames. `curve` is the model's F0."""

    base: float
    phrase: float
    accents: list[Accent]
    curve: Floats


def _step_response(frames: Floats) -> Floats:
    time = _BETA * np.maximum(frames, 0) / 100
    return 1 - (1 + time) * np.exp(-time)


_FRAMES = np.arange(LONGEST_PHRASE, dtype=np.float64)
_STARTS, _ENDS = np.array(
    [(start, start + length) for start in range(-2 * _GRID, LONGEST_PHRASE, _GRID) for length in _LENGTHS]
).T
# (frames, commands): the response to every accent command that is allowed.
_RESPONSES = _step_response(_FRAMES[:, None] - _STARTS) - _step_response(_FRAMES[:, None] - _ENDS)
# The phrase component peaks at 1 on the first frame.
_PHRASE = (1 + _ALPHA * _FRAMES / 100) * np.exp(-_ALPHA * _FRAMES / 100)


def fit(tones: Floats) -> Fit:
    """`tones`: at most `LONGEST_PHRASE` frames of semitones, NaN where unvoiced, with the first one voiced.

    Accent commands are added greedily. They never overlap, and no amplitude is negative.
    """
    voiced = np.flatnonzero(~np.isnan(tones))
    count = np.searchsorted(_STARTS, voiced[-1] - _GRID)
    responses = _RESPONSES[voiced, :count]
    centred = responses - responses.mean(axis=0)
    # The added term keeps a command that barely touches a voiced frame from winning with a huge amplitude.
    norms = np.sqrt(np.einsum("ij,ij->j", centred, centred) + 1.0)
    target = tones[voiced] - tones[voiced].mean()
    columns = [_PHRASE[voiced] - _PHRASE[voiced].mean()]
    chosen: list[int] = []
    free = np.ones(count, bool)
    while True:
        design = np.array(columns).T
        amplitudes, error = nnls(design, target)
        gains = free * ((target - design @ amplitudes) @ centred) / norms
        if (
            len(chosen) == _MOST_ACCENTS
            or error < _GOOD_ENOUGH * len(voiced) ** 0.5
            or gains.max(initial=0) < 1
        ):
            break
        best = int(gains.argmax())
        chosen.append(best)
        columns.append(centred[:, best])
        free &= (_STARTS[:count] >= _ENDS[best]) | (_ENDS[:count] <= _STARTS[best])
    curve = amplitudes[0] * _PHRASE[: len(tones)] + _RESPONSES[: len(tones), chosen] @ amplitudes[1:]
    base = float((tones - curve)[voiced].mean())
    accents = [
        Accent(int(_STARTS[command]), int(_ENDS[command]), float(amplitude))
        for command, amplitude in zip(chosen, amplitudes[1:], strict=True)
        if amplitude > 0
    ]
    return Fit(base, float(amplitudes[0]), sorted(accents), curve + base)
