"""Decides which of a source's new entries are which of its stored listings."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from namedial.db.folding import fold
from namedial.db.listing import Listing
from namedial.db.renaming import is_new_name, sound_fields
from namedial.db.rows import Stored

# What makes an entry the same person, surest first. A source's key alone does not, as it may be a row
# number, and neither does a number, which passes from one person to the next.
_IDENTITIES: tuple[Callable[[Listing, str], Hashable], ...] = (
    lambda each, key: key and (key, fold(each.surname), fold(each.given)),
    lambda each, key: (fold(each.surname), fold(each.given), each.number, each.department, each.city),
    lambda each, key: each.number and (fold(each.surname), fold(each.given), each.number),
    lambda each, key: (fold(each.surname), fold(each.given), each.department, each.city),
    lambda each, key: key and each.given and (key, fold(each.given)),
    lambda each, key: (fold(each.surname), fold(each.given), each.department),
    lambda each, key: (fold(each.surname), fold(each.given)),
    lambda each, key: key and (key, fold(each.surname)),
    lambda each, key: each.number and each.given and (each.number, fold(each.given)),
    lambda each, key: each.number and (each.number, fold(each.surname), fold(each.given)[:1]),
)


@dataclass
class Matches:
    unchanged: int = 0
    pairs: list[tuple[Stored, int]] = field(default_factory=list)  # with the index of the entry
    new: list[int] = field(default_factory=list)
    gone: list[Stored] = field(default_factory=list)


def match(stored: Iterable[Stored], entries: Sequence[Listing], keys: Sequence[str]) -> Matches:
    matches = _match_unchanged(stored, entries, keys)
    for identity in _IDENTITIES:
        if not (matches.gone and matches.new):
            break
        waiting: dict[Hashable, deque[Stored]] = defaultdict(deque)
        for old in sorted(matches.gone, key=lambda old: old.retired):
            waiting[identity(old.imported(), old.key) or None].append(old)
        unmatched = []
        for index in matches.new:
            if (same := identity(entries[index], keys[index])) and waiting.get(same):
                matches.pairs.append((waiting[same].popleft(), index))
            else:
                unmatched.append(index)
        matches.new, matches.gone = unmatched, [old for group in waiting.values() for old in group]
    return matches


def _match_unchanged(stored: Iterable[Stored], entries: Sequence[Listing], keys: Sequence[str]) -> Matches:
    """Nearly all of a large directory ends here, without ever being held in memory twice."""
    matches = Matches()
    taken = bytearray(len(entries))
    positions: dict[tuple[Any, ...], int] = {}
    for old in stored:
        if not positions and not matches.unchanged:
            positions = dict(zip(reversed(entries), reversed(range(len(entries))), strict=True))
        index = positions.get((*old.imported()[:-1], 0))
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
    listing = entry._replace(id=old.listing.id, **edits)
    merged = Stored(listing, key, {name: getattr(entry, name) for name in edits})
    return merged, [name for name in obsolete if name in old.overridden]


def _is_renamed(old: Stored, entry: Listing, part: str) -> bool:
    return part not in old.overridden and is_new_name(getattr(old.listing, part), getattr(entry, part))
