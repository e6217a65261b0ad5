"""The doctor's checks of what comes from elsewhere: the syncs, and the rotas."""

import time

from namedial.app.operations.checks import Diagnosis, age
from namedial.app.server.syncs import read_syncs
from namedial.app.settings.site import Settings
from namedial.db.listings.store import Store
from namedial.db.rotas.following import refresh
from namedial.db.rotas.store import Roles
from namedial.db.rotas.troubles import DAYS_AHEAD, look_ahead


def check_syncs(settings: Settings) -> Diagnosis:
    with Store.open(settings.db, create=False) as store:
        roles = Roles(store).all()
        syncs = read_syncs(store, settings, roles)
    names = {str(role.listing.id): f"the calendar of {role.listing.name}" for role in roles}
    ages, troubles = [], []
    for sync in syncs:
        name = names[sync.name] if sync.kind == "calendar" else sync.name
        ages.append(f"{name} {f'{age(sync.refreshed)} ago' if sync.refreshed else 'never'}")
        is_stale = sync.stale_at <= time.time()
        if sync.kind == "ldap" and (is_stale or sync.failure):
            state = "is stale" if is_stale else "has failed"
            troubles += [f"The sync of {name} {state}.", sync.failure, "`namedial sync` tries again now."]
    if not ages:
        return Diagnosis("skipped", "Nothing has been imported or synced.")
    text = " ".join([f"Last read: {', '.join(ages)}.", *filter(None, troubles)])
    return Diagnosis("warning" if troubles else "ok", text)


def check_roles(settings: Settings) -> Diagnosis:
    with Store.open(settings.db, create=False) as store:
        refresh(store, settings.hours.timezone)
        outlooks = look_ahead(store, settings.hours.timezone)
    if not outlooks:
        return Diagnosis("skipped", "There are no roles.")
    troubles = sorted(
        (each for outlook in outlooks for each in outlook.troubles), key=lambda each: not each.is_urgent
    )
    if not troubles:
        return Diagnosis("ok", f"Every role has someone on duty for the next {DAYS_AHEAD} days.")
    first, more = troubles[0], f" `namedial check` has {len(troubles) - 1} more." * (len(troubles) > 1)
    return Diagnosis("fault" if first.is_urgent else "warning", f"{first.text} {first.remedy}{more}")
