"""Excel workbooks (xlsx): the cells as they are shown."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import openpyxl
from openpyxl.utils import get_column_letter, range_boundaries

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.importing.advice import ImportOption
from namedial.db.importing.readers.cell_format import shown
from namedial.db.importing.readers.columns import HEADER_ROWS, Layout, find_layout
from namedial.db.importing.readers.hiding import UNCOMPUTED
from namedial.db.importing.readers.markup import MarkupError, walk
from namedial.db.importing.readers.reading import ReadOptions, SourceReading
from namedial.db.importing.readers.sections import Row
from namedial.db.importing.readers.table import no_header_error, read_table

SHEET_ROWS = 1 << 20  # Excel's own limit
_TOO_LARGE = f"the sheet is too large: the limit is {SHEET_ROWS:,} rows and {limits.COLUMNS:,} columns."
_MOST_PARTS = 10_000
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")

_HIDDEN = ("hidden rows", "The workbook hides these rows, or filters them out")
_STRUCK = ("struck rows", "These rows are struck through")
_STRICT = "http://purl.oclc.org/ooxml/spreadsheetml/main"


class _Marks(NamedTuple):
    """What openpyxl leaves out when it streams a sheet."""

    merges: dict[int, list[tuple[int, int]]]  # a row -> the column and last row of each that begins in it
    doubted: dict[int, tuple[str, str]]  # the rows that may be meant to be hidden, as `MarkedRows`
    formulas: set[str]  # the cells that have one, unless it has given a text


def read_workbook(data: bytes, reading: SourceReading, options: ReadOptions) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that we do not read
            marks = _inspect(data, reading)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            _read_sheets(book, marks, reading, options)
    except DirectoryError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to raise
        cause = str(error).partition("\n")[0][:100]
        raise reading.error(
            None, f"this is not a readable xlsx workbook ({cause}). Save it as xlsx or CSV."
        ) from error


def _inspect(data: bytes, reading: SourceReading) -> dict[str, _Marks]:
    """Refuse a bomb before anything is built from it. On the way, find merged cells and hidden rows."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)  # zipfile unpacks no more than is declared
        if (
            size > min(limits.FILE_BYTES, limits.MIB + len(data) * limits.PACKING_RATIO)
            or len(parts) > _MOST_PARTS
        ):
            raise reading.error(
                None,
                f"it unpacks to {size // limits.MIB:,} MiB in {len(parts):,} parts, which is too large: "
                f"the limit is {limits.FILE_BYTES // limits.MIB} MiB, "
                f"and {limits.PACKING_RATIO} times the file's own size.",
            )
        names = [part.filename for part in parts if part.filename.endswith((".xml", ".rels"))]
        return {name: _marks(archive, name, reading) for name in names}


def _marks(archive: zipfile.ZipFile, name: str, reading: SourceReading) -> _Marks:
    marks = _Marks({}, {}, set())
    cell: Mapping[str, str] = {}

    def opened(element: str, attributes: Mapping[str, str], line: int) -> None:
        nonlocal cell
        if (tag := element.rpartition(":")[2]) in ("c", "v"):
            cell = attributes
            return
        if tag == "f" and cell.get("t") != "str":
            marks.formulas.add(cell.get("r", ""))
        if element.endswith("row") and float(attributes.get("r", 0)) > SHEET_ROWS:
            raise MarkupError(line, _TOO_LARGE)
        if element.endswith("row") and attributes.get("hidden") in ("1", "true"):
            marks.doubted[int(attributes.get("r", 0))] = _HIDDEN
        if element.endswith("workbook") and _STRICT in attributes.values():
            raise reading.error(None, "this is a Strict Open XML workbook. Save it as Excel Workbook (xlsx).")
        if element.endswith("mergeCell"):
            column, top, _, bottom = range_boundaries(attributes["ref"])
            marks.merges.setdefault(top, []).append((column - 1, bottom))

    try:
        with archive.open(name) as part:
            walk(part, opened)
    except MarkupError as error:
        raise reading.error(name, str(error)) from None
    return marks


def _read_sheets(
    book: Any, marks: Mapping[str, _Marks], reading: SourceReading, options: ReadOptions
) -> None:
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if options.sheet:
        sheets = [sheet for sheet in book.worksheets if sheet.title.casefold() == options.sheet.casefold()]
        if not sheets:
            raise reading.error(
                None,
                f"it has no sheet {options.sheet!r}, only {', '.join(book.sheetnames)}. Choose one with",
                ImportOption("sheet"),
            )
    tables: dict[str, tuple[Layout, list[Row], Iterator[Row]]] = {}
    seen: list[Row] = []
    for sheet in sheets:
        rows = _rows(sheet, marks[sheet._worksheet_path], reading)
        first_rows = list(islice(rows, HEADER_ROWS * 2))
        seen += first_rows
        if layout := find_layout(first_rows[:HEADER_ROWS], options.columns):
            tables[sheet.title] = (layout, first_rows, rows)
    tables = {title: table for title, table in tables.items() if table[0].has_numbers} or tables
    if not tables:
        raise no_header_error(seen, reading, list(options.columns.values()))
    if len(book.sheetnames) > 1:
        titles = ", ".join(map(repr, tables))
        reading.remark(
            f"Of {len(book.sheetnames)} sheets, read {titles}. Choose one with", ImportOption("sheet")
        )
    reading.sheets = book.sheetnames
    for title, (layout, first_rows, rest) in tables.items():
        reading.begin_sheet(f"sheet {title!r}, row" if len(book.sheetnames) > 1 else "row")
        width = max(
            len(layout.header), 1 + max(each.index for role in layout.roles.values() for each in role)
        )
        below = islice(enumerate(chain(first_rows, rest), 1), layout.start, None)
        full = ((place, row + [""] * (width - len(row))) for place, row in below if row)
        read_table(layout, full, reading, options.columns, marked=marks[book[title]._worksheet_path].doubted)
    reading.settle()
    if not reading.imported + reading.skipped:
        raise reading.error(None, "it has a header row and no entries below it.")


def _rows(sheet: Any, marks: _Marks, reading: SourceReading) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare them wrongly
    spans: dict[
        int, tuple[str, int]
    ] = {}  # a column -> the text of the merge that covers it, and its last row
    has_strikes = any(font.strike for font in sheet.parent._fonts)
    for place, cells in enumerate(sheet.iter_rows(), 1):
        if place > SHEET_ROWS or (len(cells) > limits.COLUMNS and cells[-1].value is not None):
            raise reading.error(place, _TOO_LARGE)
        row = ["" if cell.value is None else _text(cell) for cell in cells[: limits.COLUMNS]]
        for at in (at for at, text in enumerate(row) if not text) if marks.formulas else ():
            row[at] = UNCOMPUTED if f"{get_column_letter(at + 1)}{place}" in marks.formulas else ""
        if has_strikes and _is_struck(cells):
            marks.doubted.setdefault(place, _STRUCK)
        while row and not row[-1]:
            row.pop()
        spans = {column: span for column, span in spans.items() if span[1] >= place}
        for column, (text, _) in spans.items() if row else ():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        spans |= {
            column: (row[column], last) for column, last in marks.merges.get(place, ()) if column < len(row)
        }
        yield row


def _is_struck(cells: Sequence[Any]) -> bool:
    struck = [bool(cell.font.strike) for cell in cells[: limits.COLUMNS] if cell.value is not None]
    return any(struck) and sum(struck) * 2 >= len(struck)


def _text(cell: Any) -> str:
    if isinstance(cell.value, str):
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), cell.value)
    if type(cell.value) in (int, float):
        return shown(cell.value, cell.number_format)
    return str(cell.value)
