"""Puts the pages, the API and the guard together."""

import logging
from functools import partial
from pathlib import Path

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from namedial.app.console.access import sign_in
from namedial.app.console.access.guard import Guard, check_csrf, check_rights
from namedial.app.console.access.proxies import ProxyGate
from namedial.app.console.access.roles import READING, described
from namedial.app.console.calls import (
    call_api,
    call_pages,
    deletion_api,
    deletion_pages,
    name_api,
    name_pages,
    report_api,
    report_pages,
)
from namedial.app.console.checks import check_api, check_pages, written_call_api, written_call_pages
from namedial.app.console.imports import import_api, import_pages
from namedial.app.console.imports.uploads import Superseded
from namedial.app.console.line import (
    announcement_api,
    announcement_pages,
    health_api,
    line_api,
    line_pages,
    trial_api,
)
from namedial.app.console.listings import change_api, change_pages, listing_api, listing_pages, voice_api
from namedial.app.console.rendering import VERSION, refusal, wants_page, worded
from namedial.app.console.requests import request_api, request_pages
from namedial.app.console.rotas import rota_api, rota_pages
from namedial.app.console.server_link import NoAnswer
from namedial.app.console.site import Site
from namedial.app.errors import MISTAKES
from namedial.db.errors import NotFound, Outdated, StoreUnavailable
from namedial.db.listings.field_labels import label

log = logging.getLogger(__name__)


def build_app(site: Site) -> FastAPI:
    app = FastAPI(
        title="namedial",
        version=VERSION,
        openapi_url="/api/openapi.json",
        docs_url=None,  # both of FastAPI's viewers load scripts from other hosts
        redoc_url=None,
        dependencies=[Depends(check_csrf)],
    )
    app.state.site = site
    token = Depends(HTTPBearer(auto_error=False))  # only describes what the guard has checked
    rights = Depends(check_rights)
    for module in (
        line_api,
        call_api,
        deletion_api,
        report_api,
        listing_api,
        change_api,
        name_api,
        request_api,
        import_api,
        check_api,
        written_call_api,
        announcement_api,
        rota_api,
        voice_api,
        trial_api,
    ):
        for route in module.router.routes:
            route.openapi_extra = described(route.endpoint, *route.methods)
        audit = [] if module is trial_api else [Depends(_audit)]
        app.include_router(module.router, prefix="/api", dependencies=[token, rights, *audit])
    app.include_router(health_api.router)
    for module in (
        line_pages,
        deletion_pages,  # before the page of one call, which would take "delete" for its id
        call_pages,
        listing_pages,
        name_pages,
        request_pages,
        report_pages,
        import_pages,
        change_pages,
        check_pages,
        written_call_pages,
        announcement_pages,
        rota_pages,
    ):
        app.include_router(module.router, include_in_schema=False, dependencies=[rights, Depends(_audit)])
    app.include_router(sign_in.router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.add_middleware(Guard, accounts=site.accounts, sessions=site.sessions)
    app.add_middleware(ProxyGate, settings=site.settings.console)
    for kind, status in (
        *((kind, 400) for kind in MISTAKES),
        (NotFound, 404),
        (Outdated, 409),
        (StoreUnavailable, 503),
    ):
        app.add_exception_handler(kind, partial(_refuse, status))
    app.exception_handler(Superseded)(_superseded)
    app.exception_handler(NoAnswer)(_no_answer)
    app.exception_handler(HTTPException)(_refuse_http)
    app.exception_handler(RequestValidationError)(_refuse_invalid)
    return app


async def _audit(request: Request) -> None:
    if request.method not in READING:
        log.info(
            "Console: %s asks to %s %r.", request.state.account.name, request.method, request.scope["path"]
        )


def _refuse(status: int, request: Request, error: Exception) -> Response:
    return refusal(request, status, worded(error) if wants_page(request) else str(error))


def _superseded(request: Request, stale: Superseded) -> Response:
    return refusal(request, 409, str(stale), {"Location": f"/api/imports/{stale.new_id}"})


def _no_answer(request: Request, _: NoAnswer) -> Response:
    return refusal(request, 503, "The server's process does not answer. Look at its log.")


def _refuse_http(request: Request, error: HTTPException) -> Response:
    message = "There is nothing at this address." if error.detail == "Not Found" else error.detail
    return refusal(request, error.status_code, message, error.headers)


def _refuse_invalid(request: Request, error: RequestValidationError) -> Response:
    first = error.errors()[0]
    place = ".".join(part for part in first["loc"][1:] if isinstance(part, str)) or first["loc"][0]
    place = label(place) if wants_page(request) else place
    return refusal(request, 422, f"{place[:80].encode(errors='replace').decode()}: {first['msg']}.")
