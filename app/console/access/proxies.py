"""Believes what a named proxy says of its client, and lets nobody bring a password past it unencrypted."""

from ipaddress import IPv4Network, ip_address

from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from namedial.app.console.access.guard import MONITORING
from namedial.app.settings.console import ConsoleSettings

THIS_MACHINE = IPv4Network("127.0.0.0/8")


class ProxyGate:
    def __init__(self, app: ASGIApp, settings: ConsoleSettings) -> None:
        self._trusted = [THIS_MACHINE, *settings.proxies]
        self._app = ProxyHeadersMiddleware(app, list(map(str, self._trusted)))  # type: ignore[arg-type]
        self._only_by_proxy = not (settings.bind.is_loopback or settings.cert_file)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._only_by_proxy and scope["path"] not in MONITORING:
            peer = ip_address(scope["client"][0])
            if not any(peer in network for network in self._trusted):
                text = f"Open the console through its proxy. {peer} is not in console.proxies.\n"
                return await PlainTextResponse(text, 403)(scope, receive, send)
        await self._app(scope, receive, send)  # type: ignore[arg-type]
