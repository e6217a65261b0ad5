"""Turns values into pages. Jinja escapes all of them, so a name or a caller ID stays text."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, tzinfo
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import jinja2
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from namedial.app.console.access.sessions import Notice
from namedial.app.errors import MISTAKES
from namedial.db.calls.record import Ending
from namedial.db.errors import BadField
from namedial.db.listings.field_labels import label
from namedial.db.listings.search import obstacles
from namedial.db.listings.undoing import CannotUndo

ENDINGS: dict[Ending, str] = {
    "answered": "Answered",
    "unknown": "Put through, result unknown",
    "number": "Number read",
    "message": "Heard a message",
    "operator": "Handed over",
    "failed": "Transfer failed",
    "fault": "Cut off",
    "hangup": "Hung up",
}
SAVED = "Saved. Callers get the change as soon as the server has prepared it."
VERSION = version("namedial")


def _ago(time: datetime) -> str:
    seconds = (datetime.now(UTC) - time).total_seconds()
    for unit, length in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= length:
            return f"{_counted(int(seconds // length), unit)} ago"
    return "just now"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


@jinja2.pass_context
def _local(context: jinja2.runtime.Context, time: datetime, form: str = "%b %d, %H:%M") -> str:
    zone: tzinfo | None = context["zone"]
    return time.astimezone(zone).strftime(form)


def address(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(sorted(Path(__file__).parent.glob("**/templates"))),
    autoescape=True,
    auto_reload=False,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_templates.globals.update(address=address, label=label, obstacles=obstacles, ENDINGS=ENDINGS)
_templates.filters.update(
    ago=_ago,
    counted=_counted,
    local=_local,
    grouped="{:,}".format,
    percent="{:.0%}".format,
    clock=lambda seconds: "{}:{:02}".format(*divmod(round(seconds), 60)),
    sentence=lambda text: text[:1].upper() + text[1:],
)


def page(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    session = getattr(request.state, "session", None)
    notice = None
    if session and not template.startswith("_"):  # a part of a page must not use up the notice
        notice, session.notice = session.notice, None
    account = getattr(request.state, "account", None)
    site = request.app.state.site
    settings = site.settings
    shared = {"session": session, "notice": notice, "settings": settings, "zone": settings.hours.timezone}
    shared |= {"database": site.shown, "may": account.may if account else lambda right: False}
    return HTMLResponse(_templates.get_template(template).render(shared | values), status)


def is_scripted(request: Request) -> bool:
    """Whether a page's script sent it, which stays on its page and wants JSON."""
    return "x-csrf-token" in request.headers


def wants_page(request: Request) -> bool:
    """Whether a person reads the answer, who knows the labels of forms and not the names of fields."""
    return is_scripted(request) or not request.scope["path"].startswith("/api/")


def worded(error: Exception) -> str:
    return f"{label(error.field)}: {error.reason}" if isinstance(error, BadField) else str(error)


def refusal(
    request: Request, status: int, message: str, headers: Mapping[str, str] | None = None
) -> Response:
    if is_scripted(request) or request.scope["path"].startswith(("/api/", "/metrics")):
        return JSONResponse({"detail": message}, status, headers)
    response = page(request, "error.html", status, heading=HTTPStatus(status).phrase, message=message)
    response.headers.update(headers or {})
    return response


def onward(request: Request, path: str, notice: str = "", tone: str = "good") -> Response:
    """The answer to a form, so that loading the page again does not repeat it."""
    if notice and request.state.session:
        request.state.session.notice = Notice(tone, notice)
    return JSONResponse({"location": path}) if is_scripted(request) else RedirectResponse(path, 303)


@contextmanager
def telling(request: Request, success: str) -> Iterator[None]:
    """Have the next page say how the block went."""
    try:
        yield
        notice = Notice("good", success)
    except MISTAKES as error:
        later = error.in_the_way if isinstance(error, CannotUndo) else None
        link = (f"/changes/{later}", f"Open change {later}") if later else None
        notice = Notice("bad", worded(error), link)
    if request.state.session:
        request.state.session.notice = notice
