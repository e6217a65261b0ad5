"""Keep nested tuples of arrays on disk, and map them into memory."""

import logging
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np
import platformdirs

log = logging.getLogger(__name__)

KEPT = 8  # entries; those used longest ago go

Arrays = TypeVar("Arrays", bound=tuple)


def cache_folder() -> Path:
    return Path(os.environ.get("NAMEDIAL_CACHE") or platformdirs.user_cache_path("namedial")) / "graphs"


def cached(key: str, kind: type[Arrays], build: Callable[[], Arrays]) -> Arrays:
    """A damaged entry is built again. Where the folder cannot be written, nothing is kept."""
    folder = cache_folder() / key
    try:
        arrays = _read(folder / "a", kind)
        os.utime(folder)
        return arrays
    except (OSError, ValueError, EOFError):
        shutil.rmtree(folder, ignore_errors=True)
    arrays = build()
    try:
        _store(folder, arrays)
        return _read(folder / "a", kind)
    except OSError as error:
        log.warning("The graphs cannot be cached in %s: %s", folder.parent, error.strerror)
        return arrays


def _store(folder: Path, arrays: tuple) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, ignore_cleanup_errors=True) as partial:
        _write(Path(partial) / "a", arrays)
        if not folder.exists():  # another process may have been quicker
            Path(partial).rename(folder)
    for stale in sorted(folder.parent.iterdir(), key=os.path.getmtime)[:-KEPT]:
        shutil.rmtree(stale, ignore_errors=True)


def _write(stem: Path, value: Any) -> None:
    if isinstance(value, np.ndarray):
        with Path(f"{stem}.npy").open("wb") as file:
            np.save(file, value)
            file.flush()
            os.fsync(file.fileno())
    else:
        for name, part in value._asdict().items():
            _write(Path(f"{stem}.{name}"), part)


def _read(stem: Path, kind: Any) -> Any:
    if isinstance(kind, type) and issubclass(kind, tuple):
        return kind(*(_read(Path(f"{stem}.{name}"), part) for name, part in get_type_hints(kind).items()))
    # Copy-on-write, as numba would compile every kernel again for read-only arrays.
    return np.asarray(np.load(f"{stem}.npy", mmap_mode="c"))
