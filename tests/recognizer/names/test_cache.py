import numpy as np
import pytest

from namedial.recognizer.names.cache import DRAFT, KEPT, SNAPSHOTS, has_entry, open_entry, store_entry

ARRAYS = {"numbers": np.arange(100)}


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("NAMEDIAL_CACHE", str(tmp_path))
    return tmp_path / SNAPSHOTS


def test_an_entry_is_evicted_only_once_no_one_has_it_open(root):
    held = store_entry(SNAPSHOTS, "held", ARRAYS)
    for key in "abcd":
        store_entry(SNAPSHOTS, key, ARRAYS)
    assert has_entry(SNAPSHOTS, "held") and len(list(root.iterdir())) == KEPT[SNAPSHOTS] + 1
    del held
    store_entry(SNAPSHOTS, "e", ARRAYS)
    assert not has_entry(SNAPSHOTS, "held")


def test_no_draft_outlives_a_build_that_failed_or_was_killed(root):
    (root / f"{DRAFT}killed").mkdir(parents=True)
    with pytest.raises(OSError):
        store_entry(SNAPSHOTS, "failed", {**ARRAYS, "no/such/folder": np.arange(1)})
    assert not list(root.iterdir())


@pytest.mark.parametrize("name", ["numbers.npy", "checksums.json"])
@pytest.mark.parametrize("content", [None, b"", b"[]", b"{}"])
def test_a_damaged_entry_is_removed_when_it_is_opened(root, name, content):
    store_entry(SNAPSHOTS, "a", ARRAYS)
    (root / "a" / name).unlink()
    if content is not None:
        (root / "a" / name).write_bytes(content)
    assert open_entry(SNAPSHOTS, "a") is None and not has_entry(SNAPSHOTS, "a")
