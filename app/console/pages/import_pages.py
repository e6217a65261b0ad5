"""Upload a directory file, look at its preview, and import it."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile

from namedial.app.console.access.roles import needs
from namedial.app.console.api import uploads
from namedial.app.console.api.uploads import Columns, Option
from namedial.app.console.rendering import onward, page, telling
from namedial.app.console.site import TheSite
from namedial.app.errors import MISTAKES

router = APIRouter()


@router.get("/imports")
@needs("administer")
def upload_form(request: Request, site: TheSite) -> Response:
    return page(request, "imports.html", sources=site.store.sources(), typed={}, error="")


@router.post("/imports")
def upload(
    request: Request,
    site: TheSite,
    file: UploadFile,
    source: Option = "",
    columns: Columns = "",
    encoding: Option = "",
    sheet: Option = "",
) -> Response:
    typed = {"source": source, "columns": columns, "encoding": encoding, "sheet": sheet}
    try:
        report = uploads.preview_import(site, file, **typed)
    except MISTAKES as error:
        return page(request, "imports.html", 400, sources=site.store.sources(), typed=typed, error=str(error))
    return onward(request, f"/imports/{report.id}")


@router.get("/imports/{upload}")
@needs("administer")
def preview(request: Request, site: TheSite, upload: str) -> Response:
    return page(request, "preview.html", report=site.imports.report(upload))


@router.post("/imports/{upload}")
def apply(request: Request, site: TheSite, upload: str, force: Annotated[bool, Form()] = False) -> Response:
    with telling(request, "Imported. Callers get the change as soon as the server has prepared it."):
        uploads.apply_import(site, upload, force)
    return onward(request, f"/imports/{upload}")
