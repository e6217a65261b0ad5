"""Listens to kept calls for names that callers say otherwise than the line expects."""

import io
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain, islice

import soundfile
from pydantic import BaseModel, Field

from namedial.app.console.labelling import naming_turns
from namedial.app.console.review import RECENT_CALLS, each_call
from namedial.app.server.errand import run_apart
from namedial.app.settings import Settings
from namedial.db.calls import CallLog
from namedial.db.errors import NotFound
from namedial.db.store import Store
from namedial.recognizer.hearing import Mode
from namedial.telephony.line import Samples

MAX_LISTINGS = 100  # those with the most recordings
MAX_RECORDINGS = 20  # of each


class Learned(BaseModel):
    listing_id: int
    name: str
    ipa: str = Field(description="To accept it, make it the listing's `surname_pronunciation`.")
    support: int = Field(description="The recordings that it fits better than what was expected.")
    recordings: int
    sample: tuple[int, int] = Field(description="The call and the turn of one of them.")


class Lesson(BaseModel):
    running: bool = False
    finished: datetime | None = None
    failure: str = ""
    proposals: list[Learned] = []


class Learner:
    """Nothing is stored: a proposal that is accepted becomes an edit of its listing."""

    def __init__(self, listings_url: str | None, calls_url: str | None, settings: Settings) -> None:
        self.lesson = Lesson()
        self._arguments = (listings_url, calls_url, settings)
        self._lock = threading.Lock()

    def start(self) -> None:
        with self._lock:
            if not self.lesson.running:
                self.lesson = Lesson(running=True)
                threading.Thread(target=self._learn, daemon=True).start()

    def _learn(self) -> None:
        lesson = Lesson(failure="It met a fault. Look at the server's log.")
        try:
            lesson = Lesson(proposals=run_apart(learn, *self._arguments), finished=datetime.now(UTC))
        except ValueError as error:
            lesson = Lesson(failure=str(error))
        finally:
            self.lesson = lesson


def learn(listings_url: str | None, calls_url: str | None, settings: Settings) -> list[Learned]:
    from namedial.recognizer.alignment.learning import MIN_RECORDINGS, propose

    proposals = []
    with Store.open(listings_url) as store, Store.open(calls_url) as call_store:
        calls = CallLog(call_store)
        spoken = sorted(_spoken_turns(calls).items(), key=lambda item: -len(item[1]))
        for listing_id, turns in spoken[:MAX_LISTINGS]:
            if len(turns) < MIN_RECORDINGS:
                break
            with suppress(NotFound):
                listing, recordings = store.get(listing_id), list(_recordings(calls, turns[:MAX_RECORDINGS]))
                known = (settings.language, listing.surname_pronunciation, settings.model, listing.given)
                if found := propose(listing.surname, recordings, *known):
                    counts = {"support": found.support, "recordings": found.recordings}
                    proposals.append(
                        Learned(
                            listing_id=listing.id, name=listing.name, ipa=found.ipa, sample=turns[0], **counts
                        )
                    )
    return proposals


def _spoken_turns(calls: CallLog) -> dict[int, list[tuple[int, int]]]:
    """For each listing, the calls and turns whose kept audio is known to hold its spoken surname."""
    turns = defaultdict(list)
    marked = islice(each_call(calls, marked=True), RECENT_CALLS)
    reached = islice(each_call(calls, marked=False, failed=False), RECENT_CALLS)
    for call in chain(marked, reached):
        listing_id = call.wanted_id if call.wanted_name else call.listing_id
        spoken = [index for index, _, mode in naming_turns(call) if mode is not Mode.SPELLED]
        if listing_id and spoken and spoken[0] in calls.turns_with_audio(call.id):
            turns[listing_id].append((call.id, spoken[0]))  # one a call, so that one caller is one vote
    return turns


def _recordings(calls: CallLog, turns: list[tuple[int, int]]) -> Iterator[Samples]:
    for call, turn in turns:
        if wav := calls.audio(call, turn):
            yield soundfile.read(io.BytesIO(wav), dtype="float32")[0]
