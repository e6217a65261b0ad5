"""Keep the workers' plan in step with the database, the served file, the LDAP server and the settings."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, TypeVar

from namedial.app.engine.plan import NotBuilt, Plan
from namedial.app.errors import MISTAKES, InputError
from namedial.app.runtime.jobs import JobStopped, run_job
from namedial.app.runtime.process import ChildFailed
from namedial.app.runtime.supervisor import Supervisor
from namedial.app.server.build import build_snapshots
from namedial.app.server.cut_files import StillWritten
from namedial.app.server.source import Source
from namedial.app.server.workers import Workers
from namedial.app.settings.site import Settings
from namedial.db.announcements import Announcements
from namedial.db.errors import StoreUnavailable
from namedial.db.importing.ldap_settings import LdapSettings
from namedial.db.listings.store import Store
from namedial.recognizer.cache import SNAPSHOTS
from namedial.telephony.sip.switchboard import CHANGEABLE

POLL_SECONDS = 1.0
RETRY_SECONDS = 10.0
NEED_RESTART = ("db", "directory", "workers", "console", "log")

T = TypeVar("T")

log = logging.getLogger(__name__)


class Reloader:
    """`applied` is told the settings whenever they have changed, and the top level's voice."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        calls_database: str,
        supervisor: Supervisor,
        workers: Workers,
        applied: Callable[[Settings, str], None],
    ) -> None:
        self.loaded = datetime.now(UTC)
        self.trouble = ""  # why changes of the directory are not being picked up
        self.refused_settings = ""
        source = Source.of(settings)
        self._source = replace(source, url=f"sqlite:///{store.path}") if store.path else source
        self._store, self._supervisor, self._workers, self._applied = store, supervisor, workers, applied
        self._plan = Plan(settings, store.label, "", calls_database)
        self._voice = ""
        self._seen_stamp: str | None = None
        self._refused: tuple[str, str] | None = None  # the file's stamp, and why
        self._read_settings: Callable[[], Settings] | None = None
        self._stop_ldap, self._stop = threading.Event(), threading.Event()
        self._wake = threading.Event()
        self._closing = False

    def start(self, force: bool = False) -> None:
        """Returns when the workers serve. `force` takes the served file, whatever it would remove."""
        settings, store = self._plan.settings, self._store
        if settings.ldap and settings.ldap.every_minutes and self._source.file is None and not store.count():
            self._apart(_sync, self._source.url, settings.ldap)
        try:
            if stamp := self._source.unread_stamp(store):
                self._import(stamp, force)
        except MISTAKES as error:
            if not store.count():
                raise
            self._note(error)
        self._serve(settings)
        self._announce()
        self._applied(settings, self._voice)
        self._start_ldap()

    def run(self) -> None:
        """Until `close`. Whatever goes wrong, calls go on with what we have."""
        while not self._closing:
            self._wake.wait(RETRY_SECONDS if self.trouble and not self._refused else POLL_SECONDS)
            self._wake.clear()
            if not self._closing:
                self.poll()

    def poll(self) -> None:
        self._pick_up_settings()
        self._pick_up_listings()

    def reload_settings(self, read: Callable[[], Settings]) -> None:
        """Returns at once."""
        self._read_settings = read
        self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._stop.set()
        self._stop_ldap.set()
        self._wake.set()

    def _pick_up_listings(self) -> None:
        try:
            self._announce()
            self._follow_database()
            # A file is read once it has stopped changing.
            stamp = self._source.unread_stamp(self._store)
            settled, self._seen_stamp = stamp == self._seen_stamp, stamp
            if self._refused and stamp == self._refused[0]:
                raise InputError(self._refused[1])
            if stamp is not None and not settled:
                return
            if stamp is not None:
                self._import(stamp)
                self._follow_database()
        except Exception as error:
            self._note(error)
        else:
            if self.trouble:
                log.info("The directory is in step again.")
            self.trouble = ""

    def _note(self, error: Exception) -> None:
        if not self._closing and str(error) != self.trouble:
            unforeseen = not isinstance(error, ValueError)
            log.warning("Calls go on with the directory as it was. %s", error, exc_info=unforeseen)
        self.trouble = str(error)

    def _follow_database(self) -> None:
        if self._workers.stale or self._store.revision() != self._plan.revision:
            self._serve(self._plan.settings)
            log.info("The directory has changed: %d listings.", self._workers.listings)

    def _import(self, stamp: str, force: bool = False) -> None:
        """A file that is at fault is not read again until it changes. All else is tried again."""
        self._refused = None
        try:
            self._apart(self._source.import_file, force)
        except (ChildFailed, StoreUnavailable, StillWritten):
            raise
        except MISTAKES as error:
            self._refused = stamp, str(error)
            raise

    def _announce(self) -> None:
        self._supervisor.soon(self._workers.announce, Announcements(self._store).current())

    def _serve(self, settings: Settings) -> None:
        plan = replace(self._plan, settings=settings, revision=self._store.revision())
        try:
            if not all(SNAPSHOTS.has(plan.key(part)) for part, _ in plan.parts()):
                raise NotBuilt
            loaded = self._supervisor.run(self._workers.serve(plan))
        except NotBuilt:
            if first := not self._plan.revision:
                log.info("Preparing the directory. The next start will be quick.")
            plan = replace(plan, revision=self._apart(build_snapshots, self._source.url, plan, first))
            loaded = self._supervisor.run(self._workers.serve(plan))
        self._plan, self._voice, self.loaded = plan, loaded.voice, datetime.now(UTC)
        for name, count in loaded.listings.items():
            if name and not count and loaded.listings[""]:
                log.warning("No listing fits the sources, departments and locations of attendants.%s.", name)

    def _pick_up_settings(self) -> None:
        read, self._read_settings = self._read_settings, None
        if read is None:
            return
        before = self._plan.settings
        try:
            settings, waiting = _without_restart(before, read())
            self._serve(settings)
        except Exception as error:
            self.refused_settings = str(error)
            unforeseen = not isinstance(error, ValueError)
            log.error("The new settings are refused, and nothing has changed. %s", error, exc_info=unforeseen)
            return
        self.refused_settings = ""
        self._applied(settings, self._voice)
        if settings.ldap != before.ldap:
            self._start_ldap()
        log.info("New calls get the new settings.")
        if waiting:
            log.warning("These settings need a restart: %s.", ", ".join(waiting))

    def _start_ldap(self) -> None:
        self._stop_ldap.set()
        self._stop_ldap = stop = threading.Event()
        if (ldap := self._plan.settings.ldap) and self._source.file is None:
            threading.Thread(target=self._keep_syncing, args=[ldap, stop], daemon=True).start()

    def _keep_syncing(self, ldap: LdapSettings, stop: threading.Event) -> None:
        while True:
            try:
                return run_job(_keep_in_step, self._source.url, ldap, stop=stop)
            except JobStopped:
                return
            except MISTAKES as error:
                log.warning("The LDAP sync stopped, and will start again. %s", error)
            stop.wait(RETRY_SECONDS)

    def _apart(self, function: Callable[..., T], *arguments: Any) -> T:
        return run_job(function, *arguments, stop=self._stop)


def _without_restart(old: Settings, new: Settings) -> tuple[Settings, list[str]]:
    """The new settings as far as a running server can take them, and the changed keys that it cannot."""
    sip = old.sip.model_copy(update={key: getattr(new.sip, key) for key in CHANGEABLE})
    waiting = [key for key in NEED_RESTART if getattr(old, key) != getattr(new, key)]
    waiting += [f"sip.{key}" for key, value in sip if value != getattr(new.sip, key)]
    return new.model_copy(update={key: getattr(old, key) for key in NEED_RESTART} | {"sip": sip}), waiting


def _sync(url: str | None, ldap: LdapSettings) -> None:
    from namedial.db.importing.sync import sync  # the server's own process starts sooner without it

    with Store.open(url) as store:
        sync(store, ldap)


def _keep_in_step(url: str | None, ldap: LdapSettings) -> None:
    from namedial.db.importing.sync import keep_in_step

    with Store.open(url) as store:
        keep_in_step(store, ldap, threading.Event())
