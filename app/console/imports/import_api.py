"""Import a directory file in two steps: preview, then apply. And remove a source."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, UploadFile

from namedial.app.console.access.roles import needs
from namedial.app.console.imports.reports import ChangeLine, ImportReport, Kind
from namedial.app.console.imports.run import Choices, Misreading, Preview
from namedial.app.console.site import Site, TheSite, TheStore
from namedial.app.errors import InputError
from namedial.db.importing.questions import answers_of
from namedial.db.importing.readers.reading import ReadOptions
from namedial.db.listings.fields import clean
from namedial.db.paging import Page, read_cursor, write_cursor

router = APIRouter(tags=["Import"])

Option = Annotated[str, Form(max_length=256)]
Who = Annotated[
    tuple[str, ...], Form(description="As a question names them, such as hidden rows. Repeatable.")
]
Columns = Annotated[str, Form(max_length=2000, description="Such as surname=Name, number=3.")]


@router.post("/imports", status_code=201)
def preview_import(
    site: TheSite,
    file: UploadFile,
    source: Option = "",
    columns: Columns = "",
    encoding: Option = "",
    sheet: Option = "",
    afresh: Annotated[bool, Form(description="Forget the choices and answers of last time.")] = False,
    hide: Who = (),
    offer: Who = (),
) -> ImportReport:
    """Upload a file, and see what importing it would do. Nothing is changed.

    If the file may be hiding someone, it is refused with its questions. Answer them with `hide` and `offer`.
    """
    pairs = [pair.partition("=") for pair in columns.split(",") if pair.strip()]
    if not all(equals for _, equals, _ in pairs):
        raise InputError("Write columns as FIELD=HEADER, as in surname=Nachname, number=Apparat.")
    mapped = {field.strip().lower(): header.strip() for field, _, header in pairs}
    options = ReadOptions(mapped, encoding.strip() or None, sheet or None, answers=answers_of(hide, offer))
    choices = Choices(source.strip() or None, options, afresh)
    return _report(site, site.imports.preview(file.file, file.filename or "", choices))


@router.get("/imports/{upload}")
@needs("administer")
def get_import(site: TheSite, upload: str) -> ImportReport:
    """A preview, or what its import did."""
    return _report(site, site.imports.get(upload))


@router.get("/imports/{upload}/changes")
@needs("administer")
def import_changes(
    site: TheSite,
    upload: str,
    kind: Kind,
    after: Annotated[str | None, Query(description="`next` of the page before.")] = None,
) -> Page[ChangeLine]:
    """All of a preview's changes of one kind, with their old and new values."""
    changes, number = (
        _readable(site.imports.get(upload)).changes,
        read_cursor(after, int)[0] + 1 if after else 1,
    )
    return Page(changes.page(kind, number), write_cursor(number) if number < changes.pages(kind) else None)


@router.post("/imports/{upload}")
def apply_import(site: TheSite, store: TheStore, upload: str, force: bool = False) -> ImportReport:
    """Import a previewed file, all or nothing. A warning needs `force`.

    If the preview no longer holds, the status is 409, and `Location` names a new one.
    """
    return site.imports.apply(upload, force, store.author)


@router.delete("/sources", status_code=204)
def remove_source(site: TheSite, store: TheStore, name: str) -> None:
    """Delete a source with its listings and their edits. The history can bring them back."""
    if (name := clean(name)) == site.shown.file:
        raise InputError(f"{name} is the file that is served, so it cannot be removed here.")
    store.remove_source(name)


def _readable(preview: Preview | Misreading) -> Preview:
    if isinstance(preview, Misreading):
        raise InputError(preview.in_words())
    return preview


def _report(site: Site, preview: Preview | Misreading) -> ImportReport:
    report = _readable(preview).report
    return report.model_copy(update={"remarks": list(filter(None, (site.shown.caution, *report.remarks)))})
