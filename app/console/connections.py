"""Bounds the open connections. One too many closes the longest idle, so a health check always gets in."""

import socket
from collections import Counter
from contextlib import suppress
from typing import Any

import uvicorn
from starlette.types import ASGIApp, Receive, Scope, Send

from namedial.app.settings.console import ConsoleSettings

MAX_CONNECTIONS = 256
FAREWELL_SECONDS = 1

Peer = tuple[str, int]


class BoundedListener(socket.socket):
    """It counts at `accept`, so a connection that never begins its TLS handshake counts too.

    Only the event loop's thread uses it.
    """

    def __init__(self, listener: socket.socket) -> None:
        super().__init__(fileno=listener.detach())
        self._open: dict[Peer, socket.socket] = {}  # the longest unused first
        self._requests: Counter[Peer] = Counter()

    def accept(self) -> tuple[socket.socket, Any]:
        connection, peer = super().accept()
        self._open = {each: known for each, known in self._open.items() if known.fileno() >= 0}
        if len(self._open) >= MAX_CONNECTIONS:
            with suppress(OSError):  # its client has just left
                self._open.pop(min(self._open, key=self._requests.__getitem__)).shutdown(socket.SHUT_RDWR)
        self._open[peer] = connection
        return connection, peer

    def watching(self, app: ASGIApp) -> ASGIApp:
        async def serve(scope: Scope, receive: Receive, send: Send) -> None:
            peer = scope["client"]
            if peer in self._open:
                self._open[peer] = self._open.pop(peer)
            self._requests[peer] += 1
            try:
                await app(scope, receive, send)
            finally:
                self._requests -= Counter([peer])

        return serve


def http_server(app: ASGIApp, listener: BoundedListener, settings: ConsoleSettings) -> uvicorn.Server:
    config = uvicorn.Config(
        listener.watching(app),
        loop="asyncio",  # uvloop would accept by itself
        backlog=MAX_CONNECTIONS // 2,  # asyncio accepts this many before it reads from any
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,  # `ProxyGate` reads them, as it must first see who really connects
        timeout_graceful_shutdown=FAREWELL_SECONDS,
        ssl_certfile=settings.cert_file,
        ssl_keyfile=settings.key_file,
    )
    config.load()
    return uvicorn.Server(config)
