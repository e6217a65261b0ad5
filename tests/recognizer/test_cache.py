import os
import subprocess
import sys

import numpy as np
import pytest

from namedial.recognizer.cache import DRAFT, Cache

ARRAYS = {"numbers": np.arange(100)}
KERNEL = """
from namedial.recognizer.compiled import njit

@njit(cache=True)
def double(number):
    return 2 * number

print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def cache(tmp_path):
    return Cache(str(tmp_path / "kind"), kept=2)


def test_an_entry_is_evicted_only_once_no_one_has_it_open(cache):
    held = cache.store_arrays("held", ARRAYS)
    for key in "abcd":
        cache.store_bytes(key, b"made")
    assert cache.has("held") and len(list(cache.root.iterdir())) == cache.kept + 1
    del held
    cache.store_arrays("e", ARRAYS)
    assert not cache.has("held")


def test_a_large_cache_does_not_grow_without_end(tmp_path):
    cache = Cache(str(tmp_path), kept=120)
    for number in range(200):
        cache.store_bytes(str(number), b"made")
    assert 120 <= len(list(tmp_path.iterdir())) < 140


def test_no_draft_outlives_a_build_that_failed_or_was_killed(cache):
    (cache.root / f"{DRAFT}killed").mkdir(parents=True)
    with pytest.raises(OSError):
        cache.store_arrays("failed", {**ARRAYS, "no/such/folder": np.arange(1)})
    assert not list(cache.root.iterdir())


@pytest.mark.parametrize("name", ["numbers.npy", "checksums.json"])
@pytest.mark.parametrize("content", [None, b"", b"[]", b"{}"])
def test_a_damaged_entry_is_removed_when_it_is_opened(cache, name, content):
    cache.store_arrays("a", ARRAYS)
    (cache.root / "a" / name).unlink()
    if content is not None:
        (cache.root / "a" / name).write_bytes(content)
    assert cache.open_arrays("a") is None and not cache.has("a")


def test_an_entry_is_written_once(cache):
    cache.entry("a", lambda folder: (folder / "graph").write_text("first"))
    assert (cache.entry("a", lambda _: pytest.fail("made again")).folder / "graph").read_text() == "first"


def test_a_folder_that_cannot_be_written_is_done_without(cache):
    cache.root.write_text("in the way")
    cache.store_bytes("a", b"made")
    assert cache.open_bytes("a") is None


def test_damaged_compiled_code_is_compiled_again(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "numba")}
        return subprocess.check_output([sys.executable, script], env=environment, text=True).split()

    (script := tmp_path / "kernel.py").write_text(KERNEL)
    assert run() == ["42", "0"]
    code = max((tmp_path / "numba").glob("*/*/*"), key=lambda file: file.stat().st_size)
    code.write_bytes(code.read_bytes()[:500] + bytes(500) + code.read_bytes()[1000:])
    assert run() == ["42", "0"]
    assert run() == ["42", "1"]
