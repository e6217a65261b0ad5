"""Tones to send over a call, and how much of one arrived."""

import numpy as np

from namedial.telephony.caller.media import HEADER, decode

from .network import eventually

TOY_PITCH = 500  # Hz: what the toy engine plays
ANNOUNCEMENT_PITCH = 1000  # and what it announces a call with
RINGING_PITCH = 425


def tone(pitch, seconds):
    return (0.3 * np.sin(2 * np.pi * pitch * np.arange(round(seconds * 8000)) / 8000)).astype(np.float32)


def seconds_of(pitch, samples, rate=8000):
    """The time during which that tone is the main sound."""
    size = rate // 50
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    power = 2 * np.abs(frames @ np.exp(-2j * np.pi * pitch * np.arange(size) / rate) / size) ** 2
    return np.sum((power > 1e-3) & (power > 0.6 * np.mean(frames**2, axis=1))) / 50


def hear(rtp, pitch=TOY_PITCH):
    """Wait until a socket receives that tone in μ-law, and return where it came from."""

    def next_packet():
        packet, source = rtp.recvfrom(2000)
        return seconds_of(pitch, decode(packet[HEADER.size :])) and source

    return eventually(next_packet, f"a tone of {pitch} Hz")
