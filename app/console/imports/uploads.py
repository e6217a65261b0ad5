"""Uploaded directory files, which wait between their preview and their import."""

import secrets
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from namedial.app.console.imports.reports import ImportReport
from namedial.app.console.imports.run import (
    Choices,
    Misreading,
    Preview,
    Stale,
    Upload,
    apply_preview,
    make_preview,
)
from namedial.app.errors import InputError
from namedial.app.runtime.jobs import run_job
from namedial.db.author import Author
from namedial.db.errors import NotFound

KEPT_UPLOADS = 8  # each preview counts, also of the same file
NAME_CHARACTERS = 60  # at up to four bytes each, within a file system's limit


class Superseded(InputError):
    """A preview had gone stale, and was made again."""

    def __init__(self, new_id: str) -> None:
        super().__init__(
            "The directory has changed since that preview, so nothing was imported. "
            f"Look at the new preview, {new_id}, and import that."
        )
        self.new_id = new_id


class Imports:
    """A preview never changes: a new one has a new id, so that no one imports what they have not seen."""

    def __init__(self, url: str | None, language: str) -> None:
        self._url = url
        self._language = language
        self._folder = TemporaryDirectory(prefix="namedial-uploads-")
        self._kept: dict[str, Preview | Misreading] = {}
        self._busy = threading.Lock()

    def close(self) -> None:
        self._folder.cleanup()

    def get(self, upload_id: str) -> Preview | Misreading:
        if (found := self._kept.get(upload_id)) is None:
            raise NotFound("This upload is no longer kept. Upload the file again.")
        return found

    def preview(self, file: BinaryIO, name: str, choices: Choices) -> Preview | Misreading:
        with self._alone():
            return self._preview(file_name(name), lambda path: save_upload(file, path), choices)

    def preview_again(self, upload_id: str, choices: Choices) -> Preview | Misreading:
        with self._alone():
            return self._preview_again(self.get(upload_id), choices)

    def apply(self, upload_id: str, force: bool, author: Author) -> ImportReport:
        """A second request for the same upload changes nothing."""
        with self._alone():
            if isinstance(preview := self.get(upload_id), Misreading):
                raise InputError(preview.in_words())
            upload, report = preview.upload, preview.report
            if report.applied:
                return report
            if report.warning and not force:
                raise InputError(f"{report.warning} If that is meant, confirm it with force.")
            try:
                run_job(apply_preview, upload, preview.changes.digest, bool(report.warning), author)
            except Stale:
                raise Superseded(self._preview_again(preview, upload.choices).upload.id) from None
            report = report.model_copy(update={"applied": True, "warning": ""})
            self._kept[upload_id] = replace(preview, report=report)
            shutil.rmtree(upload.path.parent, ignore_errors=True)
        return report

    def _preview_again(self, old: Preview | Misreading, choices: Choices) -> Preview | Misreading:
        def copy(path: Path) -> None:
            with old.upload.path.open("rb") as file:
                save_upload(file, path)

        if isinstance(old, Preview) and old.report.applied:
            raise InputError("This file has been imported. Upload it again to read it in another way.")
        new = self._preview(old.upload.path.name, copy, choices)
        headers, sheets = new.layout.headers or old.layout.headers, new.layout.sheets or old.layout.sheets
        self._kept[new.upload.id] = replace(new, layout=replace(new.layout, headers=headers, sheets=sheets))
        return self._kept[new.upload.id]

    def _preview(self, name: str, save: Callable[[Path], None], choices: Choices) -> Preview | Misreading:
        path = Path(self._folder.name, secrets.token_hex(8), name)
        upload = Upload(path, choices, self._url, self._language)
        try:
            save(path)
            self._kept[upload.id] = run_job(make_preview, upload)
        except BaseException:
            _discard(upload)
            raise
        for old in list(self._kept)[:-KEPT_UPLOADS]:
            _discard(self._kept.pop(old).upload)
        return self._kept[upload.id]

    @contextmanager
    def _alone(self) -> Iterator[None]:
        if not self._busy.acquire(blocking=False):
            raise InputError("Another file is being read. Try again when that is done.")
        try:
            yield
        finally:
            self._busy.release()


def save_upload(file: BinaryIO, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as copy:
            shutil.copyfileobj(file, copy)
    except OSError as error:
        raise InputError(f"The server cannot keep the upload: {error.strerror}.") from None


def _discard(upload: Upload) -> None:
    shutil.rmtree(upload.path.parent, ignore_errors=True)
    upload.pages_path.unlink(missing_ok=True)


def file_name(given: str) -> str:
    """An upload's own name, fit for a file. It may name a source, and its ending can tell the format."""
    name = "".join(filter(str.isprintable, given.replace("\\", "/").rpartition("/")[2]))
    return name[-NAME_CHARACTERS:] if name.strip(". ") else "upload"
