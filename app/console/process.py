"""The server's hold on the console: it binds the port, starts the process, and starts it again if it dies."""

import errno
import logging
import socket
import ssl
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Self

from namedial.app.console.access.accounts import Accounts
from namedial.app.console.line.link import answer_questions
from namedial.app.console.settings import ConsoleSettings
from namedial.app.errors import InputError

if TYPE_CHECKING:
    from namedial.app.console.line.standing import Desk
    from namedial.app.server.server import Server

RESTART_SECONDS = 2.0
STOP_SECONDS = 5.0

log = logging.getLogger(__name__)


def listen(settings: ConsoleSettings) -> socket.socket:
    """The console's socket, once its certificate is known to load."""
    assert settings.port is not None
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


class ConsoleProcess:
    """A context manager. Enter it before the server, so that both load at once; then `attach` the server."""

    def __init__(self, settings: ConsoleSettings) -> None:
        self._settings = settings
        self._closing = threading.Event()
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self._socket = listen(self._settings)
        self._spawn()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closing.set()
            self._end()
        self._socket.close()

    def attach(self, server: "Server") -> None:
        """Returns when pages are served."""
        from namedial.app.console.line.desk import ServerDesk
        from namedial.app.server.source import Source
        from namedial.telephony.voice.speaker import ESPEAK

        settings = server.settings
        if server.announcer.voice.name == ESPEAK:  # names must sound here as they do to callers
            settings = settings.model_copy(update={"voice": ESPEAK})
        self._briefing = (settings, Source.of(settings).url)
        self._advise()
        if not self._brief():
            raise InputError("The console did not start. The log above says why.")
        threading.Thread(target=self._serve, args=[ServerDesk(server)], name="console", daemon=True).start()

    def _advise(self) -> None:
        if not Accounts(self._settings.accounts_path).all():
            log.warning("No one can sign in to the console yet. Run `namedial account add NAME`.")
        if not (self._settings.bind.is_loopback or self._settings.cert_file):
            log.warning("The console takes passwords unencrypted. Set console.cert_file, or use a proxy.")

    def _spawn(self) -> None:
        self._link, theirs = Pipe()
        with theirs:
            descriptors = (self._socket.fileno(), theirs.fileno())
            command = [sys.executable, "-P", "-m", "namedial.app.console", *map(str, descriptors)]
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=2, pass_fds=descriptors, start_new_session=True
            )

    def _brief(self) -> bool:
        link: Connection = self._link
        with suppress(EOFError, OSError):
            link.send(self._briefing)
            return bool(link.recv())
        return False

    def _serve(self, desk: "Desk") -> None:
        while True:
            answer_questions(self._link, desk)
            if self._closing.wait(RESTART_SECONDS):
                return
            log.warning("The console's process ended, and is started again.")
            with self._lock:
                if self._closing.is_set():
                    return
                self._end()
                self._spawn()
            self._brief()

    def _end(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        try:
            self._process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
