"""What a voice needs of the application's cache, so that a sentence is made once for all processes."""

import hashlib
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Protocol


class KeptFolder(Protocol):
    folder: Path


class VoiceCache(Protocol):
    def entry(self, key: str, write: Callable[[Path], object]) -> KeptFolder: ...
    def open_bytes(self, key: str) -> bytes | None: ...
    def store_bytes(self, key: str, data: bytes) -> None: ...


def origin_of(model: Path) -> str:
    """Changes with the voice's files, and with the code that speaks."""
    files = [file.stat() for file in (model, Path(f"{model}.json"))]
    code = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
    parts = (model.name, [(file.st_size, file.st_mtime_ns) for file in files], code, version("onnxruntime"))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
