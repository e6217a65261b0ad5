"""Lines on which callers can reach no one."""

from collections.abc import Iterator, Sequence

from namedial.app.directory_check.finding import Finding, Severity
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing
from namedial.db.listings.scope import in_scope
from namedial.db.listings.store import Store


def empty(offered: Sequence[Listing], settings: Settings, store: Store | None) -> Iterator[Finding]:
    """Without a store the listings are of no known source, so an attendant's `sources` leave none out."""
    yield from _unreachable("The line", offered, settings, "Import listings, or offer a hidden one again.")
    for name, own in settings.attendants.items() if offered else ():
        ids = store.ids_of(own.sources) if store and own.sources else None
        listings = list(in_scope(offered, ids, own.departments, own.locations))
        remedy = f"Correct the sources, departments and locations of attendants.{name} in the settings."
        yield from _unreachable(f"The attendant {name}", listings, settings, remedy)


def _unreachable(
    line: str, listings: Sequence[Listing], settings: Settings, remedy: str
) -> Iterator[Finding]:
    if not listings:
        yield Finding(Severity.FAULT, "attendant", f"{line} has no listings.", remedy)
    elif not (settings.sip.has_inside_callers or any(each.public for each in listings)):
        text = f"{line} has listings only for inside callers, and no caller can be inside."
        remedy = "Say in the settings who is inside, or tick “Outside callers may ask for it”."
        yield Finding(Severity.FAULT, "attendant", text, remedy)
