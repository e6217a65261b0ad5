"""What an import would do or has done: its summary, and all of its changes in pages on disk."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import BaseModel, Field

from namedial.app.console.listings.differences import Difference, compare
from namedial.db.importing.importer import Report
from namedial.db.listings.listing import Listing, frozen

PAGE_ROWS = 50

Kind = Literal["skipped", "doubted", "removed", "changed", "added"]
KINDS: tuple[Kind, ...] = get_args(Kind)

_OPTIONAL = slice(Listing._fields.index("announce"), -1)
_PLAIN = Listing("")[_OPTIONAL]


class ChangeLine(BaseModel):
    name: str
    detail: str
    fields: list[Difference] = Field(default=[], description="The old and the new values.")


class Changes(BaseModel):
    count: int
    first: list[ChangeLine] = Field(description=f"Up to {PAGE_ROWS} of them.")


class ImportReport(BaseModel):
    id: str
    source: str
    applied: bool = Field(description="False for a preview.")
    warning: str = Field(description="If set, the import needs `force`.")
    remarks: list[str]
    added: Changes
    changed: Changes
    removed: Changes
    skipped: Changes
    doubted: Changes
    unchanged: int


@dataclass(frozen=True)
class PagedChanges:
    """A line of JSON for each page, so that the console holds none of a large import in memory."""

    path: Path
    starts: dict[Kind, list[int]]  # where each page begins in the file
    counts: dict[Kind, int]
    digest: str

    def pages(self, kind: Kind) -> int:
        return len(self.starts[kind])

    def page(self, kind: Kind, number: int) -> list[ChangeLine]:
        """Counted from 1."""
        if not 1 <= number <= self.pages(kind):
            return []
        with self.path.open("rb") as file:
            file.seek(self.starts[kind][number - 1])
            return [_change(kind, row) for row in json.loads(file.readline())]


def write_pages(report: Report, path: Path) -> PagedChanges:
    starts: dict[Kind, list[int]] = {kind: [] for kind in KINDS}
    digest = hashlib.sha256()
    with path.open("wb") as file:
        for kind, line in _pages(report):
            starts[kind].append(file.tell())
            file.write(line)
            digest.update(kind.encode() + line)
    counts = {kind: len(_items(report, kind)) for kind in KINDS}
    counts["skipped"] = report.skipped
    return PagedChanges(path, starts, counts, digest.hexdigest())


def digest_of(report: Report) -> str:
    """The same for two reports only if their pages are."""
    digest = hashlib.sha256()
    for kind, line in _pages(report):
        digest.update(kind.encode() + line)
    return digest.hexdigest()


def _pages(report: Report) -> Iterator[tuple[Kind, bytes]]:
    for kind in KINDS:
        items = _items(report, kind)
        for start in range(0, len(items), PAGE_ROWS):
            rows = items[start : start + PAGE_ROWS]
            if kind in ("added", "removed"):
                rows = list(map(_row, rows))
            elif kind == "changed":
                rows = [(_row(old), _row(new)) for old, new in rows]
            yield kind, json.dumps(rows).encode() + b"\n"


def _items(report: Report, kind: Kind) -> Sequence[Any]:
    if kind in ("skipped", "doubted"):
        return [note for note in report.notes if note.skipped == (kind == "skipped")]
    return getattr(report, kind)


def _row(listing: Listing) -> tuple[Any, ...]:
    return listing[: _OPTIONAL.start] if listing[_OPTIONAL] == _PLAIN else listing


def _change(kind: Kind, row: list[Any]) -> ChangeLine:
    if kind in ("skipped", "doubted"):
        place, name, reason, _ = row
        return ChangeLine(name=name, detail=f"{place}: {reason}")
    if kind == "changed":
        change = compare(*(Listing(*frozen(each)) for each in row))
        return ChangeLine(name=change.name, detail=change.in_words(), fields=change.fields)
    listing = Listing(*frozen(row))
    change = compare(None, listing) if kind == "added" else compare(listing, None)
    parts = [listing.number or "no number", listing.department, listing.city, "hidden" * listing.hidden]
    return ChangeLine(name=change.name, detail=", ".join(filter(None, parts)), fields=change.fields)
