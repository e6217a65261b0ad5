import json
import sys
from itertools import cycle

import numpy as np
import pytest
import soundfile

from namedial.app.cli import main
from namedial.app.evaluation.measures import Share
from namedial.recognizer.manifest import read_manifest


@pytest.fixture
def namedial(monkeypatch, capsys):
    """Runs the command, and returns its status, output and messages."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["namedial", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def dev(shared):
    return shared / "speech" / "dev"


@pytest.fixture(scope="module")
def names(shared, dev, tmp_path_factory):
    """The names of `both` and `spelled`, filled up to 10,000."""
    own = [row.name for manifest in ("both", "spelled") for row in read_manifest(dev / f"{manifest}.jsonl")]
    common = (shared / "names" / "us-surnames.tsv").read_text().splitlines()[1:]
    path = tmp_path_factory.mktemp("names") / "names.txt"
    path.write_text("\n".join(list(dict.fromkeys(own + [line.split("\t")[0] for line in common]))[:10_000]))
    return path


@pytest.fixture
def part(dev, tmp_path):
    """A manifest of every nth row of a development set."""

    def make(name, step):
        rows = read_manifest(dev / f"{name}.jsonl")[::step]
        (tmp_path / f"{name}.jsonl").write_text("\n".join(row.model_dump_json() for row in rows))
        return tmp_path / f"{name}.jsonl"

    return make


@pytest.fixture
def staff(shared, names, tmp_path):
    """A manifest's own people, and one with a common given name for each other surname of `names`."""

    def make(manifest):
        givens = [
            row.split("\t")[0] for row in (shared / "names/us-given-names.tsv").read_text().splitlines()
        ]
        people = dict(zip(names.read_text().splitlines(), cycle(givens[1:5001])))
        own = sorted({(row.name, row.given) for row in read_manifest(manifest)})
        rows = [*own, *(person for person in people.items() if person[0] not in dict(own))]
        (tmp_path / "staff.csv").write_text("\n".join(map(",".join, [("surname", "given name"), *rows])))
        return tmp_path / "staff.csv"

    return make


@pytest.fixture
def figures(namedial, names):
    def evaluate(manifest, *options):
        status, output, _ = namedial("evaluate", manifest, "--names", names, "--json", *options)
        assert status == 0
        return json.loads(output)

    return evaluate


def test_real_spellings_are_found_among_10000_names(figures, dev):
    assert figures(dev / "spelled.jsonl")["right"]["count"] >= 36


def test_names_said_and_spelled_are_found_with_their_mode_and_boundary(figures, dev):
    both = figures(dev / "both.jsonl")
    assert both["right"]["share"] >= 0.975
    assert both["mode_right"]["share"] >= 0.98
    assert both["boundary_in_gap"]["share"] >= 0.97
    assert both["accepted_and_right"]["share"] >= 0.73


def test_real_full_names_that_are_only_said_are_found_among_10000_people(figures, dev, staff):
    people = figures(dev / "people.jsonl", "--names", staff(dev / "people.jsonl"))
    assert people["candidate"]["count"] >= 52
    assert people["right"]["count"] >= 47


def test_accented_callers_are_found_even_if_one_of_their_names_sounds_like_anothers(figures, dev, staff):
    assert figures(dev / "accented.jsonl", "--names", staff(dev / "accented.jsonl"))["right"]["count"] >= 18


def test_most_names_that_are_only_said_are_found(figures, dev):
    assert figures(dev / "spoken.jsonl")["right"]["share"] >= 0.55


@pytest.mark.parametrize("name", ["noise", "sentences"])
def test_what_is_no_name_is_not_accepted(figures, part, name):
    assert figures(part(name, 3))["unlisted_accepted"]["count"] == 0


def test_recognize_prints_a_line_of_json_for_each_recording(namedial, names, dev, tmp_path):
    row = read_manifest(dev / "both.jsonl")[0]
    soundfile.write(tmp_path / "quiet.wav", np.zeros(8000), 8000)
    status, output, _ = namedial(
        "recognize", "--names", names, "--json", row.audio_filepath, tmp_path / "quiet.wav"
    )
    said, quiet = map(json.loads, output.splitlines())
    assert (status, said["audio"], said["mode"]) == (0, str(row.audio_filepath), "both")
    assert said["names"][0]["name"] == row.name
    assert row.spoken_end - 0.05 <= said["boundary"] <= row.spelled_start + 0.05
    assert sum(name["probability"] for name in said["names"]) <= 1
    assert (quiet["names"], quiet["boundary"]) == ([], None)


def test_given_names_count_in_a_directory_file(namedial, dev, tmp_path):
    row = next(row for row in read_manifest(dev / "accented.jsonl") if row.name == "Anderson")
    (tmp_path / "staff.csv").write_text(
        "surname,given name,phone\nAnderson,Mary,1\nAndersen,Lennox,2\nLi,Bo,3\n"
    )
    assert ": Andersen " in namedial("recognize", "--names", tmp_path / "staff.csv", row.audio_filepath)[1]


def test_evaluate_prints_tables_and_draws_plots(namedial, names, part, tmp_path):
    status, output, _ = namedial(
        "evaluate", part("both", 30), "--names", names, "--plots", tmp_path / "plots"
    )
    assert status == 0
    assert "10 recordings, 10,000 listings" in output
    assert sorted(path.name for path in (tmp_path / "plots").iterdir()) == ["lambda.png", "list-size.png"]


def test_a_tuned_model_can_be_used(namedial, figures, names, part, tmp_path):
    manifest = part("both", 6)
    assert namedial("tune", manifest, "--names", names, "--output", tmp_path / "tuned")[0] == 0
    assert 0.2 < json.loads((tmp_path / "tuned" / "tuning.json").read_text()).get("spelled_weight", 0.5) <= 1
    assert figures(manifest, "--model", tmp_path / "tuned")["right"]["share"] >= 0.9


def test_too_few_recordings_do_not_tune(namedial, names, part, tmp_path):
    status, _, message = namedial("tune", part("both", 60), "--names", names, "--output", tmp_path / "tuned")
    assert status == 2
    assert "at least 30" in message


@pytest.mark.parametrize(
    ("arguments", "mentioned"),
    [
        (["recognize", "--names", "names.txt", "good.wav", "empty.wav"], "empty.wav"),
        (["recognize", "--names", "missing.txt", "good.wav"], "missing.txt"),
        (["recognize", "--names", "empty.wav", "good.wav"], "empty.wav"),
        (["recognize", "--names", "names.txt", "--language", "xx", "good.wav"], "xx"),
        (["recognize", "--names", "names.txt", "--model", "nowhere", "good.wav"], "nowhere"),
        (["evaluate", "names.txt", "--names", "names.txt"], "line 1"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(namedial, tmp_path, monkeypatch, arguments, mentioned):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "names.txt").write_text("Meyer\nMiller\n")
    (tmp_path / "empty.wav").touch()
    soundfile.write("good.wav", np.zeros(800), 8000)
    status, output, message = namedial(*arguments)
    assert (status, output, len(message.splitlines())) == (2, "", 1)
    assert mentioned in message


def test_the_interval_is_wilsons():
    share = Share.of([True] * 36 + [False])
    assert (share.low, share.high) == pytest.approx((0.8618, 0.9952), abs=1e-4)


def test_speech_that_starts_with_the_recording_is_still_heard(figures, dev, tmp_path):
    rows = read_manifest(dev / "words.jsonl")
    for row in rows:
        loudness = np.abs(row.samples())
        row.offset, row.duration = np.flatnonzero(loudness > 0.03 * loudness.max())[0] / 8000, None
    (tmp_path / "cut.jsonl").write_text("\n".join(row.model_dump_json() for row in rows))
    # The cut also takes weak first consonants, as in "flower" and "scale".
    assert figures(tmp_path / "cut.jsonl")["top"]["5"]["share"] >= 0.8
