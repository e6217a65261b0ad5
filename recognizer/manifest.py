"""Manifests: JSON Lines that list labelled recordings."""

from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from namedial.recognizer.audio import Samples, read_audio
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.hearing import Mode

MAX_BYTES = 200_000_000


class Recording(BaseModel):
    """One row. `name` is the right surname; `spoken_end` and `spelled_start` give the gap, in seconds."""

    audio_filepath: Path
    offset: float = Field(default=0.0, ge=0, allow_inf_nan=False)
    duration: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    channel: int | None = Field(default=None, ge=1)
    text: str = ""
    speaker: str = ""
    gender: str = ""
    region: str = ""
    name: str = ""
    given: str = ""
    extension: str = Field(default="", coerce_numbers_to_str=True)  # at which a whole call should end
    mode: Mode | None = None
    spoken_end: float | None = None
    spelled_start: float | None = None

    def samples(self) -> Samples:
        return read_audio(self.audio_filepath, self.offset, self.duration, channel=self.channel)


def read_manifest(path: Path) -> list[Recording]:
    """The rows, with their audio paths resolved against the manifest's folder."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise RecognizerError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes. Split it.")
        lines = path.read_text(encoding="utf-8-sig").split("\n")
    except OSError as error:
        raise RecognizerError(f"{path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise RecognizerError(f"{path}: not a manifest. It must be JSON Lines in UTF-8.") from error
    recordings = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            recording = Recording.model_validate_json(line)
        except ValidationError as error:
            fault = error.errors()[0]
            place = "".join(f"{part}: " for part in fault["loc"])
            raise RecognizerError(
                f"{path}, line {number}: {place}{fault['msg']}. A line is JSON with an audio_filepath."
            ) from error
        recording.audio_filepath = path.parent / recording.audio_filepath
        recordings.append(recording)
    if not recordings:
        raise RecognizerError(f"{path}: lists no recordings.")
    return recordings
