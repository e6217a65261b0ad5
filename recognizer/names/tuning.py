"""The numbers that weigh the evidence. `namedial tune` fits λ and the calibration to labelled recordings."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from namedial.recognizer.errors import RecognizerError

FILE_NAME = "tuning.json"
FORMAT = 3
TABLES = ("grammar", "ranking", "listed", "others", "speech", "account", "mention")
# These only refine terms that a fit of format 1 or 2 has weighed already, so it must go without them.
_REFINEMENTS = {
    "ranking": ("both_acoustic", "room_acoustic", "room_full_name", "unknown_seconds", "shortest_part"),
    "listed": tuple(
        f"{case}_{cue}" for case in ("said_in_full", "room") for cue in ("bias", "margin", "fit")
    ),
    "others": ("command",),
}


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

    spelled_weight: float = Field(default=0.5, ge=0, le=1)  # λ
    sharpness: float = Field(default=1.0, gt=0)  # of the acoustic scores, when they become probabilities
    opinion_weight: float = 1.0  # for each edit between a name and the second opinion
    # The log probabilities of the grammar's parts, which the searches charge. The defaults are where a fit
    # starts. A cost that hardly any of its right answers pays stays as it is.
    grammar: dict[str, float] = {
        # Each kind of answer: to a call's first question, and to one that asks for something else.
        **{"first_surname": -0.5, "first_given": -8.0, "first_full_name": -1.0, "first_place": -2.0},
        **{"first_yes_no": -9.5, "first_command": -6.0, "first_number": -3.0, "first_sentence": 0.0},
        **{"asked_for": -0.4, "more_than_asked_for": -2.0, "unspelled": -2.0, "greeting": 3.0},
        **{"unasked_name": -4.6, "unasked_given": -7.0, "unasked_place": -4.2, "unasked_yes_no": -6.3},
        **{"unasked_command": -5.2, "unasked_number": -7.5, "unasked_sentence": -4.0},
        # The forms of a name.
        **{"spoken": -1.0, "spelled": -1.6, "both": -1.3, "surname_first": -1.9, "middle_name": -3.6},
        **{"surname_spelled_too": -0.8, "both_spelled_too": -1.5, "surname_only_spelled": -2.2},
        **{"odd_order": -3.9, "said_twice": -5.2, "first_letters": -4.6, "hint": -6.6},
        # What the list does not have, and a speller's slips.
        **{"unknown_way": -6.5, "unknown_given": -1.0, "heard_given": -12.0, "unknown_letter": -4.6},
        **{"wrong_letter": -7.0, "extra_letter": -7.0, "missing_letter": -8.5},
        # The words around an answer. A given name alone is rare, but "Linda in HR" is not.
        **{"lead_in": -6.0, "title": -4.5, "closing": -4.5, "garbage": -7.0, "suffix": -3.5},
        **{"place_after_name": -3.0, "place_after_given": 4.5, "no_preposition": -4.0, "article": -1.0},
        **{"command_before_name": -7.0, "seldom_before_name": -11.0, "no_before_name": -2.0},
        **{"command_after_name": -5.5, "name_after_order": -4.0, "unannounced_number": -2.0},
        # Sentences, and answers that are taken back.
        **{"usual_opening": -7.0, "other_opening": -9.0, "unknown_opening": -16.0, "further_word": 0.0},
        **{"unknown_word": -4.0, "words_after_name": -11.0, "words_after_order": -2.0},
        **{"set_aside": -12.0, "correction": -1.0, "new_request": -3.0, "change_of_mind": -9.0},
        "order_after_answer": -3.0,
    }
    # Log odds, as the weights of the terms of each choice: see `scoring/terms.py`. The defaults are where a
    # fit starts, and a term that none of its recordings has keeps its weight.
    ranking: dict[str, float] = {
        "given_after_correction": -6.0,
        "letters_after_correction": -9.0,
        "middle_name": -2.0,
        "dictated": 0.3,
        "edits": 0.5,
        "sound_edits": 0.4,
    }
    listed: dict[str, float] = {
        **{"spoken_margin": 0.2, "spelled_margin": 0.2, "both_margin": 0.2},
        **{"overlong_seconds": -3.0, "given_after_correction": -2.0},
    }
    others: dict[str, float] = {
        **{"margin": 0.7, "nothing": 3.0, "titled_place": -5.6},
        **{"unknown": -1.0, "unknown_length": 0.3, "unknown_margin": 0.3, "unknown_forced": 2.0},
    }
    speech: dict[str, float] = {"score": 0.7, "titled_place": -5.6, "words_around": -3.0}
    account: dict[str, float] = {
        **{"bias": -4.0, "common_words": 0.5, "left_over": 1.5, "any_left_over": 3.0},
        **{"lower_case_name": 0.5, "listed": -0.3, "own_name": 6.0},
    }
    mention: dict[str, float] = {
        **{
            "bias": 2.0,
            "listed": 0.5,
            "titled": 2.0,
            "one_word": -3.0,
            "opening_word": -3.0,
            "common_word": -2.0,
        },
        **{"only_letters": -2.0, "part_of_more": -2.0, "asked_for": 3.0, "after_article": -3.0},
        **{"after_place": -2.0, "own_name": -9.0, "taken_back": -7.0, "asks_for_a_person": 0.3},
    }

    # Of the two networks' scores of a frame, where they are mixed.
    tdnn_weight: float = Field(default=0.4, ge=0)
    encoder_weight: float = Field(default=0.5, ge=0)
    # Factors on those where the TDNN is lost: in a usual frame of speech so many states are about as likely.
    lost_from: float = Field(default=60.0, gt=0)
    lost_tdnn_factor: float = Field(default=0.625, ge=0)
    lost_encoder_factor: float = Field(default=1.4, ge=0)
    # Neither the encoder nor the transcriber is asked from here on. It is above the probability at which
    # a caller is put through with no question, so a name near that line is heard again.
    sure_spoken: float = 0.96
    sure_spelled: float = 0.9  # a spelled surname's share, from which the encoder is not asked
    unsure_below: float = 0.9  # for a transcript of any other answer, and for a second opinion

    @classmethod
    def load(cls, folder: Path) -> "Tuning":
        path = folder / FILE_NAME
        try:
            return cls.model_validate(_migrated(json.loads(path.read_bytes()))) if path.exists() else cls()
        except ValidationError as error:
            fault = error.errors()[0]
            raise RecognizerError(f"{path}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}.") from error
        except (ValueError, RecursionError) as error:
            raise RecognizerError(f"{path}: not JSON: {error}.") from error

    def save(self, folder: Path) -> None:
        """All that was set, also to its default, as what is left out is taken from the shipped tuning."""
        values = {"format": FORMAT} | self.model_dump(exclude_unset=True, exclude={"format"})
        (folder / FILE_NAME).write_text(json.dumps(values, indent=2) + "\n")

    def over(self, shipped: "Tuning") -> "Tuning":
        """With the shipped weights for the terms that this one does not know."""
        own = self.model_dump(exclude_unset=True)
        return shipped.model_copy(
            update=own | {table: getattr(shipped, table) | own.get(table, {}) for table in TABLES}
        )


def _migrated(values: Any) -> Any:
    """Formats 1 and 2 had switches for comparisons, and a fit left out a λ of 0.5."""
    if not isinstance(values, dict) or values.get("format", 1) not in (1, 2):
        return values
    kept = {key: value for key, value in values.items() if not key.startswith("use_")}
    for table, terms in _REFINEMENTS.items():
        if isinstance(kept.get(table), dict):
            kept[table] = dict.fromkeys(terms, 0.0) | kept[table]
    return {"spelled_weight": 0.5} | kept if "listed" in kept else kept
