"""What a training is asked to do."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.lda import split_lda
from namedial.recognizer.frontend.pipeline import DEFAULT_RECIPE, FrontEnd

MODALITIES = ("gender", "rate", "noise", "region")
USUAL_BATCH = 8
_MAY_CHANGE = ("steps", "frame_steps", "compiled", "batch", "encoder_batch", "encoder_steps")


@dataclass(frozen=True)
class TrainingPlan:
    """A step of the TDNN is `batch` times 10 seconds of audio, and one of the encoder `encoder_batch` times.

    The TDNN's first `frame_steps` train on frames alone.
    """

    steps: int = 13_000
    frame_steps: int = 1000
    recipe: str = DEFAULT_RECIPE
    leaves: int = 700
    width: int = 256
    blocks: int = 8
    modalities: tuple[str, ...] = ()
    compiled: bool = False  # torch.compile: faster, and needs a C++ compiler
    encoder_batch: int = 2
    encoder: str | None = None  # the Whisper model whose encoder is tuned
    encoder_steps: int = 4000
    batch: int = USUAL_BATCH
    states: str | None = None  # the model whose states are kept

    def __post_init__(self) -> None:
        FrontEnd(split_lda(self.recipe)[0]).check()
        if self.modalities and self.encoder:
            raise RecognizerError("A model with modalities takes no encoder.")
        if unknown := set(self.modalities) - set(MODALITIES):
            raise RecognizerError(
                f"There is no modality {min(unknown)!r}. Choose from: {', '.join(MODALITIES)}."
            )

    def claim(self, work: Path, language: str) -> None:
        """Notes the plan in the work folder, and refuses one whose checkpoint would not fit."""
        mine = {k: value for k, value in asdict(self).items() if k not in _MAY_CHANGE and value is not None}
        text = json.dumps({"language": language, **mine}) + "\n"
        path = work / "plan.json"
        work.mkdir(parents=True, exist_ok=True)
        if path.exists() and (earlier := path.read_text(errors="replace")) != text:
            raise RecognizerError(
                f"{work}: holds a training with other options: {earlier.strip()[:300]}. "
                "Give the same ones to go on with it, or another work folder."
            )
        path.write_text(text)
