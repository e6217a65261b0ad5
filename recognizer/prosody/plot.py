"""Draw a recording's waveform, its F0 with both decompositions, and the findings."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.prosody import fujisaki
from namedial.recognizer.prosody.contour import CUTOFFS_HZ, decompose, interpolate, semitones
from namedial.recognizer.prosody.energy import BANDS_HZ, SONORANT
from namedial.recognizer.prosody.filters import Floats
from namedial.recognizer.prosody.listener import Listener
from namedial.recognizer.prosody.track import FRAME, Track


def plot(samples: Samples, listener: Listener, title: str, path: Path) -> None:
    """The format follows the suffix of `path`."""
    figure = Figure(figsize=(min(8 + listener.seconds, 40), 7), layout="constrained")
    wave, pitch, bank, energy = figure.subplots(4, sharex=True, height_ratios=(2, 3, 2, 2))
    mode = listener.mode()
    figure.suptitle(f"{title}: {mode} ({listener.modes()[mode]:.0%})", parse_math=False)
    _draw_findings(wave, samples, listener)
    _draw_melody(pitch, bank, listener)
    for band, level in zip(BANDS_HZ, listener.track.levels, strict=True):
        energy.plot(_times(listener.track), level, linewidth=1, label="{} to {} Hz".format(*band))
    energy.set(ylabel="dB", xlabel="Seconds", xlim=(0, max(listener.seconds, FRAME)))
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    try:
        figure.savefig(path)
    except OSError as error:
        raise RecognizerError(f"{path}: {error.strerror}. Choose a file that can be written.") from error


def _draw_findings(axes: Axes, samples: Samples, listener: Listener) -> None:
    top = 1.1 * max(float(np.abs(samples).max()), 1e-3)
    axes.plot(np.arange(len(samples)) / RATE, samples, color="0.3", linewidth=0.4)
    spans = [(each.start * FRAME, (each.end - each.start) * FRAME) for each in listener.track.nuclei]
    axes.broken_barh(spans, (-top, 2 * top), alpha=0.15, label="Syllable nucleus")
    accents = listener.accents()
    axes.plot(accents, [top] * len(accents), "v", color="C3", label="Accent")
    axes.vlines(listener.boundaries(), -top, top, color="C2", label="Boundary")
    axes.set_ylabel("Waveform")


def _draw_melody(pitch: Axes, bank: Axes, listener: Listener) -> None:
    track, times = listener.track, _times(listener.track)
    pitch.set_ylabel("F0, Hz")
    bank.set_ylabel("Bands, semitones")
    tones = semitones(track.pitch, track.levels[SONORANT])
    voiced = ~np.isnan(tones)
    if not voiced.any():
        return
    median = np.median(track.pitch[voiced])
    contour = interpolate(tones)
    pitch.plot(times, median * 2 ** (contour / 12), color="0.7", linewidth=1, label="Interpolated")
    pitch.plot(times[voiced], track.pitch[voiced], ".", markersize=4, label="Measured")
    model = _fujisaki_curve(tones, listener.boundaries())
    pitch.plot(times, median * 2 ** (model / 12), linewidth=1, label="Fujisaki model")
    for cutoff, band in zip(CUTOFFS_HZ, decompose(contour), strict=True):
        bank.plot(times, band, linewidth=1, label=f"Up to {cutoff:g} Hz")


def _fujisaki_curve(tones: Floats, boundaries: list[float]) -> Floats:
    """One fit for each phrase."""
    curve = np.full(len(tones), np.nan)
    voiced = np.flatnonzero(~np.isnan(tones))
    for frames in np.split(voiced, np.searchsorted(voiced * FRAME, boundaries)):
        while len(frames):
            phrase, frames = np.split(frames, [np.searchsorted(frames, frames[0] + fujisaki.LONGEST_PHRASE)])
            span = slice(phrase[0], phrase[-1] + 1)
            curve[span] = fujisaki.fit(tones[span]).curve
    return curve


def _times(track: Track) -> Floats:
    return (np.arange(len(track)) + 0.5) * FRAME
