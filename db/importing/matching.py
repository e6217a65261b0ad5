"""Decides which of a source's new entries are which of its stored listings."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from rapidfuzz.distance import OSA

from namedial.db.folding import fold
from namedial.db.importing.readers.reading import SourceReading
from namedial.db.listings.edits import carried_over
from namedial.db.listings.listing import Listing
from namedial.db.listings.renaming import is_new_name, sound_fields
from namedial.db.rows import Stored

_FEW_PEOPLE = 3  # who may all have been followed by namesakes; more were given new keys
_MOST_ALIKE = 20  # stored listings that are tried for one entry
_NO_ONE: deque[Stored] = deque()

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
class Pairing:
    unchanged: int = 0
    pairs: list[tuple[Stored, int]] = field(default_factory=list)  # with the index of the entry
    new: list[int] = field(default_factory=list)
    gone: list[Stored] = field(default_factory=list)


def match(stored: Iterable[Stored], reading: SourceReading) -> Pairing:
    entries, keys = reading.listings, reading.keys
    matches = _match_unchanged(stored, entries, keys)
    keys_decide = bool(matches.gone and matches.new) and _do_keys_decide(matches, reading)
    for identity in (*_IDENTITIES, *_PARTIAL_IDENTITIES):
        if not (matches.gone and matches.new):
            break
        waiting: dict[Hashable, deque[Stored]] = defaultdict(deque)
        for old in sorted(matches.gone, key=lambda old: old.retired):
            waiting[identity(old.imported(), _bare(old.key)) or None].append(old)
        unmatched = []
        for index in matches.new:
            entry, key = entries[index], _bare(keys[index])
            alike = waiting.get(same, _NO_ONE) if (same := identity(entry, key)) else _NO_ONE
            for old in islice(alike, _MOST_ALIKE):
                is_another = keys_decide and key and old.key and key != _bare(old.key)
                if not is_another and (identity in _IDENTITIES or _is_respelled(old.imported(), entry)):
                    alike.remove(old)
                    matches.pairs.append((old, index))
                    break
            else:
                unmatched.append(index)
        matches.new, matches.gone = unmatched, [old for group in waiting.values() for old in group]
    return matches


def _bare(key: str) -> str:
    """Without what a spreadsheet drops or adds: 00123 and 123.0 are 123."""
    return key.removesuffix(".0").lstrip("0").casefold() or key


def _do_keys_decide(matches: Pairing, reading: SourceReading) -> bool:
    """Whether another key is another person. It is not where keys count the rows, or were all given anew."""
    old_keys = defaultdict(set)
    for old in matches.gone:
        if old.key and not old.retired:
            old_keys[old.imported().name].add(_bare(old.key))
    namesakes = [at for at in matches.new if reading.keys[at] and reading.listings[at].name in old_keys]
    changed = sum(_bare(reading.keys[at]) not in old_keys[reading.listings[at].name] for at in namesakes)
    kept = matches.unchanged + len(namesakes) - changed
    if reading.has_lasting_keys:
        return kept > 0 or changed <= _FEW_PEOPLE
    counts_rows = all(key == str(count) for count, key in enumerate(reading.keys, 1))
    return not counts_rows and kept >= 4 * changed


def _is_respelled(old: Listing, new: Listing) -> bool:
    """Schmidt to Schmitt, Meyer to Meyer-Li or to Li born Meyer, and A. or Rob to a whole given name."""
    (last, first), (new_last, new_first) = map(fold, old[:2]), map(fold, new[:2])
    words, new_words = set(last.split()), set(new_last.split())
    is_same_surname = words <= new_words or new_words <= words or last in map(fold, new.aliases)
    is_same_given = first.startswith(new_first) or new_first.startswith(first)
    return (is_same_surname or _is_slip(last, new_last)) and (is_same_given or _is_slip(first, new_first))


def _is_slip(before: str, after: str) -> bool:
    return max(len(before), len(after)) > 4 and OSA.distance(before, after) <= 1


def _match_unchanged(stored: Iterable[Stored], entries: Sequence[Listing], keys: Sequence[str]) -> Pairing:
    """Nearly all of a large directory ends here, without ever being held in memory twice."""
    matches = Pairing()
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
