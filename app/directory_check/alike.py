"""Listings that are written differently, sound alike, and lead to different numbers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from namedial.app.directory_check.finding import Finding, Severity, ids, named
from namedial.app.directory_check.namesakes import TELL_APART, alike_in_answers
from namedial.app.directory_check.sounds import Sounds
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing

SHORT_PHONES = 4  # names below this are all within a phone of another
LONG_PHONES = 8  # from here on, two phones' difference is easily missed
_ROWS_AT_ONCE = 500


def services(listings: Sequence[Listing], sounds: Sounds) -> Iterator[Finding]:
    """Nobody spells a department, so its sound is all there is."""
    bearers: dict[str, list[Listing]] = defaultdict(list)
    for listing in listings:
        if listing.service:
            for way in _ways(listing, sounds):
                bearers[way].append(listing)
    ways = list(bearers)
    rivals: dict[Listing, dict[Listing, None]] = defaultdict(dict)
    for start in range(0, len(ways), _ROWS_AT_ONCE):
        some = ways[start : start + _ROWS_AT_ONCE]
        distances = process.cdist(some, ways, scorer=Levenshtein.distance, score_cutoff=2, dtype=np.uint8)
        for row, column in np.argwhere(distances <= 2):
            if _are_confusable(some[row], ways[column], distances[row, column]):
                for one, other in product(bearers[some[row]], bearers[ways[column]]):
                    if (
                        one.id < other.id
                        and _differ([one, other])
                        and not _have_own_names(one, other, sounds)
                    ):
                        rivals[one][other] = None
    told: dict[Listing, set[Listing]] = defaultdict(set)  # whom each has been named with
    for one in sorted(rivals, key=lambda each: each.id):
        if told[one].issuperset(group := [one, *rivals[one]]):
            continue
        for member in group:
            told[member].update(group)
        remedy = (
            "Give each a name under “Other surnames” that sounds unlike the others, such as Pediatric "
            "Intensive Care for PICU. Where two have the very same name, change it for one of them."
        )
        yield Finding(Severity.WARNING, "sounds_alike", f"{named(group)} sound alike.", remedy, ids(group))
    for way, group in _people_named_like(bearers, listings, sounds).items():
        if short := [each for each in bearers[way] if not any(" " in alias for alias in each.aliases)]:
            text = f"{named(short)} sounds like the surname of {named(group)}."
            remedy = "Give the department a name of several words under “Other surnames”."
            yield Finding(Severity.HINT, "sounds_alike", text, remedy, ids(short + group))


def people(listings: Sequence[Listing], sounds: Sounds) -> Iterator[Finding]:
    """Whole names that are the same in sound, or but for one phone, and that no question tells apart."""
    bearers: dict[tuple[str, str], list[Listing]] = defaultdict(list)
    for listing in listings:
        if not listing.service and (surnames := sounds.of_surname(listing)):
            bearers[surnames[0], sounds.of_given(listing)[0]].append(listing)
    for sharing in bearers.values():
        if len(sharing) > 1 and _differ(group := alike_in_answers(sharing)):
            yield Finding(
                Severity.WARNING, "sounds_alike", f"{named(group)} sound the same.", TELL_APART, ids(group)
            )
    for shared in (0, 1):
        sharers: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for name in bearers:
            sharers[name[shared]].append(name)
        for names in sharers.values():
            for near in _one_phone_apart(names, 1 - shared):
                if _differ(group := alike_in_answers([each for name in near for each in bearers[name]])):
                    text = f"{named(group)} differ in one sound."
                    yield Finding(Severity.HINT, "sounds_alike", text, TELL_APART, ids(group))


def _ways(service: Listing, sounds: Sounds) -> list[str]:
    others = (way for alias in service.aliases for way in sounds.of_phrase(alias))
    return list(dict.fromkeys((*sounds.of_surname(service), *others)))


def _have_own_names(one: Listing, other: Listing, sounds: Sounds) -> bool:
    """Whether they share no name, and each has a further one that is unlike all of the other's."""

    def is_own(alias: str, rival: Listing) -> bool:
        pairs = product(sounds.of_phrase(alias), _ways(rival, sounds))
        distances = ((mine, theirs, Levenshtein.distance(mine, theirs)) for mine, theirs in pairs)
        return not any(each[2] <= 2 and _are_confusable(*each) for each in distances)

    return set(_ways(one, sounds)).isdisjoint(_ways(other, sounds)) and all(
        any(is_own(alias, rival) for alias in each.aliases) for each, rival in ((one, other), (other, one))
    )


def _are_confusable(one: str, other: str, distance: int) -> bool:
    shorter, longer = sorted((one, other), key=len)
    # A turn's first sounds are often cut off or drowned, and then PICU is ICU.
    is_long_or_clipped = len(shorter) >= LONG_PHONES or longer.endswith(shorter)
    return not distance or (len(shorter) >= SHORT_PHONES and (distance == 1 or is_long_or_clipped))


def _differ(group: Sequence[Listing]) -> bool:
    """Namesakes are another check's, and people who share a telephone may be taken for each other."""
    return len({each.number for each in group}) > 1 and len({fold(each.name) for each in group}) > 1


def _people_named_like(
    services: dict[str, list[Listing]], listings: Sequence[Listing], sounds: Sounds
) -> dict[str, list[Listing]]:
    found = defaultdict(list)
    for listing in listings:
        for way in () if listing.service else sounds.of_surname(listing)[:1]:
            if way in services:
                found[way].append(listing)
    return found


def _one_phone_apart(names: Sequence[tuple[str, str]], part: int) -> list[tuple[tuple[str, str], ...]]:
    """By a blank in place of each phone and in each gap, so that no pairs are compared."""
    fitting = defaultdict(list)
    for name in names if len(names) > 1 else ():
        sound = name[part]
        for at in range(len(sound) + 1):
            for pattern in {f"{sound[:at]} {sound[at + 1 :]}", f"{sound[:at]} {sound[at:]}"}:
                fitting[pattern].append(name)
    return sorted({tuple(group) for group in fitting.values() if len(group) > 1})
