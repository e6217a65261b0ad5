"""Simulate what rooms, handsets and telephone networks do to speech."""

import io
from typing import cast

import av
import numpy as np
import scipy.fft
import soundfile
import soxr
from numpy.random import Generator

from namedial.recognizer.audio import RATE, Samples

PACKET = 160  # samples: 20 ms
_MU = 255
_FULL_SCALE = 32767


def level(samples: Samples) -> float:
    """Root mean square."""
    return float(np.sqrt(np.dot(samples, samples) / max(len(samples), 1))) + 1e-9


def add_noise(speech: Samples, noise: Samples, snr_db: float, chance: Generator) -> Samples:
    """Mixes in a random stretch of the noise, which repeats where it is too short."""
    start = chance.integers(len(noise))
    stretch = np.resize(np.concatenate([noise[start : start + len(speech)], noise[:start]]), len(speech))
    # A clip may be silent but for one bark, so a quiet stretch is not turned up without bound.
    loudness = max(level(stretch), level(noise[:: 1 + len(noise) // 4000]) / 2)
    return (speech + stretch * (level(speech) / loudness * 10 ** (-snr_db / 20))).astype(np.float32)


def add_puff(speech: Samples, hiss: Samples, chance: Generator) -> Samples:
    """A breath, a pop or a click: a short swell of the hiss, somewhere in the speech."""
    length = min(int(RATE * 10 ** chance.uniform(-2, -0.3)), len(speech))
    start, source = chance.integers(len(speech) - length + 1), chance.integers(len(hiss) - length + 1)
    puff = hiss[source : source + length] * np.hanning(length).astype(np.float32)
    speech = speech.copy()
    speech[start : start + length] += puff * (level(speech) / level(puff) * 10 ** chance.uniform(-1.3, 0.1))
    return speech


def convolve(samples: Samples, response: Samples) -> Samples:
    size = scipy.fft.next_fast_len(len(samples) + len(response), real=True)
    return scipy.fft.irfft(scipy.fft.rfft(samples, size) * scipy.fft.rfft(response, size), size)[
        : len(samples)
    ]


def random_room(chance: Generator, tail_db: tuple[float, float] = (-15, 3)) -> Samples:
    """The direct sound, a few reflections, and a tail whose high notes die first.

    `tail_db`: the range of the energy of all that follows, against the direct sound's.
    """
    length = int(chance.uniform(0.1, 0.7) * RATE)
    noise, fading = chance.standard_normal(length + 1), 10 ** (-3 * np.arange(length) / length)
    response = (noise[1:] + noise[:-1]) * fading + (noise[1:] - noise[:-1]) * fading ** chance.uniform(1, 1.8)
    reflections = chance.integers(8, 240, chance.integers(7))
    response[reflections] += chance.normal(0, 10, len(reflections))
    response[: chance.integers(8, 60)] = 0
    response *= 10 ** (chance.uniform(*tail_db) / 20) / np.linalg.norm(response)
    response[0] = 1
    return response.astype(np.float32)


def random_handset(chance: Generator) -> Samples:
    """A response with a tilt and ripples, and mostly the telephone band. It delays by 6 ms."""
    hertz = np.fft.rfftfreq(512, 1 / RATE) + 1
    ripples = np.interp(hertz, np.linspace(0, RATE / 2, 9), chance.normal(0, chance.uniform(0, 4), 9))
    gain = 10 ** ((ripples + chance.normal(0, 2) * np.log2(np.maximum(hertz, 200) / 1000)) / 20)
    if chance.random() < 0.8:
        gain /= np.sqrt(1 + (chance.uniform(180, 400) / hertz) ** chance.uniform(4, 14))
        gain /= np.sqrt(1 + (hertz / chance.uniform(3100, 3700)) ** chance.uniform(30, 120))
    return (np.roll(np.fft.irfft(gain), 48)[:97] * np.hanning(97)).astype(np.float32)


def mu_law(samples: Samples) -> Samples:
    """Eight-bit companding, as in G.711."""
    scale = np.float32(127 / np.log1p(_MU))
    steps = np.rint(np.log1p(_MU * np.minimum(np.abs(samples), 1)) * scale)
    return np.copysign(np.expm1(steps / scale) / _MU, samples)


def gsm(samples: Samples) -> Samples:
    """Through the GSM full-rate codec and back."""
    file = io.BytesIO()
    soundfile.write(file, np.clip(samples, -1, 1), RATE, format="WAV", subtype="GSM610")
    file.seek(0)
    return soundfile.read(file, len(samples), dtype="float32")[0]


def g723(samples: Samples) -> Samples:
    """Through G.723.1 at 6.3 kbit/s and back."""
    return _coded(samples, "g723_1", 6300, delay=60)


def opus(samples: Samples, bit_rate: int = 8000) -> Samples:
    """Through Opus, as a softphone on a poor link sends it, and back."""
    return _coded(samples, "libopus", bit_rate, delay=52, application="voip", compression_level="2")


def _coded(samples: Samples, codec: str, bit_rate: int, delay: int, **options: str) -> Samples:
    """`delay`: the codec's, in samples. It is taken out, so that the result lines up with `samples`."""
    encoder = cast(av.AudioCodecContext, av.CodecContext.create(codec, "w"))
    decoder = cast(av.AudioCodecContext, av.CodecContext.create(codec, "r"))
    for end in (encoder, decoder):
        end.sample_rate, end.layout = RATE, "mono"
    encoder.format, encoder.bit_rate, encoder.options = "s16", bit_rate, options
    padded = np.pad(np.clip(samples, -1, 1), (0, 3 * PACKET))
    frame = av.AudioFrame.from_ndarray((padded * _FULL_SCALE).astype(np.int16)[None], "s16", "mono")
    frame.sample_rate = RATE
    packets = [*encoder.encode(frame), *encoder.encode(None)]
    frames = [frame for packet in packets for frame in decoder.decode(packet)]
    decoded = np.concatenate([frame.to_ndarray()[0] for frame in frames]).astype(np.float32) / _FULL_SCALE
    return soxr.resample(decoded, frames[0].sample_rate, RATE, "LQ")[delay : delay + len(samples)]


def suppress_silence(samples: Samples, chance: Generator) -> Samples:
    """As a phone that sends nothing, or next to nothing, while its level is low."""
    packets = np.pad(samples, (0, -len(samples) % PACKET)).reshape(-1, PACKET)
    loud = packets.std(axis=1) > level(samples) * chance.uniform(0.1, 0.4)
    sent = np.convolve(loud, np.ones(chance.integers(4, 9)))[2 : 2 + len(loud)] > 0
    packets[~sent] *= chance.choice([0, 0, 0.05])
    return packets.ravel()[: len(samples)]


def lose_packets(samples: Samples, rate: float, chance: Generator, conceal: bool = False) -> Samples:
    """A lost packet is silence or, concealed, a fainter copy of the one before."""
    samples = samples.copy()
    packets = samples[: len(samples) // PACKET * PACKET].reshape(-1, PACKET)
    for lost in np.flatnonzero(chance.random(len(packets)) < rate):
        packets[lost] = packets[lost - 1] * 0.7 if conceal and lost else 0
    return samples
