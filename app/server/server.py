"""The running server: it wires the switchboard, the engine and the database together."""

import logging
import signal
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from namedial.app.engine.announcer import VoiceAnnouncer
from namedial.app.engine.call import Watcher
from namedial.app.engine.engine import Engine
from namedial.app.engine.journal import Journal
from namedial.app.server.archivist import Archivist
from namedial.app.server.keeper import Keeper
from namedial.app.server.source import Source
from namedial.app.server.supervisor import Supervisor
from namedial.app.settings import Settings
from namedial.db.calls import CallLog
from namedial.db.store import Store
from namedial.recognizer.prosody import endpointer
from namedial.telephony.line import Line
from namedial.telephony.sip.switchboard import InThreads, Switchboard
from namedial.telephony.voice.speaker import Voice

OPENING_PROMPTS = ("greeting", "ask_name", "connecting")  # are made before the first call; the rest after
CLOSE_SECONDS = 10.0  # for each thread; one may hang on a database that is gone

log = logging.getLogger(__name__)


class Server:
    """A context manager: inside it, calls are answered.

    For a console: `store` has the listings and `calls` the records; `board.status()`, `engine.live_calls()`,
    `keeper` and `archivist` tell how things stand; `answer` takes one more line, of any kind.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.observers: list[Callable[[Journal], None]] = []  # are shown each finished call
        self._stack = ExitStack()
        self._stop = threading.Event()

    def __enter__(self) -> Self:
        try:
            self._start()
        except BaseException:
            self._stack.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def answer(self, line: Line, watcher: Watcher | None = None) -> Journal:
        """Hold a call in this thread, and store it."""
        journal = self.engine.serve(line, watcher)
        self.archivist.keep(journal)
        for observer in self.observers:
            observer(journal)
        outcome = journal.result.outcome.value
        log.info("Call %r: %s after %d turns.", line.caller.call_id, outcome, len(journal.turns))
        return journal

    def run_until_signal(self, ready: Callable[[], None]) -> None:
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
        ready()
        while not done.wait(1.0):  # a signal may go to another thread, which does not wake this one
            pass

    def _start(self) -> None:
        settings, stack = self.settings, self._stack
        # First, so that a taken port is reported before the slow loading.
        threads = InThreads(self._converse)
        self.board = Switchboard(
            settings.sip,
            stack.enter_context(Supervisor()),
            threads,
            lambda: None if self.engine.working() else "engine",
        )
        stack.callback(self.board.close)
        source = Source.of(settings)
        self.store = stack.enter_context(Store.open(source.url))
        apart = settings.db is not None and settings.db != source.url
        self.calls = CallLog(stack.enter_context(Store.open(settings.db)) if apart else self.store)
        self.keeper = Keeper(source, self.store)
        editions = self.keeper.first_editions()
        endpointer.warm_up()
        voice = Voice.load(settings.language, settings.voice)
        self.announcer = VoiceAnnouncer(voice, settings.wording(), settings.recordings)
        for prompt in OPENING_PROMPTS:
            self.announcer.rehearse(prompt)
        self.engine = Engine(settings, editions, self.announcer)
        self.archivist = Archivist(self.calls, settings.calls)
        self._beside(self.archivist.run, self.archivist.close)
        self._beside(lambda: self.keeper.watch(self.engine, self._stop), self._stop.set)
        self._beside(lambda: self.keeper.sync_ldap(self._stop), self._stop.set)
        stack.callback(threads.join)
        stack.callback(self.board.close)  # again, so that calls end before the archivist does
        self.board.start()
        self._beside(self._rehearse, self._stop.set)

    def _converse(self, line: Line) -> None:
        self.answer(line)

    def _rehearse(self) -> None:
        for prompt in self.settings.wording().language.prompts:
            if not self._stop.is_set():
                self.announcer.rehearse(prompt)

    def _beside(self, work: Callable[[], None], end: Callable[[], None]) -> None:
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        self._stack.callback(thread.join, CLOSE_SECONDS)
        self._stack.callback(end)
