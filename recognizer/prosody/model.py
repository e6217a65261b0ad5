"""Read and write the classifiers' weights, which are plain JSON."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.prosody.features import ENDING_FEATURES, SYLLABLE_FEATURES
from namedial.recognizer.prosody.gaussian import Classifier

SHIPPED = Path(__file__).with_name("weights.json")
FEATURES = {
    "question": ENDING_FEATURES,
    "continuation": ENDING_FEATURES,
    "ending": ENDING_FEATURES,
    "accent": SYLLABLE_FEATURES,
    "boundary": SYLLABLE_FEATURES,
}
_FORMAT = 1

Model = Mapping[str, Classifier]


@cache
def shipped() -> Model:
    return load(SHIPPED)


def load(path: Path) -> Model:
    stored = json.loads(path.read_text("utf-8"))
    if stored.get("format") != _FORMAT:
        raise RecognizerError(
            f"{path}: weights of another version. Rebuild them with `namedial train-prosody`."
        )
    return {
        name: Classifier.from_json(entry, FEATURES[name]) for name, entry in stored["classifiers"].items()
    }


def save(model: Model, path: Path) -> None:
    classifiers = {name: classifier.to_json(FEATURES[name]) for name, classifier in model.items()}
    try:
        path.write_text(json.dumps({"format": _FORMAT, "classifiers": classifiers}) + "\n", "utf-8")
    except OSError as error:
        raise RecognizerError(f"{path}: {error.strerror}. Choose a file that can be written.") from error
