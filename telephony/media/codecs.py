"""G.711 and G.722, to and from 16-bit samples at 8 kHz. Each codes a sample as one byte."""

import array
from typing import Protocol

import numpy as np
from G722 import G722
from numpy.typing import NDArray

from namedial.telephony.line import FRAME, RATE

G722_BIT_RATE = 64_000
SILENCE = bytes(2 * FRAME)
FAINT_PEAK = 256  # of 32768: audio that stays below it is quiet


class Codec(Protocol):
    quiet_codes: bytes  # those that are known to stand for quiet samples

    def encode(self, pcm: bytes) -> bytes: ...
    def decode(self, payload: bytes) -> bytes: ...


class Companding:
    """G.711. `levels` has the sample that each code stands for."""

    def __init__(self, levels: NDArray[np.int64]) -> None:
        self._levels = levels.astype(np.int16)
        order = np.argsort(levels, kind="stable")
        borders = (levels[order][1:] + levels[order][:-1]) / 2
        samples = np.arange(1 << 16, dtype=np.uint16).view(np.int16)
        self._codes = order[np.searchsorted(borders, samples, side="right")].astype(np.uint8)
        self._silence = bytes([self._codes[0]]) * FRAME
        self.quiet_codes = bytes(np.flatnonzero(np.abs(levels) < FAINT_PEAK).tolist())

    def encode(self, pcm: bytes) -> bytes:
        if pcm is SILENCE:
            return self._silence
        return self._codes.take(np.frombuffer(pcm, np.uint16)).tobytes()

    def decode(self, payload: bytes) -> bytes:
        return self._levels.take(np.frombuffer(payload, np.uint8)).tobytes()


class LowBand:
    """G.722's band below 4 kHz, which is all that is recognized. It has state, so each stream has its own."""

    quiet_codes = b""

    def __init__(self) -> None:
        self._encoder, self._decoder = G722(RATE, G722_BIT_RATE), G722(RATE, G722_BIT_RATE)

    def encode(self, pcm: bytes) -> bytes:
        return bytes(self._encoder.encode(array.array("h", pcm)))

    def decode(self, payload: bytes) -> bytes:
        return bytes(self._decoder.decode(payload).tobytes())


def _mu_law() -> NDArray[np.int64]:
    code = np.arange(256) ^ 0xFF
    size = ((((code & 15) << 3) + 132) << (code >> 4 & 7)) - 132
    return np.where(code & 128, -size, size)


def _a_law() -> NDArray[np.int64]:
    code = np.arange(256) ^ 0x55
    segment, step = code >> 4 & 7, ((code & 15) << 4) + 8
    size = np.where(segment, (step + 256) << np.maximum(segment - 1, 0), step)
    return np.where(code & 128, size, -size)


_G711 = {"PCMU": Companding(_mu_law()), "PCMA": Companding(_a_law())}


def codec_named(name: str) -> Codec:
    return LowBand() if name == "G722" else _G711[name]
