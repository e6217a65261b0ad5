"""Import a directory file in two steps: preview, then apply."""

from typing import Annotated

from fastapi import APIRouter, Form, UploadFile

from namedial.app.console.imports import ImportReport
from namedial.app.console.site import TheSite
from namedial.app.errors import InputError
from namedial.db.readers.reading import ReadOptions

router = APIRouter(tags=["Import"])

Option = Annotated[str, Form(max_length=256)]
Columns = Annotated[str, Form(max_length=2000, description="Such as surname=Name, number=3.")]


@router.post("/imports", status_code=201)
def preview_import(
    site: TheSite,
    file: UploadFile,
    source: Option = "",
    columns: Columns = "",
    encoding: Option = "",
    sheet: Option = "",
) -> ImportReport:
    """Upload a file, and see what importing it would do. Nothing is changed."""
    pairs = [pair.partition("=") for pair in columns.split(",") if pair.strip()]
    if not all(equals for _, equals, _ in pairs):
        raise InputError("Write columns as FIELD=HEADER, as in surname=Nachname, number=Apparat.")
    mapped = {field.strip().lower(): header.strip() for field, _, header in pairs}
    options = ReadOptions(mapped, encoding.strip() or None, sheet or None)
    return site.imports.preview(file.file, file.filename or "", source.strip() or None, options)


@router.post("/imports/{upload}")
def apply_import(site: TheSite, upload: str, force: bool = False) -> ImportReport:
    """Import a previewed file, all or nothing. A preview with a warning needs `force`."""
    return site.imports.apply(upload, force)
