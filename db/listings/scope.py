"""Which listings belong to an attendant that has only some."""

from collections.abc import Container, Iterable, Iterator
from functools import cache

from namedial.db.folding import fold
from namedial.db.listings.listing import Listing


def in_scope(
    listings: Iterable[Listing],
    ids: Container[int] | None,
    departments: Iterable[str],
    locations: Iterable[str],
) -> Iterator[Listing]:
    """`ids` are those of its sources. None, and no departments or locations, leave no one out."""
    departments, locations, folded = set(map(fold, departments)), set(map(fold, locations)), cache(fold)
    for listing in listings:
        # A department's own listing belongs to it.
        names = (listing.department, listing.surname if listing.service else "")
        if (
            (ids is None or listing.id in ids)
            and (not departments or not departments.isdisjoint(map(folded, names)))
            and (not locations or not locations.isdisjoint(map(folded, (listing.site, listing.city))))
        ):
            yield listing
