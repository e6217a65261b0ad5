"""Turn a stream of audio into F0, band levels and syllable nuclei, a frame every 10 ms."""

import numpy as np

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.prosody.energy import BANDS_HZ, LEVEL_DELAY, BandMeter
from namedial.recognizer.prosody.filters import Floats
from namedial.recognizer.prosody.nuclei import Nucleus, find_nuclei
from namedial.recognizer.prosody.pitch import HOP, PITCH_DELAY, PitchTracker

FRAME = HOP / RATE  # seconds
LEAST_VOICED = 10  # frames that tell a voice's pitch


class Track:
    """What it shows is settled: it lags the audio by `PITCH_DELAY` frames and never changes afterwards."""

    def __init__(self) -> None:
        self.nuclei: list[Nucleus] = []
        self._tracker = PitchTracker()
        self._meter = BandMeter()
        self._pending: Floats = np.zeros(0)
        self._table = np.zeros((1 + len(BANDS_HZ), 1024))
        self._frames = 0
        self._resume = 0

    @classmethod
    def of(cls, samples: Samples) -> "Track":
        """The track of a whole recording."""
        track = cls()
        track.feed(samples)
        track.feed(np.zeros(2 * PITCH_DELAY * HOP, np.float32))
        return track

    def __len__(self) -> int:
        return max(0, self._frames - PITCH_DELAY)

    @property
    def pitch(self) -> Floats:
        """(frames,) in Hz, 0 where unvoiced."""
        return self._table[0, : len(self)]

    @property
    def levels(self) -> Floats:
        """(bands, frames) in dB below full scale."""
        return self._table[1:, : len(self)]

    @property
    def loudness(self) -> Floats:
        """(frames,): the level of the loudest band. It alone reaches almost to the newest audio."""
        return self._table[1:, : max(0, self._frames - LEVEL_DELAY)].max(axis=0)

    def median_pitch(self) -> float | None:
        voiced = self.pitch[self.pitch > 0]
        return float(np.median(voiced)) if len(voiced) >= LEAST_VOICED else None

    def feed(self, samples: Samples) -> None:
        pending: Floats = np.concatenate((self._pending, samples))
        count = len(pending) // HOP
        whole, self._pending = pending[: count * HOP], pending[count * HOP :]
        if not count:
            return
        if self._frames + count > self._table.shape[1]:
            self._table = np.pad(self._table, ((0, 0), (0, self._frames + count)))
        self._tracker.advance(whole, self._frames, self._table[0])
        self._meter.advance(whole, self._frames, self._table[1:])
        self._frames += count
        found, self._resume = find_nuclei(self.pitch, self.levels, self._resume)
        self.nuclei += found
