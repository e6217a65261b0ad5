import json

import numpy as np
import pytest
import soundfile
import typer
from typer.testing import CliRunner

from namedial.app.commands import prosody
from namedial.app.errors import InputError
from namedial.recognizer.audio import RATE
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.prosody import model
from namedial.recognizer.prosody.listener import Listener


def run(*arguments):
    cli = typer.Typer()
    prosody.register(cli)
    return CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False).stdout


@pytest.fixture
def clips(voice, tmp_path):
    sounds = {"rise $x$": voice.phrase(120, 150, 230), "silence": voice.pause(1), "tick": voice.vowel(99)[:3]}
    for name, samples in sounds.items():
        soundfile.write(tmp_path / f"{name}.wav", samples, RATE)
    return [str(tmp_path / f"{name}.wav") for name in sounds]


def test_json_has_a_line_for_each_recording(clips):
    rise, *empty = map(json.loads, run("prosody", "--json", *clips).splitlines())
    assert (rise["audio"], rise["mode"]) == (clips[0], "question")
    assert rise["boundaries"][-1] == pytest.approx(0.85, abs=0.05)
    assert empty == [
        {"audio": path, "mode": "statement", "accents": [], "boundaries": []} for path in clips[1:]
    ]


@pytest.mark.parametrize(("clip", "has_melody"), [(0, True), (2, False)])
def test_the_plot_shows_what_was_found(clips, tmp_path, clip, has_melody):
    run("prosody", clips[clip], "--plot", tmp_path / "plot.svg")
    drawing = (tmp_path / "plot.svg").read_text()
    assert "Waveform" in drawing
    assert ("Fujisaki model" in drawing) == has_melody


def test_a_plot_needs_one_recording_and_a_known_format(clips, tmp_path):
    with pytest.raises(InputError, match="only one"):
        run("prosody", *clips, "--plot", tmp_path / "plot.png")
    with pytest.raises(InputError, match=r"\.png"):
        run("prosody", clips[0], "--plot", tmp_path / "plot.doc")


def train(manifest, alignments, output):
    sets = [part for option in ("--phrases", "--turns", "--aligned") for part in (option, manifest)]
    return run("train-prosody", *sets, "--alignments", alignments, "--output", output)


@pytest.fixture
def corpus(voice, tmp_path):
    """Six speakers who each say "a banana, a banana" three times."""
    rows, alignments = [], []
    for number in range(18):
        hertz = 110 + 6 * number
        weak, strong = voice.vowel(hertz, seconds=0.15), voice.vowel(hertz, 1.1 * hertz, seconds=0.3)
        parts = [
            weak,
            strong,
            weak,
            voice.pause(0.4),
            weak,
            strong,
            voice.vowel(hertz, 0.7 * hertz, seconds=0.15),
        ]
        path = tmp_path / f"{number}.wav"
        soundfile.write(path, np.concatenate(parts), RATE)
        rows.append({"audio_filepath": path.name, "text": "banana banana", "speaker": str(number % 6)})
        edges = np.interp(np.arange(19) / 3, range(7), [0, 2, 14, 17, 43, 46, 60]).astype(int)
        words = [["banana", False, list("BANANA"), (edges + start).tolist()] for start in (0, 100)]
        alignments.append({"key": f"{path.resolve()}@0", "words": words})
    for name, lines in (("manifest", rows), ("alignments", alignments)):
        (tmp_path / f"{name}.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    return tmp_path / "manifest.jsonl", tmp_path / "alignments.jsonl"


def test_training_learns_the_stress_and_pauses_of_its_corpus(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr("namedial.recognizer.prosody.syllable_labels._FUNCTION_WORDS", 0)
    monkeypatch.setattr("namedial.recognizer.prosody.training._MOST_FEATURES", 2)
    train(*corpus, tmp_path / "weights.json")
    listener = Listener.of(read_manifest(corpus[0])[0].samples(), model.load(tmp_path / "weights.json"))
    assert listener.accents() == pytest.approx([0.3, 1.3], abs=0.1)
    assert listener.boundaries() == pytest.approx([0.65, 1.6], abs=0.1)
    assert listener.mode() == "statement"


def test_training_refuses_a_file_that_holds_no_alignments(corpus, tmp_path):
    with pytest.raises(RecognizerError, match="not a file of alignments"):
        train(corpus[0], corpus[0], tmp_path / "weights.json")
