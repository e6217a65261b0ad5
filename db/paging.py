"""Pages that cost the same however deep they lie: each begins after the last row of the one before."""

import base64
import json
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from namedial.db.errors import DirectoryError

LARGEST_PAGE = 1_000

T = TypeVar("T")


@dataclass(frozen=True)
class Page(Generic[T]):
    items: list[T]
    next: str | None = None  # pass it as `after` for the next page; it is safe in a URL


def page_size(limit: int) -> int:
    return max(1, min(limit, LARGEST_PAGE))


def page_of(items: list[T], after: str | None, limit: int) -> Page[T]:
    """Of a list that is at hand."""
    end = (start := read_cursor(after, int)[0] if after else 0) + page_size(limit)
    return Page(items[start:end], write_cursor(end) if end < len(items) else None)


def write_cursor(*position: object) -> str:
    return base64.urlsafe_b64encode(json.dumps(position).encode()).decode()


def read_cursor(cursor: str, *types: type) -> list[Any]:
    try:
        position = json.loads(base64.urlsafe_b64decode(cursor))
    except (ValueError, RecursionError):
        position = None
    if isinstance(position, list) and tuple(map(type, position)) == types and all(map(_storable, position)):
        return position
    raise DirectoryError("This is not the address of a page. Start again from the first page.")


def _storable(value: object) -> bool:
    if isinstance(value, int):
        return 0 <= value < 2**31
    return not isinstance(value, str) or value.isprintable()
