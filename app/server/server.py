"""The running server: it wires the switchboard, the workers, the console and the database together."""

import asyncio
import gc
import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Self

from namedial.app.engine.models import fetch_models, models_are_missing
from namedial.app.engine.spool import Spool
from namedial.app.errors import InputError
from namedial.app.runtime.jobs import run_job
from namedial.app.runtime.supervisor import Child, Supervisor
from namedial.app.server.call_writer import CallWriter
from namedial.app.server.console_link import ConsoleLink, listen
from namedial.app.server.reloader import Reloader
from namedial.app.server.rota_keeper import RotaKeeper
from namedial.app.server.router import Router
from namedial.app.server.standing import Standing, keep_written
from namedial.app.server.status import Health, LiveCall, ServerStatus
from namedial.app.server.workers import worker_count
from namedial.app.settings.site import Settings
from namedial.db.calls.log import CallLog
from namedial.db.listings.store import Store
from namedial.telephony.sip.switchboard import Status, Switchboard

CLOSE_SECONDS = 5.0  # for each thread; one may hang on a database that is gone
CONSOLE_SILENT_CHECKS = 60  # it has a low priority

_AILMENTS: dict[str | None, Health] = {"engine": "broken", "empty": "empty"}

log = logging.getLogger(__name__)


class Server:
    """A context manager: inside it, calls are answered.

    With `console`, the console is served if the settings give it a port. `force` takes a served file
    whatever it would remove.
    """

    def __init__(self, settings: Settings, console: bool = False, force: bool = False) -> None:
        self.settings = settings
        self._serves_console, self._force = console and settings.console.port is not None, force
        self._console: Child | None = None
        self._console_settings = settings
        self._started = time.time()
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        try:
            self._start()
        except BaseException:
            self._stack.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run_until_signal(self, ready: Callable[[], None], read_settings: Callable[[], Settings]) -> None:
        """SIGTERM lets the calls in progress end first. SIGINT, or a second signal, does not."""
        done = threading.Event()

        def drain() -> None:
            log.info("Taking no more calls, and waiting for those in progress.")
            self.board.drain()
            done.set()

        draining = threading.Thread(target=drain, daemon=True)

        def on_signal(number: int, _: object) -> None:
            if number == signal.SIGTERM and draining.ident is None:
                draining.start()
            else:
                done.set()

        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, on_signal)
        signal.signal(signal.SIGHUP, lambda *_: self.reloader.reload_settings(read_settings))
        gc.freeze()  # a collection that walks all the libraries' objects would hold up the SIP port
        ready()
        while not done.wait(1.0):  # a signal may go to another thread, which does not wake this one
            pass

    def status(self) -> ServerStatus:
        """On the supervisor's loop."""
        board, workers = self.board.status(), self.router.workers
        assert workers.plan
        restarts = sum(worker.child.restarts for worker in workers.processes)
        counts = {"refused": dict(board.refused), "restarts": board.restarts, "worker_restarts": restarts}
        return ServerStatus(
            health=self._health(board),
            address=self.board.address,
            lines=board.lines,
            calls=self._live_calls(board),
            registration=board.registration,
            listings=workers.listings,
            revision=workers.plan.edition.revision,
            loaded=self.reloader.loaded,
            trouble=self.reloader.trouble,
            backlog=self.writer.backlog,
            tally=replace(self.router.tally, **counts),  # type: ignore[arg-type]
            workers=sum(worker.serving for worker in workers.processes),
            lag=max(worker.pace.late for worker in workers.processes),
            refused_settings=self.reloader.refused_settings,
            handovers=[
                call.record
                for call in self.router.calls.values()
                if call.transferring and call.record.route and not call.record.trial
            ],
            started=self._started,
            contact=board.contact,
            syncs=self.rotas.syncs,
            uncovered_roles=self.rotas.uncovered(),
        )

    def _health(self, board: Status) -> Health:
        if board.draining:
            return "draining"
        if ailment := _AILMENTS.get(self.router.refusal() if board.processes else "engine"):
            return ailment
        if board.contact.is_locked_out:
            return "tls_failing"
        if not self.router.has_room():
            return "overloaded"
        return "ok" if board.registration in ("off", "registered") else "unregistered"

    def _standing(self) -> Standing:
        board = self.board.status()
        return Standing(
            pid=os.getpid(), started=self._started, registration=board.registration, contact=board.contact
        )

    def _live_calls(self, board: Status) -> list[LiveCall]:
        """A bridged call has left its worker, and a trial never was on the switchboard."""
        routed, calls = self.router.calls, []
        trials = [(call.caller, call.record.started.timestamp(), "talking") for call in routed.values()]
        for caller, started, state in (
            *((call.caller, call.started, call.state) for call in board.calls),
            *(trial for trial in trials if trial[0].trial),
        ):
            call = routed.get(caller.call_id)
            turns, prompt = (len(call.record.turns), call.prompt) if call else (0, "")
            attendant = call.record.attendant if call else self.settings.attendant_name(caller.dialled)
            calls.append(
                LiveCall(caller.number, time.time() - started, state, turns, prompt, attendant, caller.trial)
            )
        return calls

    def _start(self) -> None:
        settings, stack = self.settings, self._stack
        self.supervisor = supervisor = stack.enter_context(Supervisor())
        # The ports come first, so that a taken one is reported before the slow loading.
        listener = stack.enter_context(listen(settings.console)) if self._serves_console else None
        self.board = Switchboard(
            settings.sip,
            supervisor,
            lambda *call: self.router.answer(*call),
            lambda: self.router.refusal(),
            lambda: self.router.admit(),
        )
        stack.callback(self.board.close)
        store = stack.enter_context(Store.open(settings.db))
        self.writer = CallWriter(CallLog(store), Spool.of(store.label), settings.calls)
        self.router = Router(supervisor, self.writer)
        workers = self.router.workers
        self.rotas = RotaKeeper(store, lambda: self.settings, partial(supervisor.soon, workers.set_rotas))
        if not (store.count() or settings.directory or settings.ldap):
            self._check_empty(store.label)
        if models_are_missing(settings):
            run_job(fetch_models, settings)
        supervisor.run(workers.start(worker_count(settings)))
        if listener:
            supervisor.run(self._start_console(listener))
        self.reloader = Reloader(settings, store, supervisor, workers, self._apply)
        self.reloader.start(self._force)
        if not workers.listings:
            self._check_empty(str(settings.directory or store.label))
        stack.callback(self.writer.report_unstored)
        self._beside(self.writer.run, self.writer.close)
        # Calls end before the workers do, and those before the writer.
        stack.callback(lambda: supervisor.run(workers.close()))
        stack.callback(self.board.close)
        threading.Thread(target=self.reloader.run, daemon=True).start()
        stack.callback(self.reloader.close)  # a build that it waits for ends with the supervisor
        self.rotas.start()
        stack.callback(self.rotas.close)
        self.board.start()
        ended = threading.Event()
        self._beside(partial(keep_written, settings.sip, self._standing, ended), ended.set)
        if console := self._console:
            supervisor.run(asyncio.wait_for(console.first_start, None))

    def _check_empty(self, origin: str) -> None:
        """The console can lead to the first import. Without it there is nothing to wait for."""
        if not self._serves_console:
            raise InputError(
                f"{origin} has no listings that callers may reach. "
                "Load some with `namedial import FILE`, or try `namedial serve --demo`."
            )

    async def _start_console(self, listener: socket.socket) -> None:
        link = ConsoleLink(self.router, self.status, lambda *note: console.send(*note))
        console = self._console = self.supervisor.start(
            "The console",
            "namedial.app.console",
            lambda: ("start", self._console_settings, listener.dup()),
            link.hear,
            silent_checks=CONSOLE_SILENT_CHECKS,
        )

    def _apply(self, settings: Settings, voice: str) -> None:
        self.settings, self.writer.settings = settings, settings.calls
        self.board.apply(settings.sip)
        # Names must sound in the console as they do to callers.
        self._console_settings = (
            settings.model_copy(update={"voice": voice}) if voice == "espeak" else settings
        )
        if self._console:
            self.supervisor.soon(self._console.send, "settings", self._console_settings)

    def _beside(self, work: Callable[[], None], end: Callable[[], None]) -> None:
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        self._stack.callback(thread.join, CLOSE_SECONDS)
        self._stack.callback(end)
