"""Keeps the roles' calendars read, and the workers' rotas in step with the database."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from math import inf
from pathlib import Path

from namedial.app.runtime.jobs import JobStopped, run_job
from namedial.app.runtime.process import ChildFailed
from namedial.app.server.syncs import Sync, read_syncs
from namedial.app.settings.site import Settings
from namedial.db.errors import StoreUnavailable
from namedial.db.listings.store import Store
from namedial.db.rotas.duty import Rota, Rotas
from namedial.db.rotas.role import DAY, HOUR, READ_SECONDS, DutyRole
from namedial.db.rotas.store import Roles
from namedial.db.rotas.timeline import Memory, read_rotas
from namedial.db.watching import WriteWatch

POLL_SECONDS = 0.5
IDLE_POLL_SECONDS = 2.0  # while there is no role
SYNCS_SECONDS = 10.0
REFRESH_SECONDS = 300.0
RETRY_SECONDS = 60.0
HELD_DAYS = 31  # so long do the rotas last without the database

REFRESH = "namedial.db.rotas.following:refresh_at"  # by name, to keep the server's own process small

log = logging.getLogger(__name__)


class RotaKeeper:
    """`publish` is given all rotas whenever one has changed. A slow calendar never holds that up."""

    def __init__(
        self, store: Store, settings: Callable[[], Settings], publish: Callable[[Rotas], None]
    ) -> None:
        self.syncs: list[Sync] = []
        self._store, self._settings, self._publish = store, settings, publish
        self._roles = Roles(store)
        self._rotas: list[tuple[DutyRole, Rota]] = []
        self._watch = WriteWatch(store.path)
        self._stamp: object = None
        self._syncs_due = -inf
        self._memory: Memory = {}
        self._tried: dict[str, tuple[float, object]] = {}  # by role: when, and the state of its file
        self._stop = threading.Event()

    def start(self) -> None:
        """Returns when the rotas are published."""
        self.poll()
        for work in (self.poll, self.read_calendars):
            threading.Thread(target=self._repeat, args=[work], name="rotas", daemon=True).start()

    def close(self) -> None:
        self._stop.set()

    def uncovered(self) -> int:
        """How many roles are open now and lead to nobody."""
        now = datetime.now(UTC)
        moment = self._settings().hours.moment(now)
        needed = (
            rota for role, rota in self._rotas if role.listing.is_open(moment) and not role.listing.hidden
        )
        return sum(not rota.numbers(now) for rota in needed)

    def poll(self) -> None:
        today = time.time() // DAY * DAY
        if self._watch.is_due() and (stamp := (today, self._roles.stamp())) != self._stamp:
            self._rotas = read_rotas(self._store, today, today + HELD_DAYS * DAY, memory=self._memory)
            self._publish({role.listing.identity: rota for role, rota in self._rotas})
            self._stamp, self._syncs_due = stamp, -inf
        if time.monotonic() >= self._syncs_due:
            self._syncs_due = time.monotonic() + SYNCS_SECONDS
            self.syncs = read_syncs(self._store, self._settings(), [role for role, _ in self._rotas])

    def read_calendars(self) -> None:
        """Those that are due, in one job. If that hangs or dies, each gets its own, to find the cause."""
        due = {role.listing.identity: role for role, _ in self._rotas if self._is_due(role)}
        self._tried |= {key: (time.monotonic(), _file_state(role)) for key, role in due.items()}
        if due and not self._read(due) and len(due) > 1:
            for key, role in due.items():
                self._read({key: role})

    def _read(self, roles: Mapping[str, DutyRole]) -> bool:
        settings = self._settings()
        url = f"sqlite:///{self._store.path}" if self._store.path else settings.db
        self._store.count()  # the job would make a database that has been deleted
        try:
            limit = READ_SECONDS * len(roles)
            run_job(REFRESH, url, settings.hours.timezone, list(roles), stop=self._stop, limit=limit)
        except JobStopped:
            pass
        except ChildFailed as error:
            if len(roles) == 1:
                (role,) = roles.values()
                failure = f"The calendar {role.settings.shown_calendar} cannot be read. {error}"
                self._roles.note_reading(role, failure)
            return False
        finally:
            self._log_failures(roles)
        return True

    def _log_failures(self, before: Mapping[str, DutyRole]) -> None:
        for role in self._roles.all():
            if (earlier := before.get(role.listing.identity)) and role.failure != earlier.failure:
                news = role.failure or "Its calendar can be read again."
                log.log(logging.WARNING if role.failure else logging.INFO, "%s: %s", role.listing.name, news)

    def _is_due(self, role: DutyRole) -> bool:
        settings = role.settings
        tried, state = self._tried.get(role.listing.identity, (-inf, None))
        period = DAY if settings.uploaded else min(REFRESH_SECONDS, settings.stale_hours * HOUR / 3)
        is_old = time.monotonic() - tried >= min(period, RETRY_SECONDS if role.failure else inf)
        return bool(settings.calendar) and (is_old or state != _file_state(role))

    def _repeat(self, work: Callable[[], None]) -> None:
        while not self._stop.wait(POLL_SECONDS if self._rotas else IDLE_POLL_SECONDS):
            try:
                work()
            except StoreUnavailable:
                pass  # the reloader meets it too, and says so
            except Exception:
                log.exception("Keeping the rotas met a fault.")
                self._stop.wait(RETRY_SECONDS)


def _file_state(role: DutyRole) -> object:
    if role.settings.is_address or role.settings.uploaded:
        return None
    try:
        status = Path(role.settings.calendar).stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
