"""Finds the names that callers reached only after a wrong guess, without anyone marking a call."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

from namedial.db.calls.log import CallLog, Confusion
from namedial.db.calls.record import CallRecord
from namedial.db.errors import StoreUnavailable

RECENT_CALLS = 2000
SHOWN = 25
REFRESH_SECONDS = 60.0
PAGE = 100

log = logging.getLogger(__name__)


class Review:
    """Reading calls is too slow for a page, so it is done beside them."""

    def __init__(self, calls: CallLog) -> None:
        self.wrong_guesses: list[Confusion] = []  # `reached` is the listing that was offered by mistake
        self._calls = calls
        self._ids: dict[tuple[str, str], list[int]] = {}
        self._newest: list[CallRecord] = []

    def keep_fresh(self) -> None:
        while True:
            try:
                self.refresh()
            except StoreUnavailable:
                log.debug("The review of calls waits for the database.")
            time.sleep(REFRESH_SECONDS)

    def refresh(self, force: bool = False) -> None:
        """Without `force`, only if there is a new call."""
        if (newest := self._calls.page(limit=1).items) == self._newest and not force:
            return
        ids = defaultdict(list)
        names: dict[str, str] = {}  # the latest of each listing
        for call in islice(each_call(self._calls, failed=False), RECENT_CALLS):
            names.setdefault(call.listing_identity, call.listing_name)
            for offered, name in _wrong_guesses(call).items():
                names.setdefault(offered, name)
                ids[call.listing_identity, offered].append(call.id)
        worst = sorted(ids, key=lambda pair: -len(ids[pair]))[:SHOWN]
        self.wrong_guesses = [Confusion(a, names[a], b, names[b], len(ids[a, b])) for a, b in worst]
        self._ids, self._newest = dict(ids), newest

    def calls_of(self, reached: str, offered: str) -> list[int]:
        """The calls behind one of the wrong guesses, by the listings' identities."""
        return self._ids.get((reached, offered), [])


def each_call(calls: CallLog, **filters: Any) -> Iterator[CallRecord]:
    """The newest first."""
    page = calls.page(limit=PAGE, **filters)
    yield from page.items
    while page.next:
        page = calls.page(limit=PAGE, after=page.next, **filters)
        yield from page.items


def _wrong_guesses(call: CallRecord) -> dict[str, str]:
    offers = (turn for turn in call.turns if turn.decision in ("confirm", "connecting") and turn.candidates)
    offered = (turn.candidates[0] for turn in offers)
    reached = {call.listing_identity, call.listing_id} - {None}
    return {each.identity: each.name for each in offered if not reached & {each.identity, each.listing_id}}
