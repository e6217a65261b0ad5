"""Keys as tones: make them, and find them in audio."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from namedial.telephony.line import RATE, Samples

ROWS = (697, 770, 852, 941)  # Hz
COLUMNS = (1209, 1336, 1477)
KEYS = "123456789*0#"

WINDOW = 160  # samples: 20 ms part the rows, which are 73 Hz apart
HOP = 40
PRESS_HOPS = 4  # 35 ms of tone: a press of 40 ms counts, one of 23 ms does not
RELEASE_HOPS = 9  # a lost packet does not split a press, a pause of 40 ms does
MIN_POWER = 1e-5  # of each tone: -50 dB of full scale
MIN_SHARE = 0.8  # of the window's power in the two tones
MAX_TWIST = 10.0  # ratio of their powers
DETUNING = (0.988, 1.0, 1.012)  # keypads may be 1.5% off
MAX_DETUNING = 0.018  # beyond it the harmonics of a cry or a cock's crow would press keys
PRESS = WINDOW + (PRESS_HOPS - 1) * HOP

_FREQUENCIES = np.outer(ROWS + COLUMNS, DETUNING).ravel()
_BASIS = np.exp(-2j * np.pi * np.outer(np.arange(WINDOW), _FREQUENCIES) / RATE).astype(np.complex64)

_BINS = np.fft.rfftfreq(WINDOW, 1 / RATE)
_LAST_ROW = np.abs(_BINS - ROWS[-1]) < 60
_FEATURE_COLUMNS = (np.abs(_BINS - COLUMNS[0]) < 60) | (np.abs(_BINS - COLUMNS[-1]) < 75)
FEATURE_SHARES = (0.5, 0.04)  # of a window's power: in both tones, and in the weaker


def sounds_like_feature_key(window: Samples) -> bool:
    """Whether 20 ms might pass for * or # at a PBX. It is far laxer than a detector must be."""
    if window @ window < MIN_POWER * WINDOW:
        return False
    power = np.abs(np.fft.rfft(window)) ** 2
    row, column = power[_LAST_ROW].sum() / power.sum(), power[_FEATURE_COLUMNS].sum() / power.sum()
    return bool(row + column > FEATURE_SHARES[0] and min(row, column) > FEATURE_SHARES[1])


def tones(keys: str, press: float = 0.1, pause: float = 0.1) -> Samples:
    """The sound of pressing `keys`. Times are seconds."""
    time = np.arange(round(press * RATE)) / RATE
    sound = np.zeros((len(keys), len(time) + round(pause * RATE)), np.float32)
    for index, key in enumerate(keys):
        row, column = divmod(KEYS.index(key), len(COLUMNS))
        sound[index, : len(time)] = 0.2 * np.sin(
            2 * np.pi * np.outer((ROWS[row], COLUMNS[column]), time)
        ).sum(0)
    return sound.ravel()


class ToneDetector:
    """Reports each press once, about 40 ms after it begins, whatever the size of the chunks."""

    def __init__(self) -> None:
        self._pending = np.zeros(PRESS - WINDOW, np.float32)  # starts with what the last windows covered
        self._heard = ""  # in the latest window
        self._run = 0  # windows in a row with that
        self._down = ""
        self._missed = 0  # windows since the key that is down was heard

    def feed(self, samples: Samples) -> str:
        """The keys newly pressed."""
        audio = np.concatenate([self._pending, samples])
        count = max(0, (len(audio) - PRESS) // HOP + 1)
        self._pending = audio[count * HOP :]
        if not count or not (self._down or self._heard or _may_hold_a_press(audio[PRESS - WINDOW :], count)):
            return ""
        keys = _keys_in_windows(audio[PRESS - WINDOW :], count)
        return "".join(self._step(key, audio[index * HOP :][:PRESS]) for index, key in enumerate(keys))

    def _step(self, key: str, latest: Samples) -> str:
        self._run = self._run + 1 if key == self._heard else 1
        self._heard = key
        self._missed = 0 if key == self._down else self._missed + 1
        if self._missed >= RELEASE_HOPS:
            self._down = ""
        if key and key != self._down and self._run >= PRESS_HOPS and _is_in_tune(key, latest):
            self._down, self._missed = key, 0
            return key
        return ""


def _is_in_tune(key: str, audio: Samples) -> bool:
    spectrum = np.abs(np.fft.rfft(audio * np.hanning(len(audio)), RATE))  # a bin for each hertz
    row, column = divmod(KEYS.index(key), len(COLUMNS))
    return all(
        abs(spectrum[pitch - 100 : pitch + 100].argmax() - 100) <= MAX_DETUNING * pitch
        for pitch in (ROWS[row], COLUMNS[column])
    )


def _may_hold_a_press(audio: Samples, count: int) -> bool:
    """Rules out most audio at little cost: the stronger tone of a press has half its share or more."""
    if audio @ audio < MIN_POWER * WINDOW:
        return False
    windows = audio[_telling_windows(count)].astype(np.float32, copy=False)
    strongest = np.abs((windows @ _BASIS.view(np.float32)).view(np.complex64)).max(axis=1)
    return bool((strongest**2 > MIN_SHARE * WINDOW / 4 * np.vecdot(windows, windows)).any())


@functools.lru_cache(64)
def _telling_windows(count: int) -> NDArray[np.int_]:
    """Their samples' places. Every press covers one of them, or begins in the last."""
    return HOP * np.array([*range(PRESS_HOPS - 1, count - 1, PRESS_HOPS), count - 1])[:, None] + np.arange(
        WINDOW
    )


def _keys_in_windows(audio: Samples, count: int) -> list[str]:
    windows = sliding_window_view(audio, WINDOW)[::HOP]
    spectrum = np.abs(windows @ _BASIS).reshape(count, -1, len(DETUNING)).max(axis=2)
    power = 2 * (spectrum / WINDOW) ** 2
    rows, columns = power[:, : len(ROWS)], power[:, len(ROWS) :]
    low, high = rows.max(axis=1), columns.max(axis=1)
    pure = low + high > MIN_SHARE * np.einsum("ij,ij->i", windows, windows) / WINDOW
    if not pure.any():
        return [""] * count
    weaker = np.minimum(low, high)
    found = pure & (weaker > MIN_POWER) & (np.maximum(low, high) < MAX_TWIST * weaker)
    places = rows.argmax(axis=1) * len(COLUMNS) + columns.argmax(axis=1)
    return [KEYS[place] if is_key else "" for place, is_key in zip(places, found, strict=True)]
