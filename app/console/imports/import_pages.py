"""Upload a directory file, look at its preview, choose how it is read, and import it."""

from typing import Annotated, Any

from fastapi import APIRouter, Form, Query, Request, Response, UploadFile

from namedial.app.console.access.roles import needs
from namedial.app.console.imports import import_api
from namedial.app.console.imports.advice import OFFERS, column_label
from namedial.app.console.imports.import_api import Option
from namedial.app.console.imports.reports import KINDS, Kind
from namedial.app.console.imports.run import Choices, Misreading, Preview
from namedial.app.console.imports.uploads import Superseded
from namedial.app.console.listings import change_pages
from namedial.app.console.rendering import onward, page
from namedial.app.console.site import Site, TheSite, TheStore
from namedial.app.errors import MISTAKES, InputError
from namedial.db.importing.questions import SourceAnswer
from namedial.db.importing.readers.columns import MAPPABLE
from namedial.db.importing.readers.reading import ReadOptions
from namedial.db.importing.source_options import recall
from namedial.db.listings.fields import clean
from namedial.db.listings.history import Change, History
from namedial.db.listings.store import Source, Store

router = APIRouter()

LEAVE_OUT = "="  # a column's choice is this, followed by its header if it is to be read
USUAL_COLUMNS = ("surname", "given", "name", "number", "department", "hidden")
STALE = "The directory had changed since that preview, so nothing was imported. This is a new preview."

Ticked = Annotated[bool, Form()]
LastRead = Annotated[float, Form()]  # of a source, as the page showed it


@router.get("/imports")
@needs("administer")
def upload_form(request: Request, site: TheSite) -> Response:
    return _upload_form(request, site)


@router.post("/imports")
def upload(request: Request, site: TheSite, file: UploadFile, source: Option = "") -> Response:
    try:
        preview = site.imports.preview(file.file, file.filename or "", Choices(source.strip() or None))
        if isinstance(preview, Misreading) and not preview.has_remedy:
            raise InputError(preview.error)
    except MISTAKES as error:
        return _upload_form(request, site, str(error))
    return onward(request, f"/imports/{preview.upload.id}")


@router.get("/imports/{upload}")
@needs("administer")
def preview_page(
    request: Request,
    site: TheSite,
    upload: str,
    show: Kind | None = None,
    number: Annotated[int, Query(alias="page", ge=1)] = 1,
) -> Response:
    preview = site.imports.get(upload)
    chosen = {field: LEAVE_OUT + header for field, header in preview.upload.choices.options.columns.items()}
    choices: dict[str, Any] = {
        "upload": preview.upload,
        "layout": preview.layout,
        "sources": site.store.sources(),
        "columns": [(field, column_label(field), chosen.get(field, "")) for field in MAPPABLE],
        "prominent": {*USUAL_COLUMNS, *preview.layout.columns, *chosen},
        "LEAVE_OUT": LEAVE_OUT,
        "answers": _answers(site, preview),
    }
    if isinstance(preview, Misreading):
        return page(request, "misreading.html", error=preview.error, questions=preview.questions, **choices)
    changes, report = preview.changes, preview.report
    kinds = [kind for kind in KINDS if changes.pages(kind) and show in (None, kind)]
    shown = {kind: changes.page(kind, number if show else 1) for kind in kinds}
    return page(
        request,
        "preview.html",
        report=report,
        changes=changes,
        shown=shown,
        show=show,
        number=number,
        outdated=not report.applied and preview.revision != site.store.revision(),
        **choices,
    )


@router.post("/imports/{upload}/choices")
def preview_again(
    request: Request,
    site: TheSite,
    upload: str,
    field: Annotated[list[str], Form(default_factory=list)],
    column: Annotated[list[str], Form(default_factory=list)],
    who: Annotated[list[str], Form(default_factory=list)],
    answer: Annotated[list[SourceAnswer], Form(default_factory=list)],
    source: Option = "",
    new_source: Option = "",
    encoding: Option = "",
    sheet: Option = "",
    afresh: Ticked = False,
) -> Response:
    columns = {
        name: choice.removeprefix(LEAVE_OUT) for name, choice in zip(field, column, strict=False) if choice
    }
    answers = dict(zip(who, answer, strict=False))
    options = ReadOptions(columns, encoding.strip() or None, sheet or None, answers=answers)
    preview = site.imports.preview_again(
        upload, Choices(new_source.strip() or source or None, options, afresh)
    )
    return onward(request, f"/imports/{preview.upload.id}")


@router.post("/imports/{upload}")
def apply(
    request: Request,
    site: TheSite,
    store: TheStore,
    upload: str,
    force: Ticked = False,
    into_demo: Ticked = False,
) -> Response:
    if site.shown.kind == "demo" and not into_demo:
        raise InputError(site.shown.caution)
    try:
        import_api.apply_import(site, store, upload, force)
    except Superseded as stale:
        return onward(request, f"/imports/{stale.new_id}", STALE, "warn")
    done = "Imported. Callers get the change as soon as the server has prepared it."
    return onward(request, f"/imports/{upload}", done)


@router.post("/sources/remove")
def remove_source(request: Request, site: TheSite, store: TheStore, name: Option, read: LastRead) -> Response:
    if not _as_shown(store, name, read):
        return onward(request, "/imports", f"{name} has been changed since, so nothing was removed.", "warn")
    import_api.remove_source(site, store, name)
    return onward(request, "/imports", f"{name} and its listings are removed. History can bring them back.")


@router.post("/sources/undo")
def undo_last_import(request: Request, store: TheStore, name: Option, read: LastRead) -> Response:
    source = _as_shown(store, name, read)
    if not (change := source and _last_import(source, History(store).last_standing(name))):
        return onward(request, "/imports", f"{name} has been changed since, so nothing was undone.", "warn")
    return change_pages.undo(request, store, change.id)


def _as_shown(store: Store, name: str, read: float) -> Source | None:
    return next((each for each in store.sources() if (each.name, _last_read(each)) == (name, read)), None)


def _last_read(source: Source) -> float:
    return source.refreshed.timestamp() if source.refreshed else 0


def _last_import(source: Source, change: Change | None) -> Change | None:
    """None if the source's last import changed nothing, as then its last change is an older one."""
    is_last = change and change.action == "import" and source.refreshed and source.refreshed <= change.time
    return change if is_last else None


def _answers(site: Site, preview: Preview | Misreading) -> list[tuple[str, str, SourceAnswer]]:
    """Those that were given before, and those that may be given unasked, each with the page's words."""
    choices = preview.upload.choices
    remembered = recall(site.store, clean(choices.source or preview.upload.path.name)).answers
    given = {**({} if choices.afresh else remembered), **choices.options.answers}
    offers = preview.offers if isinstance(preview, Preview) else ()
    answers = dict.fromkeys(offers, SourceAnswer.HIDE) | given
    return [(who, OFFERS.get(who, who), answer) for who, answer in answers.items()]


def _upload_form(request: Request, site: Site, error: str = "") -> Response:
    sources, history = site.store.sources(), History(site.store)
    last = {source.name: history.last_standing(source.name) for source in sources}
    undoable = {source.name for source in sources if _last_import(source, last[source.name])}
    values = {
        "sources": sources,
        "last": last,
        "undoable": undoable,
        "last_read": _last_read,
        "empty": not site.store.count(),
        "error": error,
    }
    return page(request, "imports.html", 400 if error else 200, **values)
