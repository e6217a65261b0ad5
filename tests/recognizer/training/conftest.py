import json

import pytest
import soundfile
import typer
from typer.testing import CliRunner

from namedial.app.commands import training
from namedial.recognizer.audio import RATE
from namedial.telephony.voice.speaker import Voice


@pytest.fixture(scope="session")
def run():
    cli = typer.Typer()
    training.register(cli)

    def run(*arguments):
        result = CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


@pytest.fixture(scope="session")
def torch():
    module = pytest.importorskip("torch")
    module.set_num_threads(1)
    return module


@pytest.fixture(scope="session")
def manifest_of(tmp_path_factory):
    """Rows whose text a synthetic voice says."""

    def manifest_of(rows, language="en"):
        folder, voice = tmp_path_factory.mktemp("speech"), Voice.load(language, "espeak")
        for number, row in enumerate(rows):
            soundfile.write(folder / f"{number}.wav", voice.say(row["text"]), RATE)
        lines = [json.dumps({"audio_filepath": f"{n}.wav", **row}) for n, row in enumerate(rows)]
        (folder / "speech.jsonl").write_text("\n".join(lines))
        return folder / "speech.jsonl"

    return manifest_of
