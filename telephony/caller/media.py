"""A caller's RTP: μ-law out at a steady pace, and what comes back with the time of its arrival."""

import asyncio
import io
import secrets
import struct
import time
from collections import deque
from typing import NamedTuple, cast

import numpy as np
import soundfile

from namedial.telephony.caller.srtp import Srtp
from namedial.telephony.line import FRAME, RATE, Samples

PCMU = 0  # payload type
SOUND_LEVEL = 0.02  # the peak of a packet that holds speech
HEADER = struct.Struct("!BBHII")
_VERSION = 0x80
_RAW = {"samplerate": RATE, "format": "RAW", "subtype": "ULAW"}
_LEVELS = soundfile.read(io.BytesIO(bytes(range(256))), dtype="float32", channels=1, **_RAW)[0]
_QUIET_CODES = bytes(np.flatnonzero(np.abs(_LEVELS) < SOUND_LEVEL).tolist())


class Packet(NamedTuple):
    arrival: float  # time.monotonic()
    timestamp: int
    payload: bytes


def encode(samples: Samples) -> bytes:
    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(samples, -0.999, 0.999), **_RAW)
    return buffer.getvalue()


def decode(payload: bytes) -> Samples:
    return _LEVELS[np.frombuffer(payload, np.uint8)]


def _frames(samples: Samples) -> Samples:
    return np.pad(samples, (0, -len(samples) % FRAME)).reshape(-1, FRAME)


def _payloads(frames: Samples) -> list[bytes]:
    data = encode(frames.ravel())
    return [data[at : at + FRAME] for at in range(0, len(data), FRAME)]


class Media(asyncio.DatagramProtocol):
    """`background` is heard all the time, also behind what is played, over and over."""

    def __init__(self, background: Samples | None = None) -> None:
        self._background = _frames(np.zeros(FRAME, np.float32) if background is None else background)
        self._idle = _payloads(self._background)
        self.packets: list[Packet] = []
        self.sounds: list[float] = []  # arrivals of the packets that hold speech
        self.began = time.monotonic()
        self.srtp: Srtp | None = None
        self._sent = bytearray()
        self._to_send: deque[bytes] = deque()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.DatagramTransport, transport)

    def datagram_received(self, data: bytes, addr: object) -> None:
        data = self.srtp.unprotect(data) if self.srtp else data
        if len(data) <= HEADER.size:
            return
        first, kind, _, timestamp, _ = HEADER.unpack_from(data)
        if first & 0xC0 == _VERSION and kind & 0x7F == PCMU:
            packet = Packet(time.monotonic(), timestamp, data[HEADER.size + 4 * (first & 0x0F) :])
            self.packets.append(packet)
            if packet.payload.translate(None, _QUIET_CODES):
                self.sounds.append(packet.arrival)

    async def send_to(self, peer: tuple[str, int]) -> None:
        """Runs until it is cancelled."""
        self.began, source, count = time.monotonic(), secrets.randbits(32), 0
        while True:
            payload = self._to_send.popleft() if self._to_send else self._idle[count % len(self._idle)]
            header = HEADER.pack(_VERSION, PCMU, count & 0xFFFF, count * FRAME, source)
            self.transport.sendto(
                self.srtp.protect(header + payload) if self.srtp else header + payload, peer
            )
            self._sent += payload
            count += 1
            await asyncio.sleep(self.began + count * FRAME / RATE - time.monotonic())

    def play(self, samples: Samples) -> float:
        """Queue audio, and return the time at which it starts."""
        first, frames = len(self._sent) // FRAME + len(self._to_send), _frames(samples)
        behind = self._background.take(first + np.arange(len(frames)), axis=0, mode="wrap")
        self._to_send.extend(_payloads(frames + behind))
        return self.began + first * FRAME / RATE

    def recording(self) -> Samples:
        """(samples, 2): the caller, then the other side."""
        heard = bytearray(b"\xff" * len(self._sent))
        shift = 0
        for packet in self.packets:
            arrived = max(0, round((packet.arrival - self.began) * RATE))
            if abs(packet.timestamp + shift - arrived) > RATE // 2 or packet.timestamp + shift < 0:
                shift = arrived - packet.timestamp  # the first packet, or a jump of the sender's clock
            start = packet.timestamp + shift
            heard[start : start + len(packet.payload)] = packet.payload
        return np.stack([decode(bytes(self._sent)), decode(bytes(heard[: len(self._sent)]))], axis=1)
