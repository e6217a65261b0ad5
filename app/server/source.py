"""Where the server's listings come from: the database, or a file that a database of its own mirrors."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from namedial.app.errors import InputError
from namedial.app.server.snapshots import Snapshots
from namedial.app.settings import Settings
from namedial.db.database import default_path
from namedial.db.importing import import_file
from namedial.db.store import Store


@dataclass(frozen=True)
class Source:
    """Small enough to hand to another process."""

    url: str | None
    file: Path | None
    settings: Settings

    @classmethod
    def of(cls, settings: Settings) -> Self:
        url, file = settings.db, settings.directory
        if file is not None:
            file = file.absolute()
            _stamp(file)
            url = f"sqlite:///{_mirror(file)}"
        return cls(url, file, settings)

    def unread_stamp(self, store: Store) -> str | None:
        """The file's size and time, if they are not those of the last import."""
        if self.file is None:
            return None
        stamp, note = _stamp(self.file), _note(self.file)
        return None if store.count() and note.exists() and note.read_text() == stamp else stamp

    def refresh(self, reread: bool, force: bool = False) -> str:
        """Import the file if `reread`, and make sure that there is a snapshot. Returns its revision."""
        with Store.open(self.url) as store:
            if reread and self.file is not None:
                stamp = _stamp(self.file)
                import_file(store, self.file, force=force)
                _note(self.file).write_text(stamp)
            snapshots, revision = Snapshots(store, self.settings), store.revision()
            return revision if snapshots.has(revision) else snapshots.take()


def _mirror(file: Path) -> Path:
    """Edits made in the console, and the calls, are kept here between starts."""
    folder = default_path().parent / "files"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Set XDG_DATA_HOME.") from None
    return folder / f"{hashlib.sha256(bytes(file)).hexdigest()[:16]}.db"


def _note(file: Path) -> Path:
    return _mirror(file).with_suffix(".read")


def _stamp(file: Path) -> str:
    try:
        status = file.stat()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
