"""The one cache of arrays on disk, for graphs and for snapshots of listings.

An entry is a folder of .npy files with their checksums. It is checked whenever it is opened, and then mapped
into memory, so that all processes share one copy. An entry that any process has open is never evicted.
"""

import json
import logging
import os
import shutil
import sys
import tempfile
import weakref
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.cache_folder import cache_folder

if sys.platform != "win32":
    import fcntl

log = logging.getLogger(__name__)

GRAPHS, SNAPSHOTS = "graphs", "snapshots"
KEPT = {GRAPHS: 8, SNAPSHOTS: 2}  # entries that no one has open; those used longest ago go
CHECKSUMS = "checksums.json"
DRAFT = ".draft-"
_CHUNK_BYTES = 1 << 20

Arrays = Mapping[str, NDArray[Any]]
Nested = TypeVar("Nested", bound=tuple)


def has_entry(kind: str, key: str) -> bool:
    """Without checking it."""
    return (cache_folder() / kind / key).is_dir()


def open_entry(kind: str, key: str) -> Arrays | None:
    """None if it is missing, or was damaged and is now removed."""
    folder = cache_folder() / kind / key
    try:
        lock = _Lock(folder, exclusive=False)
    except OSError:
        return None
    try:
        arrays = {}
        for name, checksum in json.loads((folder / CHECKSUMS).read_bytes()).items():
            if _checksum(folder / f"{name}.npy") != checksum:
                raise ValueError(f"{name}.npy has changed")
            # Copy-on-write, as numba would compile every kernel again for read-only arrays.
            arrays[name] = np.asarray(np.load(folder / f"{name}.npy", mmap_mode="c"))
        weakref.finalize(arrays[min(arrays)], lock.release)
    except (OSError, ValueError, AttributeError) as error:
        lock.release()
        log.warning("The cache in %s is damaged, and will be built again: %s", folder, error)
        shutil.rmtree(folder, ignore_errors=True)
        return None
    with suppress(OSError):
        os.utime(folder)
    return arrays


def store_entry(kind: str, key: str, arrays: Arrays) -> Arrays:
    """The arrays, now mapped from the disk. Raises OSError, and then leaves nothing behind."""
    root = cache_folder() / kind
    root.mkdir(parents=True, exist_ok=True, mode=0o700)
    _evict(root, KEPT[kind] - 1)
    draft = Path(tempfile.mkdtemp(prefix=DRAFT, dir=root))
    lock = _Lock(draft, exclusive=False)
    try:
        for name, array in arrays.items():
            np.save(draft / f"{name}.npy", array)
        checksums = {name: _checksum(draft / f"{name}.npy") for name in arrays}
        (draft / CHECKSUMS).write_text(json.dumps(checksums))
        try:
            draft.rename(root / key)
        except OSError:
            if not has_entry(kind, key):  # else another process was quicker
                raise
        return open_entry(kind, key) or arrays
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        lock.release()


def cached(key: str, kind: type[Nested], build: Callable[[], Nested]) -> Nested:
    """Graphs, as nested tuples of arrays. Where the folder cannot be written, nothing is kept."""
    if (arrays := open_entry(GRAPHS, key)) is None:
        built = build()
        try:
            arrays = store_entry(GRAPHS, key, dict(_flattened("a", built)))
        except OSError as error:
            log.warning("The graphs cannot be cached in %s: %s", cache_folder(), error.strerror)
            return built
    return _nested("a", kind, arrays)


class _Lock:
    """On a folder, until it is released or the process ends. Windows itself keeps open files in place."""

    def __init__(self, folder: Path, exclusive: bool) -> None:
        """An exclusive one does not wait, but raises OSError."""
        self._descriptor: int | None = None
        folder.stat()
        if sys.platform != "win32":
            self._descriptor = os.open(folder, os.O_RDONLY)
            try:
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if exclusive else fcntl.LOCK_SH)
            except OSError:
                self.release()
                raise

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def _evict(root: Path, kept: int) -> None:
    """A draft that no one has open is that of a process that was killed."""
    for folder in sorted(root.iterdir(), key=_last_use, reverse=True):
        with suppress(OSError):  # in use, or just removed by another process
            lock = _Lock(folder, exclusive=True)
            if folder.name.startswith(DRAFT) or (kept := kept - 1) < 0:
                shutil.rmtree(folder, ignore_errors=True)
            lock.release()


def _last_use(folder: Path) -> float:
    with suppress(OSError):
        return folder.stat().st_mtime
    return 0.0


def _checksum(path: Path) -> int:
    """By reading, as checking the mapped pages would make all of them this process's memory."""
    checksum = 0
    with path.open("rb", buffering=0) as file:
        while chunk := file.read(_CHUNK_BYTES):
            checksum = zlib.crc32(chunk, checksum)
    return checksum


def _flattened(stem: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, np.ndarray):
        yield stem, value
    else:
        for name, part in value._asdict().items():
            yield from _flattened(f"{stem}.{name}", part)


def _nested(stem: str, kind: Any, arrays: Arrays) -> Any:
    if isinstance(kind, type) and issubclass(kind, tuple):
        return kind(*(_nested(f"{stem}.{name}", part, arrays) for name, part in get_type_hints(kind).items()))
    return arrays[stem]
