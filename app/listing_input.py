"""Checks the pronunciations and recorded names that an operator gives, by a command or in the console."""

import io
from pathlib import Path

from namedial.app.errors import InputError
from namedial.recognizer.lexicon.respelling import to_ipa

RECORDING_SECONDS = 10.0
QUIETEST_DBFS = -50  # some 25 dB under speech on a telephone line
FRAME_SECONDS = 0.02
SHORTEST_SOUND_SECONDS = 0.1  # a click is no name


def check_pronunciation(text: str, language: str) -> None:
    """Raises unless both the voice and the recognizer can read it."""
    to_ipa(text, language)


def read_recording(path: str | None) -> bytes | None:
    """A recorded name as the WAV file that is stored."""
    if not path:
        return None
    import soundfile

    from namedial.recognizer.audio import RATE, read_audio

    samples = read_audio(Path(path), max_seconds=RECORDING_SECONDS).clip(-1, 1)
    size = round(FRAME_SECONDS * RATE)
    levels = samples[: len(samples) // size * size].reshape(-1, size).std(axis=1)
    if (levels > 10 ** (QUIETEST_DBFS / 20)).sum() * FRAME_SECONDS < SHORTEST_SOUND_SECONDS:
        raise InputError(f"{path}: it is silent, or too faint for a caller to hear. Record the name again.")
    wav = io.BytesIO()
    soundfile.write(wav, samples, RATE, format="WAV")
    return wav.getvalue()
