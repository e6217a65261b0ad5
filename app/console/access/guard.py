"""What every request must pass. Who sends it, and its size, are checked before the body is read."""

import hmac
import re
from urllib.parse import quote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from namedial.app.console.access.accounts import Accounts
from namedial.app.console.access.roles import READING, REFUSALS, Right, needed
from namedial.app.console.access.sessions import Sessions
from namedial.app.console.rendering import is_scripted, refusal
from namedial.app.errors import InputError

COOKIE = "namedial_session"
MONITORING = ("/healthz", "/metrics")
OPEN_PATHS = ("/login", "/logout", *MONITORING)  # signing out must work from any page, however old

SIGN_IN = {"X-Sign-In": "again"}  # has a page's script ask for the password, and repeat its request

BODY_BYTES = 64 << 10
UPLOAD_BYTES = {  # by the end of the path
    r"/imports$": 128 << 20,
    r"/recording$|^/listings/\w+$": 8 << 20,
    r"/upload$": 17 << 20,
    r"/test-calls$": 2 << 20,
    r"/audio$": 256 << 10,
}

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; media-src 'self' blob:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """A new route is closed unless it is named in `OPEN_PATHS`."""

    def __init__(self, app: ASGIApp, accounts: Accounts, sessions: Sessions) -> None:
        self._app = app
        self._accounts = accounts
        self._sessions = sessions

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request, path = Request(scope), scope["path"]
        static = path.startswith("/static/")
        limit = next((size for end, size in UPLOAD_BYTES.items() if re.search(end, path)), BODY_BYTES)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = {"Cache-Control": "no-cache" if static else "no-store"}
                MutableHeaders(scope=message).update(HEADERS | caching)
            await send(message)

        refused = self._refusal(request, is_open=static or path in OPEN_PATHS, limit=limit)
        await (refused or self._app)(scope, _limited(receive, limit), send_with_headers)

    def _refusal(self, request: Request, is_open: bool, limit: int) -> Response | None:
        request.state.session = None
        try:
            admitted = is_open or self._identify(request)
        except InputError:
            return refusal(request, 503, "The accounts cannot be read. `namedial doctor` says why.")
        if not admitted:
            return _ask_to_sign_in(request)
        if request.method not in READING and _from_another_site(request):
            return refusal(request, 403, "This request came from another site, and was refused.")
        length = request.headers.get("content-length", "")
        if length.isdecimal() and (len(length) > 18 or int(length) > limit):
            return refusal(request, 413, _too_large(limit))
        return None

    def _identify(self, request: Request) -> bool:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            account = self._accounts.by_token(token.strip())
        else:
            session = self._sessions.find(key := request.cookies.get(COOKIE, ""))
            # Any change of an account ends its sessions.
            if session and session.account not in self._accounts.all():
                self._sessions.end(key)
                session = None
            account, request.state.session = session.account if session else None, session
        request.state.account = account
        return account is not None


async def check_csrf(request: Request) -> None:
    """A change that a cookie vouches for must also bring the session's token."""
    if request.method in READING or (session := request.state.session) is None:
        return
    given = request.headers.get("x-csrf-token") or (await request.form()).get("csrf")
    if not isinstance(given, str) or not hmac.compare_digest(given.encode(), session.csrf.encode()):
        raise HTTPException(
            403, "This form is out of date. Go back, load the page again and repeat it.", SIGN_IN
        )


async def check_rights(request: Request) -> None:
    for right in needed(request.scope["endpoint"], request.method):
        require(request, right)


def require(request: Request, right: Right) -> None:
    if not request.state.account.may(right):
        raise HTTPException(403, REFUSALS[right])


def _ask_to_sign_in(request: Request) -> Response:
    path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
    if is_scripted(request):
        return refusal(request, 401, "You are signed out. Sign in again.", SIGN_IN)
    if path.startswith("/api/"):
        message = "Send a token as `Authorization: Bearer TOKEN`. `namedial account token NAME` makes one."
        return refusal(request, 401, message, {"WWW-Authenticate": "Bearer"})
    wanted = quote(f"{path}?{query}" if query else path) if request.method == "GET" else "/"
    return RedirectResponse("/login" if wanted == "/" else f"/login?then={wanted}", 303)


def _from_another_site(request: Request) -> bool:
    """Browsers send Sec-Fetch-Site only over HTTPS and to localhost. Other programs send neither header."""
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    try:
        origin = request.headers.get("origin")
        return origin is not None and urlsplit(origin).netloc != request.headers.get("host")
    except ValueError:
        return True


def _limited(receive: Receive, limit: int) -> Receive:
    """For a body that does not state its length."""
    received = 0

    async def counting() -> Message:
        nonlocal received
        message = await receive()
        if (received := received + len(message.get("body", b""))) > limit:
            raise HTTPException(413, _too_large(limit))
        return message

    return counting


def _too_large(limit: int) -> str:
    size = f"{limit >> 20} MiB" if limit >> 20 else f"{limit >> 10} KiB"
    return f"This is larger than the limit of {size}. Nothing was changed."
