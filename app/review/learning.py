"""Listens to kept calls for names that callers say otherwise than the line expects."""

import io
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache, partial
from itertools import chain, islice
from typing import NamedTuple

import soundfile

from namedial.app.directory_check.sounds import Sounds
from namedial.app.review.former_names import FormerNames
from namedial.app.review.naming_turns import NamingTurn, heard_names, likeness, naming_turns
from namedial.app.review.wrong_guesses import RECENT_CALLS, each_call
from namedial.app.settings.site import Settings
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import CallRecord
from namedial.db.listings.listing import Listing
from namedial.db.listings.proposals import LessonSummary, Proposals, StoredProposal
from namedial.db.listings.renaming import is_new_name
from namedial.db.listings.store import Store
from namedial.recognizer.alignment.learning import MAX_CALLS, MIN_CALLS, Attempt, propose
from namedial.recognizer.hearing import Mode
from namedial.recognizer.lexicon.language import Phones, load_language

MAX_LISTINGS = 100  # those with the most calls in which the name was not understood
MAX_TURNS = 3  # of a call


class UsableCall(NamedTuple):
    call: CallRecord
    turns: list[NamingTurn]  # whose audio is kept, and may hold the spoken surname


def learn(settings: Settings) -> None:
    """Replace the stored proposals."""
    with Store.open(settings.db) as store:
        log = CallLog(store)
        asked = _calls_by_listing(log)
        usable = {listing: _usable(log, calls, listing) for listing, calls in asked.items()}
        enough = [listing for listing, calls in usable.items() if len(calls) >= MIN_CALLS]
        enough.sort(key=lambda listing: (-sum(map(_was_hard, usable[listing])), -len(usable[listing])))
        listed = cache(partial(_listed_sounds, store, settings.language))
        found = [
            _propose(log, each, usable[each], len(asked[each]), settings, listed)
            for each in enough[:MAX_LISTINGS]
        ]
        counts = (sum(map(len, each.values())) for each in (asked, usable))
        Proposals(store).replace(LessonSummary(datetime.now(UTC), *counts), filter(None, found))


def _calls_by_listing(log: CallLog) -> dict[Listing, list[CallRecord]]:
    """Calls from before a listing's proposal was dismissed would only bring it back."""
    by_id = defaultdict(list)
    marked = islice(each_call(log, marked=True, words=True), RECENT_CALLS)
    reached = islice(each_call(log, marked=False, failed=False, words=True), RECENT_CALLS)
    for call in chain(marked, reached):
        if call.asked_for is not None:
            by_id[call.asked_for].append(call)
    judged = Proposals(log.store).judged_calls()
    later = {
        listing: [call for call in by_id[listing.id] if call.id > judged.get(listing.identity, 0)]
        for listing in log.store.present(by_id).values()
    }
    return {listing: calls for listing, calls in later.items() if calls}


def _usable(log: CallLog, calls: list[CallRecord], listing: Listing) -> list[UsableCall]:
    """The hard ones first."""
    usable = []
    former = FormerNames(log.store, listing, min(call.started for call in calls))
    for call in calls:
        kept = log.turns_with_audio(call.id)
        found = _labelled(call, listing) if call.labels_checked else _likely(call, listing, former)
        if turns := [each for each in found if each.number in kept]:
            usable.append(UsableCall(call, turns[:MAX_TURNS]))
    return sorted(usable, key=_was_hard, reverse=True)


def _labelled(call: CallRecord, listing: Listing) -> list[NamingTurn]:
    """A person has said which turns hold the spoken surname, so there is no doubt of them."""
    return [
        NamingTurn(number, turn, Mode(label.saying), True, False, False, False, label.saying == "spoken")
        for number, (turn, label) in enumerate(zip(call.turns, call.labels, strict=True))
        if label.saying in ("spoken", "both") and not is_new_name(label.surname, listing.surname)
    ]


def _likely(call: CallRecord, listing: Listing, former: FormerNames) -> list[NamingTurn]:
    """A turn that was taken for a command or a spelling may hold the spoken surname too."""
    if is_new_name(former.at(call.started).surname, listing.surname):
        return []

    def is_alias(each: NamingTurn) -> bool:
        own = likeness(each.turn, listing.surname)
        return each.fits and any(likeness(each.turn, alias) > own for alias in listing.aliases)

    turns = naming_turns(call, listing)
    return [each for each in turns if not (each.is_namesake or each.is_sentence or is_alias(each))]


def _was_hard(usable: UsableCall) -> bool:
    return usable.call.marked or not usable.turns[0].fits


def _listed_sounds(store: Store, language: str) -> set[Phones]:
    sounds = Sounds(load_language(language))
    ways = {way for listing in store.listings() if not listing.service for way in sounds.of_surname(listing)}
    return set(map(sounds.decoded, ways))


def _propose(
    log: CallLog,
    listing: Listing,
    usable: list[UsableCall],
    asked: int,
    settings: Settings,
    listed: Callable[[], set[Phones]],
) -> StoredProposal | None:
    # Callers may rightly say any of these, and none is a way to say the surname.
    own_names = [*listing.aliases, *listing.nicknames, listing.department]
    attempts: list[dict[int, Attempt]] = [{} for _ in usable[:MAX_CALLS]]
    for (call, turns), by_number in zip(usable, attempts, strict=False):
        for each in turns:
            if wav := log.audio(call.id, each.number):
                samples = soundfile.read(io.BytesIO(wav), dtype="float32")[0]
                others = _with_parts(heard_names(each.turn)) if each.doubtful else []
                heard_as = [*others, *own_names]
                by_number[each.number] = Attempt(samples, heard_as, each.replaced, each.letters_in_doubt)
    known = (listing.surname_pronunciation, *listing.other_surname_pronunciations)
    recordings = [list(each.values()) for each in attempts]
    doubtful = sum(any(each.doubtful for each in turns) for _, turns in usable) > len(usable) / 2
    found = propose(
        listing.surname,
        recordings,
        settings.language,
        known,
        settings.model,
        listing.given,
        listed() if doubtful else (),
    )
    if found is None:
        return None
    call_at, attempt_at = found.example
    sample = (usable[call_at].call.id, list(attempts[call_at])[attempt_at])
    counts = (found.support, found.recordings, asked)
    return StoredProposal(listing.id, found.ipa, listing.surname, *counts, *sample, listing.identity)


def _with_parts(names: list[str]) -> list[str]:
    return [*names, *(name.partition(" ")[2] for name in names)]
