"""Synthesized sentences on disk, so that a prompt or a name is made once, for all processes and starts."""

import hashlib
import os
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

MOST_SENTENCES = 20_000  # about 500 MB; those used longest ago go
TRIM_EVERY = 500  # new sentences
_CHECKSUM_BYTES = 4


class SentenceStore:
    """Safe to share between threads and processes. Where the folder cannot be written, nothing is kept."""

    def __init__(self, folder: Path, voice: str) -> None:
        """`voice` holds all that the sound of a sentence depends on."""
        self._folder, self._voice = folder, voice

    def get(self, sentence: str, synthesize: Callable[[], bytes]) -> bytes:
        """A damaged file is made again."""
        digest = hashlib.sha256(f"{self._voice} {sentence}".encode(errors="replace")).digest()
        file = self._folder / digest[:16].hex()
        with suppress(OSError):
            data = file.read_bytes()
            if data[:_CHECKSUM_BYTES] == _checksum(pcm := data[_CHECKSUM_BYTES:]):
                os.utime(file)
                return pcm
        pcm = synthesize()
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            partial = self._folder / f".{uuid.uuid4().hex}"
            partial.write_bytes(_checksum(pcm) + pcm)
            partial.replace(file)
            if int.from_bytes(digest) % TRIM_EVERY == 0:  # no process needs to count
                self._trim()
        return pcm

    def _trim(self) -> None:
        for file in sorted(self._folder.iterdir(), key=os.path.getmtime)[:-MOST_SENTENCES]:
            file.unlink(missing_ok=True)


def _checksum(pcm: bytes) -> bytes:
    return zlib.crc32(pcm, 1).to_bytes(_CHECKSUM_BYTES)
