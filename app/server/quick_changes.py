"""Pass on at once what must not wait for a build: announcements, and listings that callers may not reach."""

import logging
import threading
from collections.abc import Callable

from namedial.app.runtime.supervisor import Supervisor
from namedial.app.server.workers import Workers
from namedial.db.announcements import Announcements
from namedial.db.errors import StoreUnavailable
from namedial.db.listings.reach import Edition, read_edition, read_reach
from namedial.db.listings.store import Store
from namedial.db.watching import WriteWatch

POLL_SECONDS = 0.5

log = logging.getLogger(__name__)


class QuickChanges:
    """`served` gives the source of the server's own file."""

    def __init__(
        self, store: Store, supervisor: Supervisor, workers: Workers, served: Callable[[], str]
    ) -> None:
        self._store, self._supervisor, self._workers, self._served = store, supervisor, workers, served
        self._lock = threading.Lock()
        self._edition: Edition | None = None

    def run(self, stop: threading.Event) -> None:
        watch = WriteWatch(self._store.path)
        while not stop.wait(POLL_SECONDS):
            try:
                if watch.is_due():
                    self.poll()
            except StoreUnavailable:
                pass  # the reloader meets it too, and says so
            except Exception:
                log.exception("Looking for hidden listings and announcements met a fault.")

    def begin(self, edition: Edition) -> None:
        """The workers have this edition, so there is nothing to withdraw yet."""
        self._edition = edition
        self.poll()

    def poll(self) -> None:
        """Any thread may call it."""
        with self._lock:
            self._supervisor.soon(self._workers.announce, Announcements(self._store).current())
            if self._edition and read_edition(self._store, self._served()) != self._edition:
                reach = read_reach(self._store, self._served())
                self._edition = reach.edition
                self._supervisor.soon(self._workers.withdraw, reach)
