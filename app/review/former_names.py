"""What a listing was called when a call was made."""

from datetime import datetime

from namedial.db.listings.history import History
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.db.paging import LARGEST_PAGE


class FormerNames:
    def __init__(self, store: Store, listing: Listing, since: datetime) -> None:
        history = History(store)
        later = (each for each in history.page(listing.id, limit=LARGEST_PAGE).items if each.time > since)
        self._listing = listing
        self._before = [(change.time, history.transition(change.id, listing.id).old) for change in later]

    def at(self, time: datetime) -> Listing:
        """The listing as it was then, as far as the history tells."""
        earlier = (old for changed, old in reversed(self._before) if old and changed > time)
        return next(earlier, self._listing)
