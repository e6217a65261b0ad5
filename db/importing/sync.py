"""Keeps a source in step with an LDAP server, and tells when it is not."""

import hashlib
import logging
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from sqlalchemy import select, update

from namedial.db import rows
from namedial.db.author import Author
from namedial.db.errors import DirectoryError, StoreUnavailable
from namedial.db.importing import source_options
from namedial.db.importing.harm import NeedsForce
from namedial.db.importing.importer import Report, apply_reading, find_source, hide_as_read
from namedial.db.importing.ldap_search import LoginRefused, read_server
from namedial.db.importing.ldap_settings import LdapSettings
from namedial.db.importing.questions import NeedsAnswer, SourceAnswer
from namedial.db.importing.readers.reading import Progress, ReadOptions, no_progress
from namedial.db.listings.fields import clean
from namedial.db.listings.store import Source, Store
from namedial.db.schema import sources

RETRY_SECONDS = 300  # after a failure, unless the schedule is tighter
LOGIN_RETRY_SECONDS = 6 * 3600  # with a refused password: far longer than servers count wrong ones
WARNING_SECONDS = 3600  # between looks at the data's age, where `serve` does not sync

log = logging.getLogger(__name__)


def sync(
    store: Store,
    settings: LdapSettings,
    *,
    dry_run: bool = False,
    force: bool = False,
    retry_login: bool = False,
    answers: Mapping[str, SourceAnswer] | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Sync once. A failed, partial or empty answer changes no listing.

    A sync that is refused, for its harm or for an open question, still hides those who were disabled.

    A login that was refused lately is tried again only with `retry_login`, or once the password has changed.
    """
    if not retry_login:
        _hold_back_refused_login(store, settings)
    try:
        remembered = source_options.recall(store, clean(settings.source))
        options = source_options.combined(remembered, ReadOptions(answers=answers or {}))
        reading = read_server(settings, options.answers, progress)
        store = store.by(Author(settings.url, "sync"))
        try:
            reading.require_answers()
            return apply_reading(
                store,
                reading,
                settings.source,
                dry_run=dry_run,
                force=force,
                options=options,
                progress=progress,
            )
        except (NeedsAnswer, NeedsForce) as refusal:
            if not dry_run:
                refusal.hidden = hide_as_read(store, reading, settings.source)
            raise
    except DirectoryError as error:
        if not dry_run and not isinstance(error, StoreUnavailable):
            _record_failure(store, settings, error)
        raise


def staleness(store: Store, settings: LdapSettings, now: datetime | None = None) -> str | None:
    """A warning if the last good sync is too long ago."""
    source = _source(store, settings)
    cause = f" The last try: {source.failure}" if source and source.failure else ""
    if not source or not source.refreshed:
        return f"The directory has never been synced from {settings.url}.{cause}"
    age = (now or datetime.now(UTC)) - source.refreshed
    if age <= timedelta(hours=settings.stale_hours):
        return None
    hours = age / timedelta(hours=1)
    return f"The directory is stale: last synced from {settings.url} {hours:.0f} hours ago.{cause}"


def keep_in_step(store: Store, settings: LdapSettings, stop: threading.Event) -> None:
    """Sync whenever it is due, until `stop` is set. Failures are logged, never raised.

    The schedule is kept in the database, so a restart does not sync again, and servers take turns.
    """
    period = settings.every_minutes * 60
    while not stop.is_set():
        wait = min(RETRY_SECONDS, period or RETRY_SECONDS)
        try:
            wait = _sync_if_due(store, settings, period) if period else WARNING_SECONDS
        except DirectoryError as error:
            log.warning("Sync failed: %s", error)
        except Exception:
            log.exception("Sync failed")
        with suppress(StoreUnavailable):
            if warning := staleness(store, settings):
                log.warning("%s", warning)
        stop.wait(wait)


def _sync_if_due(store: Store, settings: LdapSettings, period: float) -> float:
    """Returns the seconds until the next is due."""
    source = _source(store, settings)
    age = time.time() - source.refreshed.timestamp() if source and source.refreshed else period
    if 0 <= age < period:
        return period - age
    report = sync(store, settings)
    counts = (len(report.added), len(report.changed), len(report.removed), report.skipped)
    log.info("Synced %s: %d added, %d changed, %d removed, %d skipped", settings.url, *counts)
    for remark in report.remarks:
        log.warning("%s", remark)
    return period


def _source(store: Store, settings: LdapSettings) -> Source | None:
    return next((source for source in store.sources() if source.name == clean(settings.source)), None)


def _login_fingerprint(settings: LdapSettings) -> str:
    """Enough to notice a change, and far too short to tell the password."""
    return hashlib.sha256(f"{settings.url} {settings.user} {settings.secret()}".encode()).hexdigest()[:4]


def _hold_back_refused_login(store: Store, settings: LdapSettings) -> None:
    """The refusal is kept in the database, so that restarts and other servers add no tries."""
    recent = select(sources.c.failure, sources.c.refused_login).where(
        sources.c.name == clean(settings.source),
        sources.c.failure != "",
        sources.c.refused_at > time.time() - LOGIN_RETRY_SECONDS,
    )
    with store.reading() as connection:
        refusal = connection.execute(recent).first()
    if refusal and refusal.refused_login == _login_fingerprint(settings):
        raise LoginRefused(
            f"{refusal.failure} So that the account is not locked, this password is tried again only "
            f"every {LOGIN_RETRY_SECONDS // 3600} hours, or by `namedial sync`."
        )


def _record_failure(store: Store, settings: LdapSettings, error: DirectoryError) -> None:
    login = _login_fingerprint(settings) if isinstance(error, LoginRefused) else ""
    outcome = {"failure": str(error), "refused_login": login, "refused_at": time.time() if login else None}
    with suppress(StoreUnavailable), store.writing() as connection:
        rows.lock_listings(connection)
        source_id = find_source(connection, clean(settings.source), create=True)
        connection.execute(update(sources).where(sources.c.id == source_id).values(outcome))
