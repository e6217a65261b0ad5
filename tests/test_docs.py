"""The manual's commands, settings, code and links, taken from the pages themselves.

Each page's commands run in order, in a folder that has the files that they name.
"""

import json
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import soundfile
import typer
from typer.testing import CliRunner

from namedial.app.cli import cli
from namedial.app.settings.loading import load_settings
from namedial.db.importing.files import DEMO
from namedial.telephony.line import RATE
from namedial.telephony.voice.speaker import Voice

from .rig.calendars import calendar, event
from .rig.network import eventually, network, program, stop  # noqa: F401
from .rig.servers import NAMEDIAL

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SPELLED = "Maier, M, A, I, E, R."
PASSWORD = "correct horse battery\n"

# These need hours, a download, data sets, another server or a date to come. They are only parsed.
NOT_RUN = re.compile(
    r"^namedial (train|tune|label|synthesize|sync|role shift)\b|--second-opinion|postgresql:|DATA/"
)
OVER_SIP = re.compile(r"^namedial (serve|call|doctor)\b|^curl ")
# SIP calls take their real time, so other pages' are left to the tests of SIP and of Asterisk.
PAGES_OVER_SIP = ("README.md", "console.md")
PAGES_WITH_LISTINGS = ("backups.md", "check.md", "operations.md", "roles.md")  # they follow the first call

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    """The variable that each sets, if any, and its words."""
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        for part in line.split(" && "):
            found = re.fullmatch(r"(?:(\w+)=\$\()?(?:sudo )?(?:\S*/)?((?:namedial|curl) .*?)(?(1)\))", part)
            if found:
                yield found[1], shlex.split(re.split(r" [>|] ", found[2])[0], comments=True)


@pytest.fixture(scope="module")
def voice():
    return Voice.load("en", "espeak")


@pytest.fixture
def folder(tmp_path, monkeypatch, voice):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("NAMEDIAL_VOICE", "espeak")
    monkeypatch.setenv("no_proxy", "*")
    shutil.copy(DEMO, "staff.csv")
    Path("annuaire.csv").write_text("Nom,Prénom,Service,Poste\nDurand,Zoé,Achats,4101\n", encoding="utf-8")
    Path("names.txt").write_text("Maier\nSmith\n")
    for name in ("call.wav", "calls/Maier_1.wav"):
        record(voice, name, SPELLED)
    return tmp_path


def record(voice, name, text):
    Path(name).parent.mkdir(exist_ok=True)
    soundfile.write(name, np.pad(voice.say(text), RATE // 2), RATE)


def supply(voice, words):
    """Make the recordings and manifests that a command names."""
    text = words[words.index("--text") + 1] if "--text" in words else SPELLED
    row = {"audio_filepath": str(Path("call.wav").absolute()), "name": "Maier", "mode": "both"}
    for path in map(Path, words):
        if path.suffix == ".wav":
            record(voice, path, text)
        elif path.suffix == ".ics":
            path.write_bytes(calendar(event("ameyer")))
        elif path.name == "calls.tsv":
            path.write_text("turns\tright\nOperator.\t100\n")
        elif path.suffix == ".jsonl":
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(row | {"spoken_end": 1.0, "spelled_start": 1.1}))
    if "--simulate" in words:
        answers = [{"audio_filepath": f"{word}.wav", "text": word} for word in ("yes", "no")]
        for answer in answers:
            record(voice, answer["audio_filepath"], answer["text"])
        Path("yes-no.jsonl").write_text("\n".join(map(json.dumps, answers)))


class Terminal:
    """A server runs on beside the later commands, until the next one starts."""

    def __init__(self, network, stack):  # noqa: F811
        self.network, self.stack = network, stack

    def run(self, words):
        if words[:2] == ["namedial", "serve"]:
            return self.serve(words)
        if OVER_SIP.search(" ".join(words)):
            done = self.network.run([*([program("curl")] if words[0] == "curl" else NAMEDIAL), *words[1:]])
            assert done.returncode == 0, done
            return done.stdout
        result = CliRunner().invoke(cli, words[1:], input=PASSWORD, catch_exceptions=False)
        assert result.exit_code == 0, (words, result.output)
        return result.stdout

    def serve(self, words):
        self.stack.close()
        log = Path("serve.log")
        with log.open("w") as file:
            server = self.network.start([*NAMEDIAL, *words[1:]], stdout=file, stderr=file)
        self.stack.callback(stop, server)
        eventually(lambda: re.search("^ready", log.read_text(), re.M) or server.poll(), "ready", patience=300)
        assert server.poll() is None, log.read_text()
        return log.read_text()


@each_page
def test_the_commands_run(page, folder, voice, network):  # noqa: F811
    variables = {}
    with ExitStack() as stack:
        terminal = Terminal(network, stack)
        if page.name in PAGES_WITH_LISTINGS:
            terminal.run(["namedial", "import", "staff.csv"])
        for variable, words in commands(page):
            text = " ".join(words)
            if NOT_RUN.search(text) or (OVER_SIP.search(text) and page.name not in PAGES_OVER_SIP):
                continue
            if OVER_SIP.search(text) and not network.isolated:
                pytest.skip("needs a network namespace, as the pages use fixed ports")
            here = [re.sub(r"^/(etc|var/lib)/namedial/", "", word) for word in words]
            supply(voice, here)
            output = terminal.run(
                [re.sub(r"\$(\w+)", lambda name: variables[name[1]], word) for word in here]
            )
            variables[variable] = output.strip()


@each_page
def test_every_command_and_option_exists(page):
    for _, (name, *words) in commands(page):
        if name == "namedial":
            command = typer.main.get_command(cli)
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            command.make_context(name, words)


def test_the_commands_of_a_page_are_found():
    found = [words[1] for _, words in commands(ROOT / "docs/operations.md")]
    assert {"lookup", "listing", "backup", "restore"} <= set(found)


@each_page
def test_the_settings_load(page, tmp_path):
    for block in blocks(page, "toml"):
        (tmp_path / "settings.toml").write_text(block, encoding="utf-8")
        load_settings(tmp_path / "settings.toml")


@pytest.mark.parametrize("code", [block for page in PAGES for block in blocks(page, "python")], ids=len)
def test_the_python_examples_run(code, folder):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@each_page
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
