"""The server's end of the link to the console's process, and the port that it listens on.

from the console                         to the console
("status",)                              ("status", a `ServerStatus`)
("trial", caller, attendant, socket)     ("trial", record, prompt, over), at each step
                                         ("settings", settings)
"""

import errno
import socket
import ssl
from collections.abc import Callable
from typing import Any

from namedial.app.errors import InputError
from namedial.app.server.router import RoutedCall, Router
from namedial.app.server.status import ServerStatus
from namedial.app.settings.console import ConsoleSettings
from namedial.telephony.sip.link import Note


def listen(settings: ConsoleSettings) -> socket.socket:
    """The console's socket, once its certificate is known to load."""
    assert settings.port is not None
    if not (settings.bind.is_loopback or settings.cert_file or settings.proxies):
        raise InputError(
            f"On {settings.bind} the console would take passwords unencrypted. Set console.cert_file, "
            "name your reverse proxy in console.proxies, or remove console.bind."
        )
    if settings.cert_file:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            raise InputError(
                f"Cannot load the certificate {settings.cert_file}: {error.strerror}. "
                "Give console.cert_file and console.key_file as readable PEM files, without a passphrase."
            ) from None
    try:
        return socket.create_server((str(settings.bind), settings.port))
    except OSError as error:
        advice = {
            errno.EADDRINUSE: "the port is in use. Stop what uses it, or choose another with --http",
            errno.EADDRNOTAVAIL: "this machine has no such address. Correct console.bind",
        }.get(error.errno or 0, "it is not allowed. Choose a port above 1023 with --http")
        raise InputError(f"The console cannot listen on {settings.bind}:{settings.port}: {advice}.") from None


class ConsoleLink:
    """It is used on the supervisor's loop. No question takes real work."""

    def __init__(self, router: Router, status: Callable[[], ServerStatus], send: Callable[..., Any]) -> None:
        self._router, self._status, self._send = router, status, send
        router.follower = self._show

    def hear(self, note: Note) -> None:
        match note:
            case ("status",) if self._router.workers.plan:
                self._send("status", self._status())
            case ("trial", caller, attendant, end):
                self._router.answer(caller, end, attendant)

    def _show(self, call: RoutedCall, over: bool) -> None:
        self._send("trial", call.record, call.prompt, over)
