"""How old each thing is that comes from elsewhere: the LDAP sync, imported files and the roles' calendars."""

from collections.abc import Iterable
from math import inf
from typing import Literal, NamedTuple

from namedial.app.settings.site import Settings
from namedial.db.listings.fields import clean
from namedial.db.listings.store import Store
from namedial.db.rotas.role import HOUR, DutyRole


class Sync(NamedTuple):
    """Times are seconds since 1970."""

    kind: Literal["ldap", "import", "calendar"]
    name: str  # a source's, or the id of a role's listing
    refreshed: float | None
    stale_at: float
    failure: str  # of the last try


def read_syncs(store: Store, settings: Settings, roles: Iterable[DutyRole]) -> list[Sync]:
    syncs = {
        each.name: Sync(
            "import", each.name, each.refreshed.timestamp() if each.refreshed else None, inf, each.failure
        )
        for each in store.sources()
    }
    if ldap := settings.ldap:
        last = syncs.get(name := clean(ldap.source), Sync("ldap", name, None, inf, ""))
        stale_at = last.refreshed + ldap.stale_hours * HOUR if last.refreshed else -inf
        syncs[name] = last._replace(kind="ldap", stale_at=stale_at)
    calendars = (
        Sync("calendar", str(role.listing.id), role.refreshed, role.stale_at, role.failure)
        for role in roles
        if role.stale_at < inf
    )
    return [*syncs.values(), *calendars]
