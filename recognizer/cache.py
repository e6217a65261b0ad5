"""The one cache on disk: for graphs, snapshots, compiled code, prepared networks and spoken sentences.

An entry is a folder of files with their checksums. It is checked whenever it is opened, and a damaged one is
made again. An entry that any process has open is never evicted. The cache lies here, and not in the app,
as the recognizer needs it when it is used as a library.
"""

import hashlib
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
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.cache_folder import cache_folder

if sys.platform != "win32":
    import fcntl

CHECKSUMS = "checksums.json"
DRAFT = ".draft-"
_CHUNK_BYTES = 1 << 20
_BYTES = "bytes"
_SLACK = 40  # a large cache is trimmed so seldom that it may be a fortieth too large

Arrays = Mapping[str, NDArray[Any]]
Nested = TypeVar("Nested", bound=tuple)

log = logging.getLogger(__name__)


def key_of(*parts: object) -> str:
    """For an entry that depends on just these, whose `repr` must be the same in every process."""
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:32]


class CacheEntry:
    """It stays in `folder` for as long as this object lives, or until `release`."""

    def __init__(self, folder: Path, exclusive: bool = False) -> None:
        """An exclusive one does not wait, but raises OSError. Windows itself keeps open files in place."""
        self.folder = folder
        self.release: Callable[[], object] = lambda: None
        folder.stat()
        if sys.platform != "win32":
            descriptor = os.open(folder, os.O_RDONLY)
            self.release = weakref.finalize(self, os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if exclusive else fcntl.LOCK_SH)


@dataclass(frozen=True)
class Cache:
    """Entries of one kind. Any number of threads and processes may share them."""

    kind: str  # a folder in the cache's folder, or an absolute path
    kept: int  # entries that no one has open; those used longest ago go

    @property
    def root(self) -> Path:
        return cache_folder() / self.kind

    def has(self, key: str) -> bool:
        """Without checking it."""
        return (self.root / key).is_dir()

    def open(self, key: str) -> CacheEntry | None:
        """None if it is missing, or was damaged and is now removed."""
        try:
            entry = CacheEntry(self.root / key)
        except OSError:
            return None
        try:
            stored, found = json.loads((entry.folder / CHECKSUMS).read_bytes()), _checksums(entry.folder)
            if stored != found or not found:
                raise ValueError("its files have changed")
        except (OSError, ValueError) as error:
            log.warning("The cache in %s is damaged, and will be made again: %s", entry.folder, error)
            shutil.rmtree(entry.folder, ignore_errors=True)
            return None
        with suppress(OSError):
            os.utime(entry.folder)
        return entry

    def store(self, key: str, write: Callable[[Path], object]) -> CacheEntry:
        """`write` is given an empty folder. Raises OSError, and then leaves nothing behind."""
        self.root.mkdir(parents=True, exist_ok=True, mode=0o700)
        if zlib.crc32(key.encode()) % max(1, self.kept // _SLACK) == 0:  # no process needs to count
            self._evict(self.kept - 1)
        draft = CacheEntry(Path(tempfile.mkdtemp(prefix=DRAFT, dir=self.root)))
        try:
            write(draft.folder)
            (draft.folder / CHECKSUMS).write_text(json.dumps(_checksums(draft.folder)))
            try:
                draft.folder.rename(self.root / key)
            except OSError:
                if not self.has(key):  # else another process was quicker
                    raise
            return CacheEntry(self.root / key)
        finally:
            shutil.rmtree(draft.folder, ignore_errors=True)

    def entry(self, key: str, write: Callable[[Path], object]) -> CacheEntry:
        """Written now, if it is missing or damaged."""
        return self.open(key) or self.store(key, write)

    def open_bytes(self, key: str) -> bytes | None:
        return (entry.folder / _BYTES).read_bytes() if (entry := self.open(key)) else None

    def store_bytes(self, key: str, data: bytes) -> None:
        """Where the folder cannot be written, nothing is kept."""
        with suppress(OSError):
            self.store(key, lambda folder: (folder / _BYTES).write_bytes(data))

    def open_arrays(self, key: str) -> Arrays | None:
        """Mapped into memory, so that all processes share one copy. They hold the entry open."""
        return _mapped(entry) if (entry := self.open(key)) else None

    def store_arrays(self, key: str, arrays: Arrays) -> Arrays:
        """The arrays, now mapped from the disk. Raises OSError."""

        def write(folder: Path) -> None:
            for name, array in arrays.items():
                np.save(folder / f"{name}.npy", array)

        return _mapped(self.store(key, write))

    def nested(self, key: str, kind: type[Nested], build: Callable[[], Nested]) -> Nested:
        """Nested named tuples of arrays. Where the folder cannot be written, nothing is kept."""
        if (arrays := self.open_arrays(key)) is None:
            built = build()
            try:
                arrays = self.store_arrays(key, dict(_flattened("a", built)))
            except OSError as error:
                log.warning("Nothing can be cached in %s: %s", self.root, error.strerror)
                return built
        return _nested("a", kind, arrays)

    def _evict(self, kept: int) -> None:
        """A draft that no one has open is that of a process that was killed."""
        for path in sorted(self.root.iterdir(), key=_last_use, reverse=True):
            with suppress(OSError):  # in use, or just removed by another process
                unused = CacheEntry(path, exclusive=True)
                if path.is_file():
                    path.unlink()
                elif path.name.startswith(DRAFT) or (kept := kept - 1) < 0:
                    shutil.rmtree(path, ignore_errors=True)
                unused.release()


GRAPHS = Cache("graphs", kept=8)
SNAPSHOTS = Cache("snapshots", kept=2)
NETWORKS = Cache("networks", kept=8)  # as onnxruntime has optimized them
SENTENCES = Cache("sentences", kept=20_000)  # about 600 MB


def _mapped(entry: CacheEntry) -> Arrays:
    # Copy-on-write, as numba would compile every kernel again for read-only arrays.
    arrays = {file.stem: np.asarray(np.load(file, mmap_mode="c")) for file in entry.folder.glob("*.npy")}
    weakref.finalize(arrays[min(arrays)], lambda: entry.release())  # it keeps the entry until then
    return arrays


def _last_use(path: Path) -> float:
    with suppress(OSError):
        return path.stat().st_mtime
    return 0.0


def _checksums(folder: Path) -> dict[str, int]:
    return {file.name: _checksum(file) for file in folder.iterdir() if file.name != CHECKSUMS}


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
