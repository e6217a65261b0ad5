"""Keep the workers' plan in step with the database, the served file, the LDAP server and the settings."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from namedial.app.engine.plan import NotBuilt, Plan
from namedial.app.errors import MISTAKES, InputError
from namedial.app.runtime.jobs import JobOverdue, JobStopped, run_job
from namedial.app.runtime.process import ChildFailed
from namedial.app.runtime.supervisor import Supervisor
from namedial.app.server.built_plans import built_plan
from namedial.app.server.mirrors import mirror_of
from namedial.app.server.quick_changes import QuickChanges
from namedial.app.server.served_file import ServedFile, StillWritten
from namedial.app.server.workers import Workers
from namedial.app.settings.site import Settings
from namedial.db.errors import StoreUnavailable
from namedial.db.importing.ldap_settings import LdapSettings
from namedial.db.listings.reach import read_edition
from namedial.db.listings.store import Store
from namedial.db.watching import WriteWatch
from namedial.telephony.sip.switchboard import CHANGEABLE

POLL_SECONDS = 1.0
RETRY_SECONDS = 10.0
# A build or an import is taken for hung after so long. Each further try gets twice the time of the last.
JOB_SECONDS, JOB_SECONDS_A_LISTING = 60.0, 0.001
NEED_RESTART = ("db", "directory", "workers", "console", "log")

# By name, as the server's own process must not load the recognizer or the readers of files.
BUILD = "namedial.app.server.build:build_snapshots"
IMPORT = "namedial.app.server.served_import:import_served"
MERGE_MIRROR = "namedial.app.server.mirror_merging:merge_mirror"
SYNC = "namedial.app.server.ldap_jobs:sync_once"
KEEP_SYNCING = "namedial.app.server.ldap_jobs:keep_syncing"

_PASSING = (ChildFailed, StoreUnavailable, StillWritten)  # no fault of the file or the settings

log = logging.getLogger(__name__)


class Reloader:
    """`applied` is told the settings whenever they have changed, and the top level's voice."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        supervisor: Supervisor,
        workers: Workers,
        applied: Callable[[Settings, str], None],
    ) -> None:
        self.loaded = datetime.now(UTC)
        self.trouble = ""  # why changes of the directory are not being picked up
        self.refused_settings = ""
        self.quick = QuickChanges(store, supervisor, workers, self._served_source)
        self._store, self._supervisor, self._workers, self._applied = store, supervisor, workers, applied
        self._url = f"sqlite:///{store.path}" if store.path else settings.db
        self._plan = Plan(settings, store.label)
        self._file: ServedFile | None = None
        self._watch = WriteWatch(store.path)
        self._voice = ""
        self._patience = float("inf")  # as a multiple of a job's usual limit; the start has no limit
        self._refused: tuple[str, str] | None = None  # the file's stamp, and why
        self._read_settings: Callable[[], Settings] | None = None
        self._wake, self._stop, self._stop_ldap = threading.Event(), threading.Event(), threading.Event()

    def start(self, force: bool = False) -> None:
        """Returns when the workers serve. `force` takes the served file, whatever it would remove."""
        settings = self._plan.settings
        if settings.directory:
            if mirror_of(file := settings.directory.absolute()).exists():
                self._run(MERGE_MIRROR, file, settings.language)
            self._start_file(ServedFile(file, self._store), force)
        elif settings.ldap and settings.ldap.every_minutes and not self._store.count():
            self._run(SYNC, settings.ldap)
        self._serve(settings)
        self._patience = 1.0
        self.quick.begin(self._plan.edition)
        self._applied(settings, self._voice)
        self._start_ldap()
        for source in self._plan.edition.unserved:
            log.info("Callers do not get the source %s, as it is a file that is not served here.", source)

    def run(self) -> None:
        """Until `close`. Whatever goes wrong, calls go on with what we have."""
        threading.Thread(target=self.quick.run, args=[self._stop], name="quick changes", daemon=True).start()
        while not self._stop.is_set():
            is_waiting = self._read_settings or (self.trouble and not self._refused)
            self._wake.wait(RETRY_SECONDS if is_waiting else POLL_SECONDS)
            self._wake.clear()
            if not self._stop.is_set():
                self.poll()

    def poll(self) -> None:
        self._pick_up_settings()
        self._pick_up_listings()

    def reload_settings(self, read: Callable[[], Settings]) -> None:
        """Returns at once."""
        self._read_settings = read
        self._wake.set()

    def close(self) -> None:
        for event in (self._stop, self._stop_ldap, self._wake):
            event.set()

    def _served_source(self) -> str:
        return self._file.source if self._file else ""

    def _start_file(self, file: ServedFile, force: bool) -> None:
        self._file = file
        try:
            if stamp := file.unread_stamp():
                self._import(file, stamp, force)
        except MISTAKES as error:
            if not file.imported:
                raise
            self._note(error)

    def _pick_up_listings(self) -> None:
        try:
            if self._watch.is_due() or self.trouble or self._workers.stale:
                self._follow_database()
            if self._file and (stamp := self._file.unread_stamp()):
                if self._refused and stamp == self._refused[0]:
                    raise InputError(self._refused[1])
                if not self._file.has_settled(stamp):
                    return
                self._import(self._file, stamp)
                self._follow_database()
        except Exception as error:
            self._note(error)
        else:
            if self.trouble:
                log.info("The directory is in step again.")
            self.trouble = ""

    def _note(self, error: Exception) -> None:
        if not self._stop.is_set() and str(error) != self.trouble:
            unforeseen = not isinstance(error, ValueError)
            log.warning("Calls go on with the directory as it was. %s", error, exc_info=unforeseen)
        self.trouble = str(error)

    def _follow_database(self) -> None:
        if self._workers.stale or read_edition(self._store, self._served_source()) != self._plan.edition:
            self._serve(self._plan.settings)
            self._refused = None  # someone may have imported the file, and answered its questions
            log.info("The directory has changed: %d listings.", self._workers.listings)

    def _import(self, file: ServedFile, stamp: str, force: bool = False) -> None:
        """A faulty file is not read again until it or the database changes. All else is tried again."""
        self._refused = None
        try:
            file.source = self._run(
                IMPORT, file.path, file.source, stamp, self._plan.settings.language, force
            )
            file.imported = stamp
        except _PASSING:
            raise
        except MISTAKES as error:
            self._refused = stamp, str(error)
            raise

    def _serve(self, settings: Settings) -> None:
        plan = Plan(settings, self._store.label, read_edition(self._store, self._served_source()))
        try:
            plan = built_plan(plan)
            loaded = self._supervisor.run(self._workers.serve(plan))
        except NotBuilt:
            if first := not self._plan.keys:
                log.info("Preparing the directory. The next start will be quick.")
            plan = self._run(BUILD, replace(plan, keys={}), first)
            self.quick.poll()  # what is withdrawn must be as new as the plan
            loaded = self._supervisor.run(self._workers.serve(plan))
        self._plan, self._voice, self.loaded = plan, loaded.voice, datetime.now(UTC)
        for name, count in loaded.listings.items():
            if name and not count and loaded.listings[""]:
                log.warning("No listing fits the sources, departments and locations of attendants.%s.", name)

    def _run(self, job: str, *arguments: Any) -> Any:
        """The job opens the database anew, so ours is asked before and after whether that is the same."""
        limit = self._patience * (JOB_SECONDS + JOB_SECONDS_A_LISTING * self._store.count())
        try:
            result: Any = run_job(job, self._url, *arguments, stop=self._stop, limit=limit)
        except JobOverdue:
            self._patience *= 2
            raise
        self._store.count()
        return result

    def _pick_up_settings(self) -> None:
        read, self._read_settings = self._read_settings, None
        if read is None:
            return
        before = self._plan.settings
        try:
            settings, waiting = _without_restart(before, read())
            self._serve(settings)
        except _PASSING as error:
            self.refused_settings, self._read_settings = str(error), self._read_settings or read
            log.warning("The new settings are not in use yet, and will be tried again. %s", error)
            return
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
        if (ldap := self._plan.settings.ldap) and not self._file:
            threading.Thread(target=self._keep_syncing, args=[ldap, stop], name="LDAP", daemon=True).start()

    def _keep_syncing(self, ldap: LdapSettings, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self._store.count()  # the job would make a database that has been deleted
                run_job(KEEP_SYNCING, self._url, ldap, stop=stop)
            except JobStopped:
                return
            except MISTAKES as error:
                log.warning("The LDAP sync stopped, and will start again. %s", error)
            stop.wait(RETRY_SECONDS)


def _without_restart(old: Settings, new: Settings) -> tuple[Settings, list[str]]:
    """The new settings as far as a running server can take them, and the changed keys that it cannot."""
    sip = old.sip.model_copy(update={key: getattr(new.sip, key) for key in CHANGEABLE})
    waiting = [key for key in NEED_RESTART if getattr(old, key) != getattr(new, key)]
    waiting += [f"sip.{key}" for key, value in sip if value != getattr(new.sip, key)]
    return new.model_copy(update={key: getattr(old, key) for key in NEED_RESTART} | {"sip": sip}), waiting
