"""Turn recordings and arrays into 8 kHz samples, and refuse what is not usable audio."""

import contextlib
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

import numpy as np
import soxr
from numpy.typing import ArrayLike, NDArray

from namedial.recognizer.errors import RecognizerError

RATE = 8000
MAX_SECONDS = 120.0
MAX_RATE = 384_000
MAX_CHANNELS = 8
MIN_RATE = 4000
SILENT_SHARE = 0.02  # of the loudest channel's level, below which a channel holds no caller
MISSING_SECONDS = 0.25  # that a whole file may lack of its stated length
_BLOCK = 16_384  # samples handled at a time

# FFmpeg's names. None of these is a playlist or a script, which would name other files to open.
_CONTAINERS = "aac,aiff,amr,asf,au,caf,flac,ircam,matroska,mov,mp3,nistsphere,ogg,voc,w64,wav"
# These begin with a signature, so samples without a header are never taken for one.
_SIGNED_CONTAINERS = "aiff,au,flac,nistsphere,ogg,wav"
# Files with no header, by the endings that Asterisk and FreeSWITCH give them: FFmpeg's format, and the rate.
_HEADERLESS: dict[str, tuple[str, int | None]] = {
    **dict.fromkeys((".ulaw", ".ul", ".mu", ".ulw", ".pcmu"), ("mulaw", 8000)),
    **dict.fromkeys((".alaw", ".al", ".alw", ".pcma"), ("alaw", 8000)),
    **{f".sln{khz}": ("s16le", khz * 1000) for khz in (12, 16, 24, 32, 48, 96, 192)},
    **dict.fromkeys((".sln", ".slin"), ("s16le", 8000)),
    ".sln44": ("s16le", 44_100),
    ".g722": ("g722", None),
    ".gsm": ("gsm", None),
}

Samples = NDArray[np.float32]


def read_audio(
    path: Path | str,
    offset: float = 0.0,
    duration: float | None = None,
    max_seconds: float = MAX_SECONDS,
    channel: int | None = None,
) -> Samples:
    """The caller's samples, at 8 kHz and between -1 and 1. `channel` is as for `callers_channel`."""
    channels = read_channels(path, offset, duration, max_seconds)
    return channels[callers_channel(channels, channel, path)]


def callers_channel(channels: Samples, channel: int | None, path: Path | str) -> int:
    """The index of `channel`, which counts from 1. By default, of the first that is not silent."""
    if channel is None:
        levels = channels.std(axis=1)
        return int(np.argmax(levels >= SILENT_SHARE * levels.max()))
    if not 1 <= channel <= len(channels):
        raise RecognizerError(f"{path}: has no channel {channel}, only {len(channels)}.")
    return channel - 1


def read_channels(
    path: Path | str, offset: float = 0.0, duration: float | None = None, max_seconds: float = MAX_SECONDS
) -> Samples:
    """(channels, samples) at 8 kHz."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            if not file.peek(1):
                raise RecognizerError("the file is empty.")
            samples = _excerpt(_decode(file, path.suffix.lower()), offset, duration, max_seconds)
    except OSError as error:
        raise RecognizerError(f"{path}: {error.strerror or error}.") from error
    except RecognizerError as error:
        raise RecognizerError(f"{path}: {error}") from error
    if not np.isfinite(samples).all():
        raise RecognizerError(f"{path}: holds samples that are not numbers. Record or convert it again.")
    if (peak := np.abs(samples).max()) > 2:  # floats on the scale of integers
        samples /= peak
    return np.ascontiguousarray(samples.T)


class Resampler:
    """Checks one stream of a program's own arrays, and brings it to 8 kHz."""

    def __init__(self, rate: float = RATE) -> None:
        if not isinstance(rate, Real) or not MIN_RATE <= rate <= MAX_RATE:
            raise RecognizerError(f"The sample rate is {rate!r}. Give {MIN_RATE} to {MAX_RATE}, in Hz.")
        self._stream: Any = None if rate == RATE else soxr.ResampleStream(rate, RATE, 1)

    def __call__(self, samples: ArrayLike, last: bool = False) -> Samples:
        """`samples`: of one channel, as floats between -1 and 1 or as 16-bit integers."""
        checked = _as_samples(samples)
        return self._stream.resample_chunk(checked, last) if self._stream else checked


def _as_samples(given: ArrayLike) -> Samples:
    advice = "Give an array of floats between -1 and 1, as read_audio does."
    try:
        array = np.asarray(given)
    except (TypeError, ValueError) as error:
        raise RecognizerError(f"These are not samples. {advice}") from error
    if array.dtype.kind not in "fi" or not array.ndim:
        raise RecognizerError(f"This {type(given).__name__} holds no samples. {advice}")
    if array.ndim > 1:
        raise RecognizerError(f"The samples have the shape {array.shape}. Give the caller's channel alone.")
    with np.errstate(over="ignore"):
        samples = np.ascontiguousarray(array / 32768 if array.dtype == np.int16 else array, np.float32)
    if not np.isfinite(samples).all():
        raise RecognizerError(f"Some samples are infinite or not numbers. {advice}")
    return samples


def _excerpt(
    blocks: Iterator[tuple[Samples, int]], offset: float, duration: float | None, max_seconds: float
) -> Samples:
    """(samples, channels) at 8 kHz. Decoding stops at the excerpt's end, or as soon as it is too long."""
    kept: list[Samples] = []
    stream = None
    position = 0
    for block, rate in blocks:
        start = round(offset * rate)
        end = position + len(block) if duration is None else start + round(duration * rate)
        part = np.ascontiguousarray(block[max(start - position, 0) : max(end - position, 0)])
        position += len(block)
        if min(position, end) - start > max_seconds * rate:
            raise RecognizerError(f"longer than the limit of {max_seconds:g} s. Cut it shorter.")
        if rate != RATE:
            stream = stream or soxr.ResampleStream(rate, RATE, block.shape[1])
            part = stream.resample_chunk(part)
        kept.append(part)
        if duration is not None and position >= end:
            break
    if stream:
        kept.append(stream.resample_chunk(kept[0][:0], last=True))
    if not any(map(len, kept)):
        raise RecognizerError("holds no audio" + (f" after {offset:g} s." if offset else "."))
    return np.concatenate(kept)


def _decode(file: BinaryIO, ending: str) -> Iterator[tuple[Samples, int]]:
    """Blocks of (samples, channels), each with the file's rate."""
    import av  # here, so that training runs where only the constants are needed

    try:
        with _container(file, ending) as opened:
            if not opened.streams.audio:
                raise _not_audio()
            stream = opened.streams.audio[0]
            # It also refuses a stream whose rate or channels change.
            to_floats = av.AudioResampler("flt", frame_size=_BLOCK)
            seconds = 0.0
            for frame in _frames(opened, stream):
                channels = frame.layout.nb_channels
                if not MIN_RATE <= frame.rate <= MAX_RATE or channels > MAX_CHANNELS:
                    raise RecognizerError(
                        f"{channels} channels at {frame.rate} Hz is no usual recording. "
                        "Convert it to mono at 8000 Hz."
                    )
                seconds += frame.samples / frame.rate
                yield from map(_block, to_floats.resample(frame))
            yield from map(_block, to_floats.resample(None))
            if seconds < _stated_seconds(opened.format.name, stream) - MISSING_SECONDS:
                raise RecognizerError("damaged, or cut off before its end. Copy or record it again.")
    except RecognizerError:
        raise
    except (av.FFmpegError, ValueError, OSError) as error:
        raise _not_audio() from error


def _container(file: BinaryIO, ending: str) -> Any:
    """A header counts for more than the ending: converters write WAV files that are called `.ulaw`."""
    import av

    def open_as(allowed: str, coding: str | None = None, rate: int | None = None) -> Any:
        options = {
            "format_whitelist": allowed,
            "protocol_whitelist": "none",
            "max_pixels": "1",  # looking into a file would decode its pictures, of any size
            **({"sample_rate": str(rate)} if rate else {}),
        }
        return av.open(file, "r", coding, options, metadata_errors="ignore", io_open=_open_nothing)

    if ending not in _HEADERLESS:
        return open_as(_CONTAINERS)
    if file.seekable():
        with contextlib.suppress(av.FFmpegError):
            return open_as(_SIGNED_CONTAINERS)
        file.seek(0)
    coding, rate = _HEADERLESS[ending]
    return open_as(coding, coding, rate)


def _block(floats: Any) -> tuple[Samples, int]:
    return np.asarray(floats.to_ndarray(), np.float32).reshape(floats.samples, -1), floats.rate


def _frames(container: Any, stream: Any) -> Iterator[Any]:
    """The last packet may be half written, or be a tag. Damage before it is an error."""
    import av

    fault = None
    for packet in _packets(container, stream):
        if fault and packet.size:
            raise fault
        try:
            yield from packet.decode()
        except av.InvalidDataError as error:
            fault = error


def _packets(container: Any, stream: Any) -> Iterator[Any]:
    import av

    try:
        yield from container.demux(stream)
    except av.InvalidDataError:
        if container.format.name != "gsm":  # its reader fails only on a half-written last frame
            raise


def _stated_seconds(container: str, stream: Any) -> float:
    """0 where the length is FFmpeg's guess, or from a header that recorders often leave wrong."""
    has_info_frame = container == "mp3" and stream.start_time
    is_stated = has_info_frame or container == "flac" or container.startswith("mov")
    return float(stream.duration * stream.time_base) if is_stated and stream.duration else 0.0


def _open_nothing(url: str, *_: object) -> NoReturn:
    raise _not_audio()


def _not_audio() -> RecognizerError:
    return RecognizerError(
        "not audio that can be read, or damaged or cut off. Use a whole WAV, FLAC, Ogg, MP3, M4A or WebM "
        "file. One with no header needs an ending that names its coding: .ulaw, .alaw, .g722, .gsm, .sln "
        "or .sln16."
    )
