import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path

import pytest
from typer.testing import CliRunner

from namedial.app.cli import cli

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("app", "db", "dialog", "recognizer", "telephony")


def test_a_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    source = tmp_path / "source"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    files = {f"namedial/{p.relative_to(source).as_posix()}" for p in source.glob("*/**/*") if p.is_file()}
    (stale := source / "build/lib/namedial/app/deleted.py").parent.mkdir(parents=True)
    stale.touch()
    build = f"from setuptools.build_meta import build_wheel; build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert files == {name for name in wheel.namelist() if name.startswith("namedial/")}
        wheel.extractall(tmp_path / "site")
    program = "from namedial.db.importing.files import *; print(DEMO, len(read_directory(DEMO)) > 200)"
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path / "site", text=True)
    assert printed.split() == [str(tmp_path / "site/namedial/db/importing/demo.csv"), "True"]


@pytest.mark.parametrize("first", ["sys", "numba"])
def test_compiled_code_goes_to_the_cache_folder_and_not_beside_the_source(tmp_path, first):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    program = (
        f"import {first}; from namedial.recognizer.frontend import rasta; import numba;"
        "print(*(each.stats.cache_path for each in vars(rasta).values() if numba.extending.is_jitted(each)))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program], env=environment | {"NAMEDIAL_CACHE": str(tmp_path)}, text=True
    )
    assert {Path(folder).parent for folder in printed.split()} == {tmp_path / "numba"}


def test_the_version_is_the_changelogs_newest():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)[1] == project["version"]
    assert CliRunner().invoke(cli, ["--version"]).output == f"namedial {version('namedial')}\n"


def test_a_class_name_means_one_thing():
    files = defaultdict(list)
    for file in (file for package in PACKAGES for file in (ROOT / package).rglob("*.py")):
        for name in re.findall(r"^class ([A-Z]\w*)", file.read_text(), re.MULTILINE):
            files[name].append(str(file.relative_to(ROOT)))
    assert not {name: found for name, found in files.items() if len(found) > 1}


def test_an_import_inside_a_function_needs_a_reason_that_holds():
    pytest.importorskip("importlinter")
    from .rig.deferred_imports import find_faults

    sources = {
        "cli": "import work",
        "work": "def run():\n    import heavy\n    import json",
        "heavy": "import numpy",
    }
    (needless,) = find_faults(sources, ["cli: numpy"])
    assert needless.startswith("work, line 3")
    assert find_faults(sources | {"work": "import heavy"}, ["cli: numpy"]) == ["cli loads numpy."]
