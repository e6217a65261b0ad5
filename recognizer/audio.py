"""Read recordings as 8 kHz samples, and refuse what is not a usable recording."""

import struct
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from namedial.recognizer.errors import RecognizerError

RATE = 8000
MAX_SECONDS = 120.0
MAX_RATE = 384_000
MAX_CHANNELS = 8
MIN_RATE = 4000
# Recorders that stream a WAV file leave one of these where its length belongs.
_UNKNOWN_LENGTH = 0x7FFF_0000
_BLOCK_FRAMES = 1 << 16

Samples = NDArray[np.float32]


def read_audio(
    path: Path | str, offset: float = 0.0, duration: float | None = None, max_seconds: float = MAX_SECONDS
) -> Samples:
    """Mono samples between -1 and 1, with the channels mixed."""
    return read_channels(path, offset, duration, max_seconds).mean(axis=0)


def read_channels(
    path: Path | str, offset: float = 0.0, duration: float | None = None, max_seconds: float = MAX_SECONDS
) -> Samples:
    """(channels, samples) at 8 kHz."""
    path = Path(path)
    try:
        _check_whole(path)
        with soundfile.SoundFile(path) as file:
            rate = file.samplerate
            if not MIN_RATE <= rate <= MAX_RATE or file.channels > MAX_CHANNELS:
                raise RecognizerError(
                    f"{path}: {file.channels} channels at {rate} Hz is no usual recording. "
                    "Convert it to mono at 8000 Hz."
                )
            skipped = round(offset * rate)
            frames = file.frames - skipped
            if duration is not None:
                frames = min(frames, round(duration * rate))
            if frames > max_seconds * rate:
                raise RecognizerError(f"{path}: longer than the limit of {max_seconds:g} s. Cut it shorter.")
            # GSM files cannot seek, so the part before the offset is read and dropped.
            for start in range(0, min(skipped, file.frames), _BLOCK_FRAMES):
                file.read(min(_BLOCK_FRAMES, skipped - start), dtype="float32")
            samples = file.read(max(frames, 0), dtype="float32", always_2d=True)
    except OSError as error:
        raise RecognizerError(f"{path}: {error.strerror or error}.") from error
    except soundfile.SoundFileError as error:
        raise RecognizerError(
            f"{path}: not audio that can be read, or cut off. Use a whole WAV, FLAC, Ogg or MP3 file."
        ) from error
    if not len(samples):
        raise RecognizerError(f"{path}: holds no audio" + (f" after {offset:g} s." if offset else "."))
    if len(samples) < frames - rate // 4:
        raise _cut_off(path)
    if not np.isfinite(samples).all():
        raise RecognizerError(f"{path}: holds samples that are not numbers. Record or convert it again.")
    if (peak := np.abs(samples).max()) > 2:  # floats on the scale of integers
        samples /= peak
    if rate != RATE:
        samples = soxr.resample(samples, rate, RATE)
    return np.ascontiguousarray(samples.T)


def _check_whole(path: Path) -> None:
    """libsndfile reads a cut-off WAV or Ogg file without a word, so look at the container."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(12)
        if not head:
            raise RecognizerError(f"{path}: the file is empty.")
        if head[:4] == b"RIFF" and head[8:] == b"WAVE":
            for _ in range(64):
                if len(chunk := file.read(8)) < 8:
                    break
                name, length = struct.unpack("<4sI", chunk)
                if name == b"data":
                    if size - file.tell() + 1 < length < _UNKNOWN_LENGTH:
                        raise _cut_off(path)
                    break
                file.seek(length + length % 2, 1)
        elif head[:4] == b"OggS":
            file.seek(max(0, size - 65_536))
            tail = file.read()
            page = tail[tail.rfind(b"OggS") :]
            if len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]]):
                raise _cut_off(path)


def _cut_off(path: Path) -> RecognizerError:
    return RecognizerError(f"{path}: cut off before its end. Copy or record it again.")
