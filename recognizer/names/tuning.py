"""The numbers that weigh the evidence. `namedial tune` fits λ and the calibration to labelled recordings."""

import json
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from namedial.recognizer.errors import RecognizerError

FILE_NAME = "tuning.json"
FORMAT = 2


class Tuning(BaseModel):
    """Beams and costs are in nats. The defaults were chosen on the English development sets."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    format: int = Field(default=FORMAT, le=FORMAT)
    acoustic_scale: float = Field(default=0.7, gt=0)
    frame_floor: float = 6.0  # the most that one frame can cost, so that a click does not lose the path
    garbage_cost: float = 1.3  # a frame, for an unknown word
    any_letter_cost: float = 0.6  # a frame, for a wrong or extra letter
    any_name_cost: float = 0.5  # a frame, for a name that is said in an unknown way and then spelled
    any_word_cost: float = 1.0  # a frame, for an unknown given name, or an unknown word in a sentence
    sure_silence: float = 3.0  # the lead over every sound with which a frame of a pause is not searched
    tree_beam: float = Field(default=17.0, gt=0)
    tree_limit: int = Field(default=900, ge=100)
    loop_beam: float = Field(default=9.0, gt=0)
    loop_limit: int = Field(default=150, ge=100)
    joint_beam: float = Field(default=21.0, gt=0)
    wide_joint_beam: float = Field(default=33.0, gt=0)  # where the trees did not suffice
    nearest_beam: float = Field(default=80.0, gt=0)  # for the few names nearest to a long spelling
    joint_limit: int = Field(default=5000, ge=100)
    # Where candidates come from, and what scores them. All on is best; the rest is for comparisons.
    use_trees: bool = True
    use_spotting: bool = True
    use_letter_loop: bool = True
    use_phone_loop: bool = True  # only without spotting
    use_confusions: bool = True
    use_pronunciations: bool = True

    spelled_weight: float = Field(default=0.5, ge=0, le=1)  # λ
    sharpness: float = Field(default=1.0, gt=0)  # of the acoustic scores, when they become probabilities
    opinion_weight: float = 1.7  # for each edit between a name and the second opinion
    # Log odds, as weights of `confidence.name_terms`, `confidence.cues` and `confidence.other_terms`.
    ranking: dict[str, float] = {}
    listed: dict[str, float] = {"spoken_margin": 0.2, "spelled_margin": 0.2, "both_margin": 0.2}
    others: dict[str, float] = {"margin": 0.7, "nothing": 3.0}

    # Of the two networks' scores of a frame, where they are mixed.
    tdnn_weight: float = Field(default=0.4, ge=0)
    encoder_weight: float = Field(default=0.5, ge=0)
    # The encoder is not asked from here on: a spoken answer's probability, and a spelled surname's share.
    sure_spoken: float = 0.95
    sure_spelled: float = 0.7
    unsure_below: float = 0.9  # the probability under which the second opinion is asked

    @classmethod
    def load(cls, folder: Path) -> "Tuning":
        path = folder / FILE_NAME
        try:
            return cls.model_validate_json(path.read_bytes()) if path.exists() else cls()
        except ValidationError as error:
            fault = error.errors()[0]
            raise RecognizerError(f"{path}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}.") from error

    def save(self, folder: Path) -> None:
        values = {"format": FORMAT} | self.model_dump(exclude_defaults=True, exclude={"format"})
        (folder / FILE_NAME).write_text(json.dumps(values, indent=2) + "\n")

    def over(self, shipped: "Tuning") -> "Tuning":
        """With the shipped weights for the terms that this one does not know, as one of format 1 does not."""
        tables = {
            table: getattr(shipped, table) | (getattr(self, table) if table in self.model_fields_set else {})
            for table in ("ranking", "listed", "others")
        }
        return shipped.model_copy(update=self.model_dump(exclude_unset=True) | tables)
