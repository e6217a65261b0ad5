import json
import shutil
from pathlib import Path

import pytest

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.names.language_pack import load_model
from namedial.recognizer.names.tuning import TABLES, Tuning

HERE = Path(__file__).parent


def test_a_tuned_value_that_equals_the_default_is_kept(tmp_path):
    shipped = Tuning(spelled_weight=0.43)
    shipped.model_copy(update={"spelled_weight": 0.5}).save(tmp_path)
    assert Tuning.load(tmp_path).over(shipped).spelled_weight == 0.5


@pytest.mark.parametrize("release", ["release-1", "release-2"])
def test_a_releases_tuning_keeps_every_weight_and_gains_the_new_terms(tmp_path, release):
    stored = json.loads((HERE / release / "tuning.json").read_text())
    load_model("en").copy_weights(tmp_path)
    shutil.copy(HERE / release / "tuning.json", tmp_path)
    tuning, shipped = load_model("en", tmp_path).tuning, load_model("en").tuning
    for name, value in stored.items():
        if name in TABLES:
            assert value.items() <= getattr(tuning, name).items()
        elif name != "format":
            assert getattr(tuning, name) == value
    assert tuning.mention == shipped.mention != {}


def test_a_fit_of_format_2_that_left_out_lambda_had_found_a_half(tmp_path):
    (tmp_path / "tuning.json").write_text('{"format": 2, "listed": {"lead": 0.2}, "use_trees": true}')
    assert Tuning.load(tmp_path).over(Tuning(spelled_weight=0.43)).spelled_weight == 0.5


@pytest.mark.parametrize(
    ("text", "cause"), [("{", "not JSON"), ('{"format": 99}', "format"), ('{"spelled_weight": 2}', "spelled")]
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "tuning.json").write_text(text)
    with pytest.raises(RecognizerError, match=cause):
        Tuning.load(tmp_path)
