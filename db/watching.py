"""Tell from a SQLite file's times that nothing was written, which costs far less than asking the database."""

import time
from collections.abc import Callable
from pathlib import Path

SETTLED_SECONDS = 2.0  # a commit can be read only a moment after its last write
LONGEST_SECONDS = 5.0  # between two looks, whatever the times say


class WriteWatch:
    """For one poller. Without a `path`, as for PostgreSQL, every look is due."""

    def __init__(self, path: Path | None, clock: Callable[[], float] = time.time) -> None:
        self._path, self._clock = path, clock
        self._settled: object = None  # the files' state at the last look, unless it was fresh then
        self._looked = 0.0

    def is_due(self) -> bool:
        """Whether the database may have changed since this last said so."""
        if not self._path:
            return True
        now, changes = self._clock(), (_last_write(self._path), _last_write(Path(f"{self._path}-wal")))
        if changes == self._settled and 0 <= now - self._looked < LONGEST_SECONDS:
            return False
        self._settled, self._looked = changes if now - max(changes) > SETTLED_SECONDS else None, now
        return True


def _last_write(file: Path) -> float:
    """Every reader makes an empty write-ahead file."""
    try:
        status = file.stat()
    except OSError:
        return 0.0
    return status.st_ctime if status.st_size else 0.0
