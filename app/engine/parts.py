"""Choose the listings that belong to a part of the directory."""

from collections.abc import Iterable, Iterator
from functools import cache

from namedial.app.engine.plan import Part
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store


def within(part: Part, listings: Iterable[Listing], store: Store | None) -> Iterator[Listing]:
    """Listings that come from no store have no sources to be told apart by."""
    departments, locations = set(map(fold, part.departments)), set(map(fold, part.locations))
    ids, folded = store.ids_of(part.sources) if part.sources and store else None, cache(fold)
    for listing in listings:
        # A department's own listing belongs to it.
        names = (listing.department, listing.surname if listing.service else "")
        if (
            (listing.public or not part.outside)
            and (ids is None or listing.id in ids)
            and (not departments or not departments.isdisjoint(map(folded, names)))
            and (not locations or not locations.isdisjoint(map(folded, (listing.site, listing.city))))
        ):
            yield listing
