"""A served file: one source of the database, which is imported again whenever the file has settled."""

import time
from collections.abc import Callable
from pathlib import Path

from namedial.app.errors import InputError
from namedial.db.importing.served_sources import file_stamp, source_serving
from namedial.db.listings.fields import clean
from namedial.db.listings.store import Store

SETTLING_SECONDS = 1.0  # for which a changed file must stay as it is
DOUBTFUL_SETTLING_SECONDS = 10.0  # if it has shrunk or ends inside a line, as when its writer pauses
_TAIL_BYTES = 4096


class StillWritten(InputError):
    """The file changed while it was read."""


class ServedFile:
    def __init__(self, path: Path, store: Store, clock: Callable[[], float] = time.monotonic) -> None:
        self.path, self._clock = path.absolute(), clock
        known = source_serving(store, path)
        self.source = known.name if known else clean(self.path.name)
        self.imported = known.stamp if known else ""
        self._seen, self._seen_since = "", 0.0

    def unread_stamp(self) -> str | None:
        """None if the file is as it was last imported. Raises if it cannot be read."""
        return None if (stamp := stamp_of(self.path)) == self.imported else stamp

    def has_settled(self, stamp: str) -> bool:
        """Ask again and again."""
        if stamp != self._seen:
            self._seen, self._seen_since = stamp, self._clock()
        is_doubtful = _size(stamp) < _size(self.imported) or open_tail(self.path)
        patience = DOUBTFUL_SETTLING_SECONDS if is_doubtful else SETTLING_SECONDS
        return self._clock() - self._seen_since >= patience


def stamp_of(file: Path) -> str:
    try:
        return file_stamp(file)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None


def open_tail(file: Path) -> list[bytes]:
    """The last lines, if no line break ends the file. That is no fault by itself: editors save such files."""
    try:
        with file.open("rb") as opened:
            if opened.read(2) == b"PK":  # a workbook, whose reader notices a cut
                return []
            opened.seek(max(0, file.stat().st_size - _TAIL_BYTES))
            tail = opened.read().replace(b"\0", b"")  # UTF-16 becomes nearly ASCII
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None
    return [] if tail.endswith((b"\n", b"\r", b">", b"}", b"]")) else tail.splitlines()


def _size(stamp: str) -> int:
    return int(stamp.partition(" ")[0] or 0)
