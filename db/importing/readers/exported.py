"""Reads back our own exports, exactly."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.importing.readers.reading import Place, SourceReading
from namedial.db.importing.readers.text import Text
from namedial.db.listings.fields import FIELDS, plain_values, read_flag
from namedial.db.listings.listing import Listing

VERSION = 1
CSV_HEADER = ("id", *FIELDS)
VCARD_PROPERTY = "X-NAMEDIAL"  # holds, as JSON, the fields for which vCard has no place

_IN_EVERY_HEADER = set(CSV_HEADER[: CSV_HEADER.index("weight") + 1])  # older exports end there
_DEFAULTS = plain_values(Listing(""))
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]')
# Also after a semicolon, where a German spreadsheet would begin a new cell.
_TO_MARK = re.compile(r"""^(?=0\d|\d{12})|(^|;)(?=[ "]*[-+=@'＝＋－＠])""")
_MARKED = re.compile(r"(^|;)'")
_LIST_ITEM = re.compile(r"(?:[^|\\]|\\.)+")


def is_export(header: Sequence[str]) -> bool:
    return {title.strip().lower() for title in header} >= _IN_EVERY_HEADER


def as_text(cell: str) -> str:
    """With an apostrophe wherever a spreadsheet would compute a formula, or lose a number's digits."""
    return _TO_MARK.sub(r"\1'", cell)


def join_list(names: Iterable[str]) -> str:
    return "|".join(re.sub(r"[|\\]", r"\\\g<0>", name) for name in names)


def read_csv_rows(
    header: Sequence[str],
    rows: Iterable[tuple[int, list[str]]],
    reading: SourceReading,
    marked: Mapping[int, tuple[str, str]],
) -> None:
    titles = [title.strip().lower() for title in header]
    for place, row in rows:
        cells = {title: _MARKED.sub(r"\1", cell.strip()) for title, cell in zip(titles, row, strict=False)}
        if not any(cells.values()):
            continue
        try:
            fields = {name: _from_cell(name, cells[name]) for name in FIELDS if cells.get(name)}
        except DirectoryError as error:
            raise reading.error(place, str(error)) from None
        if place in marked and reading.hides(place, cells.get("surname", ""), *marked[place]):
            fields["hidden"] = True
        reading.add_exact(place, fields, cells.get("id", ""))


def read_json(text: Text, reading: SourceReading) -> None:
    document = load_json(text.whole(), None, reading)
    if not isinstance(document, dict) or not isinstance(document.get("listings"), list):
        raise reading.error(
            None, 'a directory in JSON is {"listings": [{"surname": ..., "number": ...}, ...]}.'
        )
    check_version(document, None, reading)
    reading.unit = "listing"
    for place, entry in enumerate(document["listings"], 1):
        if not isinstance(entry, dict):
            raise reading.error(place, 'it is not an object such as {"surname": ..., "number": ...}.')
        if type(entry.get("number")) is int:
            entry["number"] = str(entry["number"])
        fields = {name: entry[name] for name in FIELDS if entry.get(name) is not None}
        reading.add_exact(place, fields, str(entry.get("id") or ""))


def load_json(text: str, place: Place | None, reading: SourceReading) -> Any:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        first = text[token.start()]
        depth += (first in "[{") - (first in "]}")
        if depth > limits.NESTING:
            raise reading.error(
                place, f"the JSON is nested deeper than {limits.NESTING} levels, which is the limit."
            )
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise reading.error(
            place or f"line {error.lineno}", f"this is not valid JSON ({error.msg})."
        ) from None
    except ValueError:
        raise reading.error(place, "a number in the JSON is too long.") from None


def check_version(document: Mapping[str, Any], place: Place | None, reading: SourceReading) -> None:
    if document.get("version", VERSION) != VERSION:
        raise reading.error(place, "it was exported by a newer version of namedial. Upgrade to read it.")


def _split_list(cell: str) -> list[str]:
    return [re.sub(r"\\(.)", r"\1", item) for item in _LIST_ITEM.findall(cell)]


def _from_cell(field: str, cell: str) -> object:
    match _DEFAULTS[field]:
        case bool() as default:
            flag = read_flag(cell)
            return default if flag is None else flag
        case tuple():
            return _split_list(cell)
        case dict():
            return [item.split("=", 1) for item in _split_list(cell)]
        case float():
            try:
                return float(cell.replace(",", "."))
            except ValueError:
                raise DirectoryError(f"the weight {cell[:40]!r} is not a number.") from None
    return cell
