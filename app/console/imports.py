"""Uploaded directory files, which wait between their preview and their import."""

import gc
import secrets
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from pydantic import BaseModel, Field

from namedial.app.commands.reports import differences
from namedial.app.errors import InputError
from namedial.app.listing_input import check_pronunciation
from namedial.app.server.errand import run_apart
from namedial.db.errors import DirectoryError, NotFound
from namedial.db.importing import NeedsForce, Report, import_file
from namedial.db.listing import Listing
from namedial.db.readers.reading import ReadOptions
from namedial.db.store import Store

KEPT_UPLOADS = 4
SHOWN = 50  # of each kind of change
NAME_CHARACTERS = 60  # at up to four bytes each, within a file system's limit


class Change(BaseModel):
    name: str
    detail: str


class Changes(BaseModel):
    count: int
    first: list[Change] = Field(description=f"Up to {SHOWN} of them.")


class ImportReport(BaseModel):
    id: str
    source: str
    applied: bool = Field(description="False for a preview.")
    warning: str = Field(description="If set, the import needs `force`.")
    remarks: list[str]
    added: Changes
    changed: Changes
    removed: Changes
    skipped: Changes
    doubted: Changes
    unchanged: int


@dataclass(frozen=True)
class _Upload:
    """Small enough to hand to another process, which takes a large import's memory with it."""

    path: Path  # in a folder that is named by the upload's id
    source: str | None
    options: ReadOptions
    url: str | None
    language: str

    def run(self, dry_run: bool, force: bool) -> ImportReport:
        gc.disable()  # it would walk a million listings again and again, and find no cycle
        check = partial(check_pronunciation, language=self.language)
        try:
            with Store.open(self.url) as store:
                run = partial(import_file, store, self.path, self.source, options=self.options)
                report = run(dry_run=dry_run, force=force, check_pronunciation=check)
        except NeedsForce as refusal:
            harm = str(refusal).removeprefix(f"{self.path}: this ").partition(" Nothing was changed.")[0]
            return self._summary(refusal.report, False, f"This {harm}")
        except DirectoryError as error:
            raise type(error)(str(error).replace(str(self.path), self.path.name)) from None
        finally:
            gc.enable()
        return self._summary(report, not dry_run, "")

    def _summary(self, report: Report, applied: bool, warning: str) -> ImportReport:
        changed = [Change(name=new.name, detail=differences(old, new)) for old, new in report.changed[:SHOWN]]
        notes: dict[bool, list[Change]] = {True: [], False: []}
        for note in report.notes:
            notes[note.skipped].append(Change(name=note.name, detail=f"{note.place}: {note.reason}"))
        return ImportReport(
            id=self.path.parent.name,
            source=report.source,
            applied=applied,
            warning=warning,
            remarks=report.remarks,
            added=_listed(report.added),
            changed=Changes(count=len(report.changed), first=changed),
            removed=_listed(report.removed),
            skipped=Changes(count=report.skipped, first=notes[True][:SHOWN]),
            doubted=Changes(count=len(notes[False]), first=notes[False][:SHOWN]),
            unchanged=report.unchanged,
        )


class Imports:
    def __init__(self, url: str | None, language: str) -> None:
        self._url = url
        self._language = language
        self._folder = TemporaryDirectory(prefix="namedial-uploads-")
        self._uploads: dict[str, tuple[_Upload, ImportReport]] = {}
        self._busy = threading.Lock()

    def close(self) -> None:
        self._folder.cleanup()

    def preview(self, file: BinaryIO, name: str, source: str | None, options: ReadOptions) -> ImportReport:
        folder = Path(self._folder.name, secrets.token_hex(8))
        upload = _Upload(folder / _file_name(name), source, options, self._url, self._language)
        with self._alone():
            try:
                save_upload(file, upload.path)
                report = run_apart(upload.run, True, False)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
            self._uploads[report.id] = (upload, report)
            for old in list(self._uploads)[:-KEPT_UPLOADS]:
                shutil.rmtree(self._uploads.pop(old)[0].path.parent, ignore_errors=True)
        return report

    def report(self, upload_id: str) -> ImportReport:
        if upload_id not in self._uploads:
            raise NotFound("This upload is no longer kept. Upload the file again.")
        return self._uploads[upload_id][1]

    def apply(self, upload_id: str, force: bool) -> ImportReport:
        """A second request for the same upload changes nothing."""
        with self._alone():
            if (report := self.report(upload_id)).applied:
                return report
            upload = self._uploads[upload_id][0]
            report = run_apart(upload.run, False, force)
            self._uploads[upload_id] = (upload, report)
        if not report.applied:
            raise InputError(f"{report.warning} If that is meant, confirm it with force.")
        shutil.rmtree(upload.path.parent, ignore_errors=True)
        return report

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


def _file_name(given: str) -> str:
    """It names the source, and its ending can tell the format."""
    name = "".join(filter(str.isprintable, given.replace("\\", "/").rpartition("/")[2]))
    return name[-NAME_CHARACTERS:] if name.strip(". ") else "upload"


def _listed(listings: list[Listing]) -> Changes:
    def details(listing: Listing) -> str:
        parts = (listing.number or "no number", listing.department, listing.city, "hidden" * listing.hidden)
        return ", ".join(filter(None, parts))

    first = [Change(name=listing.name, detail=details(listing)) for listing in listings[:SHOWN]]
    return Changes(count=len(listings), first=first)
