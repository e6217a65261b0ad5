"""Where the server's listings come from: the database, or a file that a database of its own mirrors."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from namedial.app.errors import InputError
from namedial.app.server.cut_files import StillWritten, refuse_unfinished
from namedial.app.settings.site import Settings
from namedial.db.author import Author
from namedial.db.database import default_path
from namedial.db.listings.store import Store

LARGEST_COMPARED_BYTES = 1 << 30  # beyond any file that can be imported


@dataclass(frozen=True)
class Source:
    """Small enough to hand to another process."""

    url: str | None
    file: Path | None

    @classmethod
    def of(cls, settings: Settings) -> Self:
        url, file = settings.db, settings.directory
        if file is not None:
            file = file.absolute()
            if not _mirror(file).exists():
                _stamp(file)
            url = f"sqlite:///{_mirror(file)}"
        return cls(url, file)

    def unread_stamp(self, store: Store) -> str | None:
        """The file's size and time, if they are not those of the last import."""
        if self.file is None:
            return None
        stamp, note = _stamp(self.file), _mirror(self.file).with_suffix(".read")
        return None if store.count() and note.exists() and note.read_text() == stamp else stamp

    def import_file(self, force: bool = False) -> None:
        """Raises, and changes nothing, unless the file is whole. `force` takes it as it is."""
        from namedial.db.importing.importer import NeedsForce, import_file  # the server starts sooner without

        assert self.file
        file, stamp, last_good = self.file, _stamp(self.file), _mirror(self.file).with_suffix(".last")

        def refuse_changed(_: object) -> None:
            """The import has read the file again, and must have met what was checked."""
            if _stamp(file) != stamp:
                raise StillWritten(f"{file}: a program is still writing it.")

        try:
            with file.open("rb") as opened:
                content = opened.read(LARGEST_COMPARED_BYTES)
            with Store.open(self.url) as store:
                if not force:
                    old = last_good.read_bytes() if last_good.exists() else b""
                    refuse_unfinished(file, content, old if store.count() else None)
                import_file(store.by(Author(file.name, "file")), file, force=force, vet=refuse_changed)
            last_good.write_bytes(content)
            _mirror(file).with_suffix(".read").write_text(stamp)
        except NeedsForce as error:
            harm = str(error).partition(" Nothing was changed.")[0]
            raise InputError(f"{harm} If that is meant, start the server once with --force.") from None
        except OSError as error:
            raise InputError(f"{error.filename or file}: {error.strerror}.") from None


def _mirror(file: Path) -> Path:
    """Edits made in the console, and the calls, are kept here between starts."""
    folder = default_path().parent / "files"
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Set XDG_DATA_HOME.") from None
    return folder / f"{hashlib.sha256(bytes(file)).hexdigest()[:16]}.db"


def _stamp(file: Path) -> str:
    try:
        status = file.stat()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
