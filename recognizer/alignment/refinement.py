"""Move boundaries from the 10 ms grid to where a phonetician would see them in the signal."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from namedial.recognizer.alignment.variant_graph import PAUSE
from namedial.recognizer.audio import Samples
from namedial.recognizer.frontend.spectrum import PowerSpectrum, mel_bank
from namedial.recognizer.lexicon.language import Language

# In samples.
STEP = 16
WINDOW = 80  # about a pitch period
SIDE = 96  # over which the spectrum is averaged, before and after an abrupt change
REACH = 112  # that a boundary may move to such a change
CROSSING_REACH = 16
SHORTEST = 80  # segment

BAND_STARTS = (0, 5, 9, 15, 22, 30)  # bins of 100 Hz
QUIET = 1e-6  # of the loudest band's power, below which nothing counts as a change


def refine(ends: Sequence[int], phones: Sequence[str], samples: Samples, language: Language) -> list[int]:
    """Each segment's end, in samples.

    Models that were trained without marked boundaries give a whole transition to one of its phones, and
    the fringe of a pause to speech. So a boundary first goes to the middle of its transition, then to
    the abrupt change that its two phones call for, then to a zero crossing.
    """
    spectra, changes = _spectra(samples), _band_changes(samples)
    stops, voiced = set(language.classes["stop"]), set(language.classes["sonorant"])
    gliding = voiced - set(language.classes["nasal"])
    refined = [0]
    for start, end, next_end, left, right in zip(
        [0, *ends], ends, ends[1:], phones, phones[1:], strict=False
    ):
        low, high = refined[-1] + SHORTEST, next_end - SHORTEST
        if left not in stops and (right not in stops or left == PAUSE):  # a stop has no one spectrum
            end = min(max(_middle_of_transition(spectra, start, end, next_end), low), high)
        steps = np.arange(-(-max(end - REACH, low) // STEP), min(end + REACH, high) // STEP + 1)
        if not {left, right} <= gliding:
            change = changes[steps]
            if left == PAUSE:  # the onset: for a plosive, its burst
                strength = change.sum(axis=1)
            elif right == PAUSE or (right in stops and left not in stops):  # the closure
                strength = -change.sum(axis=1)
            elif left in stops and right in voiced:  # the voice sets in
                strength = change[:, :2].sum(axis=1)
            else:
                strength = np.linalg.norm(change, axis=1)
            nearness = np.exp(-0.5 * ((steps * STEP - end) / REACH) ** 2)
            if strength.max(initial=0) > 0:
                end = int(steps[(strength * nearness).argmax()]) * STEP
        if left in voiced or right in voiced:
            end = _rising_crossing(samples, end, low, high)
        refined.append(end)
    return [*refined[1:], ends[-1]]


def _spectra(samples: Samples) -> NDArray[np.float32]:
    """(steps, bands) of log power."""
    return np.log(PowerSpectrum(STEP)(samples) @ mel_bank())


def _middle_of_transition(spectra: NDArray[np.float32], start: int, end: int, next_end: int) -> int:
    """Where the stretch between two segments' centres falls best into two even parts, by least squares."""
    first, last = (start + end) // 2 // STEP, (end + next_end) // 2 // STEP
    stretch = spectra[first:last]
    if len(stretch) < 2:
        return end
    sums = (stretch - stretch.mean(axis=0)).cumsum(axis=0)[:-1]
    counts = np.arange(1, len(stretch))
    return (first + 1 + int(((sums**2).sum(axis=1) / (counts * counts[::-1])).argmax())) * STEP


def _band_changes(samples: Samples) -> NDArray[np.float64]:
    """(steps, bands): by how much the log power after each step is above that before it."""
    windows = sliding_window_view(np.pad(samples, SIDE + WINDOW // 2, "edge"), WINDOW)[STEP // 2 :: STEP]
    power = np.abs(np.fft.rfft(windows * np.hanning(WINDOW).astype(np.float32))) ** 2
    bands = np.add.reduceat(power, BAND_STARTS, axis=1)
    running = np.pad(
        np.log(bands + QUIET * bands.max() + 1e-12).cumsum(axis=0, dtype=float), ((1, 0), (0, 0))
    )
    side = SIDE // STEP
    return (running[2 * side :] - 2 * running[side:-side] + running[: -2 * side]) / side


def _rising_crossing(samples: Samples, near: int, low: int, high: int) -> int:
    places = np.arange(max(near - CROSSING_REACH, low), min(near + CROSSING_REACH, high) + 1)
    crossings = places[(samples[places - 1] < 0) & (samples[places] >= 0)]
    return int(crossings[np.abs(crossings - near).argmin()]) if len(crossings) else near
