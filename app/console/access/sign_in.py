"""Sign in and out."""

import logging
import re
import secrets
from contextlib import suppress
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import JSONResponse

from namedial.app.console.access.accounts import ConsoleAccount
from namedial.app.console.access.attempts import Applicant, TooManyAttempts, browser_mark, known_browser
from namedial.app.console.access.guard import COOKIE
from namedial.app.console.rendering import is_scripted, onward, page, refusal
from namedial.app.console.site import Site, TheSite
from namedial.db.errors import StoreUnavailable

router = APIRouter()

BROWSER_COOKIE = "namedial_browser"
BROWSER_SECONDS = 365 * 86_400

Field = Annotated[str, Form(max_length=2000)]
_OWN_PAGE = re.compile(r"/(\w[\w/.-]*)?(\?[\w%+=&.~-]*)?", re.ASCII)

log = logging.getLogger(__name__)


@router.get("/login")
def form(request: Request, site: TheSite, then: str = "/") -> Response:
    return _form(request, site, then)


@router.post("/login")
def sign_in(
    request: Request, site: TheSite, name: Field = "", password: Field = "", then: Field = "/"
) -> Response:
    where, name = request.client.host if request.client else "", name.strip()
    mark = request.cookies.get(BROWSER_COOKIE, "")
    browser = next((known_browser(each, mark) for each in site.accounts.all() if each.name == name), "")
    try:
        check = partial(site.accounts.by_password, name, password)
        account = site.sign_in_limits.attempt(Applicant(name, where, browser), check)
    except TooManyAttempts as refused:
        wait = refused.wait_seconds
        response = _form(request, site, then, 429, name, f"Too many attempts. Try again in {wait} seconds.")
        response.headers["Retry-After"] = str(wait)
        return response
    if account is None:
        log.warning("Console: a sign-in from %r failed.", where)
        return _form(request, site, then, 401, name, "The name or the password is wrong.")
    log.info("Console: %s signed in from %r.", account.name, where)
    key, session = site.sessions.begin(account, request.cookies.get(COOKIE, ""))
    if is_scripted(request):
        response = JSONResponse({"csrf": session.csrf})
    else:
        response = onward(
            request, then if then != "/" and _OWN_PAGE.fullmatch(then) else _home(site, account)
        )
    secure = request.scope["scheme"] == "https"
    response.set_cookie(COOKIE, key, httponly=True, secure=secure, samesite="lax")
    mark = browser_mark(account, browser or secrets.token_hex(8))
    response.set_cookie(BROWSER_COOKIE, mark, BROWSER_SECONDS, path="/login", httponly=True, secure=secure)
    return response


@router.post("/logout")
def sign_out(request: Request, site: TheSite) -> Response:
    site.sessions.end(request.cookies.get(COOKIE, ""))
    response = onward(request, "/login")
    response.delete_cookie(COOKIE)
    return response


def _home(site: Site, account: ConsoleAccount) -> str:
    with suppress(StoreUnavailable):
        if account.may("administer") and not site.store.count():
            return "/imports"
    return "/"


def _form(
    request: Request, site: Site, then: str, status: int = 200, name: str = "", error: str = ""
) -> Response:
    if error and is_scripted(request):
        return refusal(request, status, error)
    anyone = any(account.kind == "password" for account in site.accounts.all())
    return page(request, "login.html", status, then=then, name=name, error=error, anyone=anyone)
