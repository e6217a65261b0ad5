"""Keep the engine's directory in step with the database, the file and the LDAP server."""

import logging
import threading
from dataclasses import replace
from datetime import UTC, datetime

from namedial.app.engine.engine import Editions, Engine
from namedial.app.errors import InputError
from namedial.app.server.errand import run_apart
from namedial.app.server.snapshots import Snapshots
from namedial.app.server.source import Source
from namedial.db.errors import DirectoryError
from namedial.db.ldap_settings import LdapSettings
from namedial.db.store import Store
from namedial.db.sync import keep_in_step, sync

POLL_SECONDS = 1.0
RETRY_SECONDS = 10.0
# Beyond these the first build runs apart too, so that the server does not keep its memory.
MANY_LISTINGS = 20_000
LARGE_FILE_BYTES = 1 << 20

log = logging.getLogger(__name__)


class Keeper:
    def __init__(self, source: Source, store: Store) -> None:
        self.revision = ""  # of the listings that new calls get
        self.loaded = datetime.now(UTC)
        self.trouble = ""  # why changes are not being picked up
        self._source = replace(source, url=f"sqlite:///{store.path}") if store.path else source
        self._store = store
        self._snapshots = Snapshots(store, source.settings)
        self._seen_stamp: str | None = None
        self._refused_stamp: str | None = None

    def first_editions(self) -> Editions:
        source, store, ldap = self._source, self._store, self._source.settings.ldap
        if ldap and ldap.every_minutes and source.file is None and not store.count():
            sync(store, ldap)
        reread = source.unread_stamp(store) is not None
        revision = store.revision()
        if reread or (store.count() and not self._snapshots.has(revision)):
            large_file = source.file is not None and source.file.stat().st_size > LARGE_FILE_BYTES
            if large_file or store.count() > MANY_LISTINGS:
                log.info("Preparing the directory. The next start will be quick.")
                revision = run_apart(source.refresh, reread, True)
            else:
                revision = source.refresh(reread, force=True)
        if not store.count() or not len((editions := self._open(revision)).inside.directory):
            raise InputError(
                f"{source.file or store.label} has no listings that callers may reach. "
                "Load some with `namedial import FILE`, or try `namedial serve --demo`."
            )
        return editions

    def watch(self, engine: Engine, stop: threading.Event) -> None:
        """Until `stop`. Whatever goes wrong, calls go on with the listings that we have."""
        while not stop.wait(RETRY_SECONDS if self.trouble else POLL_SECONDS):
            try:
                self._pick_up_changes(engine, stop)
            except Exception as error:
                if not stop.is_set() and str(error) != self.trouble:
                    unforeseen = not isinstance(error, ValueError)
                    log.warning("Calls go on with the directory as it was. %s", error, exc_info=unforeseen)
                self.trouble = str(error)
            else:
                if self.trouble:
                    log.info("The directory is in step again.")
                self.trouble = ""

    def sync_ldap(self, stop: threading.Event) -> None:
        """Until `stop`."""
        ldap = self._source.settings.ldap
        while ldap and self._source.file is None and not stop.is_set():
            try:
                run_apart(_keep_in_step, self._source.url, ldap, stop=stop)
                return
            except (InputError, DirectoryError) as error:
                if not stop.is_set():
                    log.warning("The LDAP sync stopped, and will start again. %s", error)
            stop.wait(RETRY_SECONDS)

    def _pick_up_changes(self, engine: Engine, stop: threading.Event) -> None:
        if (revision := self._store.revision()) != self.revision:
            if not self._snapshots.has(revision):
                revision = run_apart(self._source.refresh, False, stop=stop)
            engine.editions = self._open(revision)
            log.info("The directory has changed: %d listings.", len(engine.editions.inside.directory))
        # A file is read once it has stopped changing, so that half of one is never taken for the whole.
        stamp = self._source.unread_stamp(self._store)
        settled, self._seen_stamp = stamp == self._seen_stamp, stamp
        if stamp is not None and stamp == self._refused_stamp:
            raise InputError(self.trouble)
        if stamp is not None and settled:
            self._refused_stamp = stamp
            run_apart(self._source.refresh, True, stop=stop)
            self._refused_stamp = None

    def _open(self, revision: str) -> Editions:
        editions = self._snapshots.open(revision)
        for edition in editions:
            edition.recognizer.warm_up()
        self.revision, self.loaded = revision, datetime.now(UTC)
        return editions


def _keep_in_step(url: str | None, ldap: LdapSettings) -> None:
    with Store.open(url) as store:
        keep_in_step(store, ldap, threading.Event())
