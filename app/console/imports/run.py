"""Previews or imports an uploaded file. It runs in a process apart, which takes the memory away with it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from namedial.app.console.imports.advice import on_page
from namedial.app.console.imports.reports import (
    KINDS,
    Changes,
    ImportReport,
    PagedChanges,
    digest_of,
    write_pages,
)
from namedial.app.errors import InputError
from namedial.app.file_import import import_listings
from namedial.db.author import Author
from namedial.db.errors import DirectoryError, StoreUnavailable
from namedial.db.importing.advice import UnreadableSource
from namedial.db.importing.harm import NeedsForce
from namedial.db.importing.questions import NeedsAnswer, SourceQuestion
from namedial.db.importing.readers.reading import ReadOptions
from namedial.db.importing.report import Report
from namedial.db.listings.store import Store

ASKING = "The file may be hiding someone. Say for each of these whether to hide them or to offer them."


class Stale(InputError):
    """The import would no longer do what its preview showed."""


@dataclass(frozen=True)
class Choices:
    """What the administrator says of a file."""

    source: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    afresh: bool = False


@dataclass(frozen=True)
class Upload:
    path: Path  # in a folder of its own, which is named by the preview's id
    choices: Choices
    url: str | None
    language: str

    @property
    def id(self) -> str:
        return self.path.parent.name

    @property
    def pages_path(self) -> Path:
        return self.path.parent.with_suffix(".pages")


@dataclass(frozen=True)
class FileLayout:
    """What there is to choose from, and what was taken."""

    headers: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    sheets: tuple[str, ...] = ()
    encoding: str = ""

    def choices(self) -> Iterator[tuple[str, str]]:
        """Each column as the importer takes it, and as shown. A first row with a number is no header."""
        has_titles = not any(re.search(r"\d\d|^\W*\d", header) for header in self.headers)
        counts = Counter(self.headers)
        for position, header in enumerate(self.headers, 1):
            by_title = has_titles and header and counts[header] == 1
            yield (header, header) if by_title else (str(position), f"Column {position}: {header}")


@dataclass(frozen=True)
class Preview:
    upload: Upload
    layout: FileLayout
    revision: str  # of the listings, from just before it was made
    report: ImportReport
    changes: PagedChanges
    offers: tuple[str, ...]  # who was left out, and could be offered


@dataclass(frozen=True)
class Misreading:
    """A file that could not be read as it was asked to be."""

    upload: Upload
    layout: FileLayout
    error: str
    has_remedy: bool  # among the page's fields
    questions: tuple[SourceQuestion, ...] = ()

    def in_words(self) -> str:
        return " ".join([self.error, *(f"{each.who!r}: {each}" for each in self.questions)])


def make_preview(upload: Upload) -> Preview | Misreading:
    with Store.open(upload.url) as store:
        revision, warning = store.revision(), ""
        try:
            report = _import(store, upload, dry_run=True)
        except NeedsForce as refusal:
            report, warning = refusal.report, f"This would {refusal.harm}."
            if refusal.other_source:
                warning += (
                    f" If it replaces that source, choose {refusal.other_source!r} in the field Source."
                )
        except NeedsAnswer as refusal:
            return Misreading(upload, FileLayout(), ASKING, True, tuple(refusal.questions))
        except UnreadableSource as error:
            has_remedy = bool(error.headers) or any(each.option for each in error.remarks)
            return Misreading(
                upload, FileLayout(error.headers), error.worded(upload.path.name, on_page), has_remedy
            )
    try:
        changes = write_pages(report, upload.pages_path)
    except OSError as error:
        raise InputError(f"The server cannot keep the preview: {error.strerror}.") from None
    summary = ImportReport(
        id=upload.id,
        source=report.source,
        applied=False,
        warning=warning,
        remarks=[each.worded(on_page) for each in report.remarks],
        unchanged=report.unchanged,
        **{kind: Changes(count=changes.counts[kind], first=changes.page(kind, 1)) for kind in KINDS},
    )
    layout = FileLayout(tuple(report.headers), report.columns, tuple(report.sheets), report.encoding)
    options = (each.option for each in report.remarks if each.option)
    offers = tuple(each.value for each in options if each.name == "offer")
    return Preview(upload, layout, revision, summary, changes, offers)


def apply_preview(upload: Upload, digest: str, force: bool, author: Author) -> None:
    """Only if it does exactly what the preview with this digest showed."""

    def vet(report: Report) -> None:
        if digest_of(report) != digest:
            raise Stale

    try:
        with Store.open(upload.url) as store:
            _import(store.by(author), upload, force=force, vet=vet)
    except StoreUnavailable:
        raise
    except DirectoryError:  # its preview met no such refusal, so the source has changed
        raise Stale from None


def _import(store: Store, upload: Upload, **how: Any) -> Report:
    source, options, afresh = upload.choices.source, upload.choices.options, upload.choices.afresh
    return import_listings(store, upload.path, source, upload.language, options=options, afresh=afresh, **how)
