"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from namedial.db import limits
from namedial.db.importing.readers.columns import HEADER_ROWS, Layout, find_layout
from namedial.db.importing.readers.reading import SourceReading
from namedial.db.importing.readers.sections import Row
from namedial.db.importing.readers.table import no_header_error, read_table
from namedial.db.importing.readers.text import HEAD_CHARACTERS, Text

SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)', re.IGNORECASE)

csv.field_size_limit(max(csv.field_size_limit(), limits.VALUE_CHARACTERS))


def read_delimited(text: Text, reading: SourceReading, by_hand: Mapping[str, str]) -> None:
    separator, first_rows, layout = sniff(text, by_hand)
    if max(map(len, first_rows), default=0) > limits.COLUMNS:
        raise reading.error(None, f"it has more than {limits.COLUMNS:,} columns, which is the limit.")
    if layout is None:
        raise no_header_error(first_rows, reading, list(by_hand.values()))
    read_table(layout, _rows(text, separator, layout, reading), reading, by_hand, separator)
    reading.settle()
    if reading.imported + reading.skipped == len(layout.titles):
        raise reading.error(
            None, "it has a header row and no entries below it. Was an empty folder exported?"
        )


def sniff(text: Text, by_hand: Mapping[str, str]) -> tuple[str, list[Row], Layout | None]:
    """The separator under which the first rows make most sense, those rows, and their layout."""
    declared = _SEPARATOR_LINE.match(text.head)
    lines = [line[:HEAD_CHARACTERS] for line in islice(text.lines(), HEADER_ROWS * 2)]
    trials = []
    for separator in dict.fromkeys((declared[1] if declared and declared[1] != '"' else "") + SEPARATORS):
        # Line by line, so that a stray quote in a title cannot swallow the header. Then as records,
        # for a header whose cells hold line breaks.
        for rows in (_each_line(lines, separator), _records(lines, separator)):
            narrow = [row[: limits.COLUMNS] for row in rows[:HEADER_ROWS]]
            trials.append((separator, rows, find_layout(narrow, by_hand)))
    return max(trials, key=lambda trial: _sense(*trial[1:]))


def _sense(rows: list[Row], layout: Layout | None) -> tuple[int, int]:
    if layout and layout.header:
        return len(layout.roles), len(layout.header)
    return len(layout.roles) if layout else 0, sum(map(len, rows))


def _records(lines: Iterable[str], separator: str) -> list[Row]:
    """A row for each line: a record is followed by empty rows for the further lines that it takes."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    rows: list[Row] = []
    try:
        for row in reader:
            rows += [[]] * (reader.line_num - len(rows) - 1) + [row]
    except csv.Error:
        return rows
    return rows


def _each_line(lines: Iterable[str], separator: str) -> list[Row]:
    return [next(iter(_records([line], separator)), []) for line in lines]


def _rows(text: Text, separator: str, layout: Layout, reading: SourceReading) -> Iterator[tuple[int, Row]]:
    """The rows from the layout's start on, each numbered by the line on which it begins."""
    # Strict reading finds open quotation marks, but would also refuse spaces after a closed one.
    padded = re.compile(
        r'((?:^|{0}) *+"(?:[^"]++|"")*+") *+(?={0}|$)'.format(re.escape(separator)), re.MULTILINE
    )
    lines = islice(
        text.lines(lambda block: padded.sub(r"\1", block) if '" ' in block else block), layout.start, None
    )
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    width = len(layout.header) or limits.COLUMNS
    one_line = [
        each.index
        for role in ("surname", "name", "given", "department")
        for each in layout.roles.get(role, ())
    ]
    place = first = layout.start + 1
    try:
        for row in reader:
            following = first + reader.line_num
            if following > place + 1 and any(_swallowed_rows(row, at, separator, width) for at in one_line):
                raise csv.Error
            yield place, row
            place = following
            if place > limits.ROWS * 4:
                raise reading.error(None, f"it has more than {limits.ROWS:,} rows, which is the limit.")
    except csv.Error as error:
        if "limit" in str(error):
            raise reading.error(place, "a cell is too long, or a quotation mark is not closed.") from None
        raise reading.error(place, 'a quotation mark (") is not closed, or the file is cut off.') from None


def _swallowed_rows(row: Row, index: int, separator: str, width: int) -> bool:
    """Between a stray quotation mark and the next in its column lies a whole row's worth of separators."""
    return index < len(row) and "\n" in row[index] and row[index].count(separator) >= width - 1
