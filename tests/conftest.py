"""Fixtures for all tests."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

import namedial.recognizer  # noqa: F401  It fixes the folder of compiled code before `own_folders` moves the cache.

from .rig.network import missing

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
os.environ["NAMEDIAL_TRANSCRIBER"] = "off"  # a test that needs it says so
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real speech, names and sample directories beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "speech").is_dir():
        missing("the data sets in ../shared")
    return folder


@pytest.fixture(scope="session", autouse=True)
def own_folders(tmp_path_factory):
    """Keep tests out of the user's database and graph cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))
        patch.setenv("NAMEDIAL_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
