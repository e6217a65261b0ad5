"""The geometry of plots, as SVG paths in a box of 100 by 100. The templates add the words."""

import io
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import soundfile

BAR_SHARE = 0.7  # of a step's width
WAVE_BARS = 120


class Plot(NamedTuple):
    top: float  # the value at the upper edge
    paths: dict[str, str]


class Waveform(NamedTuple):
    seconds: float
    path: str


def stacked_bars(columns: Sequence[dict[str, int]], series: Sequence[str]) -> Plot:
    top = _round_up(max(4, *(sum(column.values()) for column in columns)))
    step = 100 / len(columns)
    paths = dict.fromkeys(series, "")
    for index, column in enumerate(columns):
        left, floor = (index + (1 - BAR_SHARE) / 2) * step, 100.0
        for name in series:
            if height := 100 * column.get(name, 0) / top:
                paths[name] += f"M{left:.2f} {floor:.2f}v{-height:.2f}h{BAR_SHARE * step:.2f}v{height:.2f}z"
                floor -= height
    return Plot(top, paths)


def curve(values: Sequence[float | None]) -> Plot:
    """A line with gaps where there is no value, and a dot on each value."""
    top = _round_up(max((value for value in values if value), default=1))
    line = dots = ""
    for index, value in enumerate(values):
        if value is not None:
            point = f"{(index + 0.5) * 100 / len(values):.2f} {100 - 100 * value / top:.2f}"
            line += ("L" if index and values[index - 1] is not None else "M") + point
            dots += f"M{point}h0"
    return Plot(top, {"line": line, "dots": dots})


def waveform(wav: bytes) -> Waveform:
    samples, rate = soundfile.read(io.BytesIO(wav), dtype="float32")
    peaks = (
        np.abs(np.pad(samples, (0, WAVE_BARS - len(samples) % WAVE_BARS))).reshape(WAVE_BARS, -1).max(axis=1)
    )
    heights = 1 + 46 * peaks / max(peaks.max(), 0.01)
    strokes = (
        f"M{(index + 0.5) * 100 / WAVE_BARS:.2f} {50 - height:.0f}v{2 * height:.0f}"
        for index, height in enumerate(heights.tolist())
    )
    return Waveform(len(samples) / rate, "".join(strokes))


def _round_up(value: float) -> float:
    """To a number whose half is round too."""
    unit = 10 ** math.floor(math.log10(value))
    return next(factor * unit for factor in (1, 2, 3, 4, 6, 8, 10) if factor * unit >= value)
