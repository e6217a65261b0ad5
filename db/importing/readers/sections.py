"""Cuts a table into its parts: those below each header, and lists that stand side by side."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, pairwise, zip_longest

from namedial.db.folding import fold
from namedial.db.importing.readers.column_values import SAMPLE_ROWS
from namedial.db.importing.readers.columns import Layout, layout_of, locatable
from namedial.db.importing.readers.headers import read_header
from namedial.db.importing.readers.unknown_headers import has_number_header, unit_title

Row = list[str]
Numbered = tuple[int, Row]

# A quick test that spares most rows without a number the slow reading as a header.
_HINT = re.compile(r"name|person|employee|contact|staff|mitarbeiter|partner|kontakt|last|\bsn\b|\bcn\b")


def sections(
    layout: Layout, rows: Iterator[Numbered], by_hand: Mapping[str, str]
) -> Iterator[tuple[Layout, list[Numbered], int]]:
    """Runs of rows, each with its layout and the number of header rows that were passed on the way to it."""
    headers = 0
    while batch := list(islice(rows, SAMPLE_ROWS)):
        start, number = 0, layout.number_column
        unnumbered = [
            at
            for at, (_, row) in enumerate(batch)
            if row and (len(row) <= number or not row[number][-2:].isdigit())
        ]
        candidates = iter(unnumbered)
        while (at := next(candidates, None)) is not None:
            if later := _as_header(batch[at][1], layout, by_hand):
                yield layout, batch[start:at], headers
                if later.number_column != layout.number_column:
                    candidates = iter(range(at + 1, len(batch)))
                layout, start, headers = later, at + 1, 1
        yield layout, batch[start:], headers
        headers = 0


def _as_header(row: Row, layout: Layout, by_hand: Mapping[str, str]) -> Layout | None:
    titles = [cell.strip() for cell in row[: len(layout.header) + 100]]
    if layout.header and layout.title(layout.name_column) in titles:
        old = [title.strip() for title in layout.header]
        if all(new in ("", was) for new, was in zip_longest(titles, old, fillvalue="")):
            return (
                layout if sum(map(bool, titles)) > 1 or (not layout.has_numbers and len(old) == 1) else None
            )
    else:
        text, number = " ".join(titles)[:2000].lower(), titles[layout.number_column :][:1]
        if re.search(r"@|\d{3}", text) or not (_HINT.search(text) or has_number_header(number)):
            return None
    if sum(map(bool, titles)) < 2:
        return None
    # Where it leaves a title out, the column goes on as before.
    pairs = list(zip_longest(titles, layout.header, fillvalue=""))
    if all(not new or not was.strip() or new == was.strip() for new, was in pairs):
        titles = [new or was for new, was in pairs]
    later = layout_of(titles, 0, locatable(titles, {**layout.inferred, **by_hand}))
    if later is None and has_number_header(titles) and not re.search(r"\d", "".join(titles)):
        later = _with_names_as_before(titles, layout)
    if later is None or later.is_entry(row):
        return None
    return later if later.has_numbers or (not layout.has_numbers and len(later.roles) > 1) else None


def _with_names_as_before(titles: Row, layout: Layout) -> Layout | None:
    """For a header such as "Room, Ext" below one with "Name, Ext"."""
    title = "".join(titles[layout.name_column :][:1])
    is_unit = read_header(title) or unit_title([title]) or fold(title) in ("room", "rooms", "raum")
    return layout_of(titles, 0, {"name": title}) if is_unit and not has_number_header([title]) else None


class SideBySide:
    """Where a header repeats its titles to the right, each row holds several entries."""

    def __init__(self, layout: Layout, by_hand: Mapping[str, str]) -> None:
        self.layout, self.spans = layout, list[tuple[int, int]]()
        titles = [fold(title[:80]) for title in layout.header]
        first = next((at for at, title in enumerate(titles) if title and title in titles[at + 1 :]), None)
        if first is None:
            return
        starts = [at for at, title in enumerate(titles) if title == titles[first]]
        spans = list(pairwise([*starts, len(titles)]))
        width = min(end - start for start, end in spans)
        if len({" ".join(titles[start:end]).strip() for start, end in spans}) > 1:
            return
        block = layout_of(layout.header[: first + width], layout.start, {**layout.inferred, **by_hand})
        if block and block.has_numbers and min(block.name_column, block.number_column) >= first:
            self.layout = replace(block, titles=layout.titles, are_services=layout.are_services)
            self.spans = [(start, start + width) for start in starts]

    def entries(self, rows: list[Numbered]) -> list[Numbered]:
        if not self.spans:
            return rows
        shared = self.spans[0][0]  # columns on the left, which count for all
        return [
            (place, row[:shared] + block)
            for place, row in rows
            for block in [row[a:b] for a, b in self.spans if "".join(row[a:b]).strip()] or [[]]
        ]
