"""Decides which of a source's new entries are which of its stored listings."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from rapidfuzz.distance import OSA

from namedial.db.folding import fold
from namedial.db.listings.edits import carried_over
from namedial.db.listings.listing import Listing
from namedial.db.listings.renaming import is_new_name, sound_fields
from namedial.db.rows import Stored

# What makes an entry the same person, surest first. A source's key alone does not, as it may be a row
# number, and neither does a number, which passes from one person to the next.
_IDENTITIES: tuple[Callable[[Listing, str], Hashable], ...] = (
    lambda each, key: key and (key, fold(each.surname), fold(each.given)),
    lambda each, key: (fold(each.surname), fold(each.given), each.number, each.department, each.city),
    lambda each, key: each.number and (fold(each.name), each.number),
    lambda each, key: (fold(each.surname), fold(each.given), each.department, each.city),
    lambda each, key: key and each.given and (key, fold(each.given)),
    lambda each, key: (fold(each.surname), fold(each.given), each.department),
    lambda each, key: (fold(each.surname), fold(each.given)),
    lambda each, key: key and (key, fold(each.surname)),
)
# A number and one of the two names will do only if the other is merely corrected or completed.
_PARTIAL_IDENTITIES: tuple[Callable[[Listing, str], Hashable], ...] = (
    lambda each, key: each.number and (each.number, fold(each.given)),
    lambda each, key: each.number and (each.number, fold(each.surname)),
)


@dataclass
class Matches:
    unchanged: int = 0
    pairs: list[tuple[Stored, int]] = field(default_factory=list)  # with the index of the entry
    new: list[int] = field(default_factory=list)
    gone: list[Stored] = field(default_factory=list)


def match(stored: Iterable[Stored], entries: Sequence[Listing], keys: Sequence[str]) -> Matches:
    matches = _match_unchanged(stored, entries, keys)
    for identity in (*_IDENTITIES, *_PARTIAL_IDENTITIES):
        if not (matches.gone and matches.new):
            break
        waiting: dict[Hashable, deque[Stored]] = defaultdict(deque)
        for old in sorted(matches.gone, key=lambda old: old.retired):
            waiting[identity(old.imported(), old.key) or None].append(old)
        unmatched = []
        for index in matches.new:
            same = identity(entries[index], keys[index])
            if (
                same
                and waiting.get(same)
                and (identity in _IDENTITIES or _is_respelled(waiting[same][0].imported(), entries[index]))
            ):
                matches.pairs.append((waiting[same].popleft(), index))
            else:
                unmatched.append(index)
        matches.new, matches.gone = unmatched, [old for group in waiting.values() for old in group]
    return matches


def _is_respelled(old: Listing, new: Listing) -> bool:
    """Schmidt to Schmitt, Meyer to Meyer-Li or to Li born Meyer, and A. or Rob to a whole given name."""
    (last, first), (new_last, new_first) = map(fold, old[:2]), map(fold, new[:2])
    words, new_words = set(last.split()), set(new_last.split())
    is_same_surname = words <= new_words or new_words <= words or last in map(fold, new.aliases)
    is_same_given = first.startswith(new_first) or new_first.startswith(first)
    return (is_same_surname or _is_slip(last, new_last)) and (is_same_given or _is_slip(first, new_first))


def _is_slip(before: str, after: str) -> bool:
    return max(len(before), len(after)) > 4 and OSA.distance(before, after) <= 1


def _match_unchanged(stored: Iterable[Stored], entries: Sequence[Listing], keys: Sequence[str]) -> Matches:
    """Nearly all of a large directory ends here, without ever being held in memory twice."""
    matches = Matches()
    taken = bytearray(len(entries))
    positions: dict[tuple[Any, ...], int] = {}
    for old in stored:
        if not positions and not matches.unchanged:
            positions = dict(zip(reversed(entries), reversed(range(len(entries))), strict=True))
        index = positions.get((*old.imported()[:-2], "", 0))
        if index is None or taken[index] or keys[index] != old.key or old.retired:
            matches.gone.append(old)
        else:
            taken[index] = True
            matches.unchanged += 1
    matches.new = [index for index, is_taken in enumerate(taken) if not is_taken]
    return matches


def merge(old: Stored, entry: Listing, key: str) -> tuple[Stored, list[str]]:
    """The new entry with the old listing's id and edits, and the edits that had to go with its old name."""
    renamed = [part for part in ("surname", "given") if _is_renamed(old, entry, part)]
    obsolete = sound_fields(renamed)
    edits = {name: getattr(old.listing, name) for name in old.overridden if name not in obsolete}
    edits = carried_over(old.imported(), edits, entry)
    listing = entry._replace(id=old.listing.id, identity=old.listing.identity, **edits)
    merged = Stored(listing, key, {name: getattr(entry, name) for name in edits})
    return merged, [name for name in obsolete if name in old.overridden]


def _is_renamed(old: Stored, entry: Listing, part: str) -> bool:
    return part not in old.overridden and is_new_name(getattr(old.listing, part), getattr(entry, part))
