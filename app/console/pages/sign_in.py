"""Sign in and out."""

import logging
import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from namedial.app.console.access.guard import COOKIE
from namedial.app.console.rendering import onward, page
from namedial.app.console.site import Site, TheSite

router = APIRouter()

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
    if wait := site.attempts.admit(where, name):
        response = _form(request, site, then, 429, name, f"Too many attempts. Try again in {wait} seconds.")
        response.headers["Retry-After"] = str(wait)
        return response
    if (account := site.accounts.by_password(name, password)) is None:
        log.warning("Console: a sign-in from %r failed.", where)
        return _form(request, site, then, 401, name, "The name or the password is wrong.")
    site.attempts.forgive(where, name)
    log.info("Console: %s signed in from %r.", account.name, where)
    response = onward(request, then if _OWN_PAGE.fullmatch(then) else "/")
    secure = request.scope["scheme"] == "https"
    response.set_cookie(COOKIE, site.sessions.begin(account), httponly=True, secure=secure, samesite="lax")
    return response


@router.post("/logout")
def sign_out(request: Request, site: TheSite) -> Response:
    site.sessions.end(request.cookies.get(COOKIE, ""))
    response = onward(request, "/login")
    response.delete_cookie(COOKIE)
    return response


def _form(
    request: Request, site: Site, then: str, status: int = 200, name: str = "", error: str = ""
) -> Response:
    anyone = any(account.kind == "password" for account in site.accounts.all())
    return page(request, "login.html", status, then=then, name=name, error=error, anyone=anyone)
