"""Choose the listings that belong to a part of the directory."""

from collections.abc import Iterable, Iterator

from namedial.app.engine.plan import Part
from namedial.db.listings.listing import Listing
from namedial.db.listings.scope import in_scope
from namedial.db.listings.store import Store


def within(part: Part, listings: Iterable[Listing], store: Store | None) -> Iterator[Listing]:
    """Listings that come from no store have no sources to be told apart by."""
    ids = store.ids_of(part.sources) if part.sources and store else None
    chosen = in_scope(listings, ids, part.departments, part.locations)
    return (each for each in chosen if each.public or not part.outside)
