"""Writes listings as JSON, CSV or vCard, each of which `import` reads back the same."""

import csv
import json
import re
from collections.abc import Iterable
from enum import StrEnum
from typing import Any, TextIO

from namedial.db.importing.readers import exported
from namedial.db.listings.fields import FIELDS, plain_values
from namedial.db.listings.listing import Listing

_DEFAULTS = plain_values(Listing(""))
_IN_VCARD = ("surname", "given", "number", "department", "city")
_VCARD_LINE_BYTES = 75


class Format(StrEnum):
    JSON = "json"
    CSV = "csv"
    VCF = "vcf"


def export(listings: Iterable[Listing], form: Format, output: TextIO) -> None:
    """`output` must encode as UTF-8 and leave line ends alone."""
    {Format.JSON: _write_json, Format.CSV: _write_csv, Format.VCF: _write_vcards}[form](listings, output)


def _set_fields(listing: Listing) -> dict[str, Any]:
    """The fields that say something. The number is there even where it is null."""
    values = plain_values(listing)
    return {name: values[name] for name in FIELDS if values[name] != _DEFAULTS[name] or name == "number"}


def _write_json(listings: Iterable[Listing], output: TextIO) -> None:
    output.write(f'{{"version": {exported.VERSION}, "listings": [')
    separator = "\n  "
    for listing in listings:
        output.write(separator + json.dumps(_set_fields(listing) | {"id": listing.id}, ensure_ascii=False))
        separator = ",\n  "
    output.write("\n]}\n")


def _write_csv(listings: Iterable[Listing], output: TextIO) -> None:
    output.write("\ufeff")  # without it, Excel reads UTF-8 as Windows-1252
    writer = csv.writer(output)
    writer.writerow(exported.CSV_HEADER)
    for listing in listings:
        fields = _set_fields(listing)
        writer.writerow([listing.id, *(_cell(fields.get(name)) for name in FIELDS)])


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case dict():
            return exported.as_text(exported.join_list(f"{label}={each}" for label, each in value.items()))
        case tuple():
            return exported.as_text(exported.join_list(value))
    return exported.as_text(str(value))


def _write_vcards(listings: Iterable[Listing], output: TextIO) -> None:
    for listing in listings:
        rest = {name: value for name, value in _set_fields(listing).items() if name not in _IN_VCARD}
        ours = json.dumps({"version": exported.VERSION} | rest, ensure_ascii=False)
        lines = (
            "BEGIN:VCARD",
            "VERSION:3.0",
            f"UID:namedial-{listing.id}",
            f"N:{_escaped(listing.surname)};{_escaped(listing.given)};;;",
            f"FN:{_escaped(listing.name)}",
            listing.number and f"TEL;TYPE=WORK,VOICE:{_escaped(listing.number)}",
            listing.department and f"ORG:;{_escaped(listing.department)}",
            listing.city and f"ADR;TYPE=WORK:;;;{_escaped(listing.city)};;;",
            f"{exported.VCARD_PROPERTY}:{_escaped(ours)}",
            "END:VCARD",
        )
        output.writelines(_folded(line) for line in lines if line)


def _escaped(text: str) -> str:
    return re.sub(r"[\\,;]", r"\\\g<0>", text)


def _folded(line: str) -> str:
    pieces = []
    while len(encoded := line.encode()) > _VCARD_LINE_BYTES:
        # Spaces go to the next line, as editors and mail strip them from the end of this one.
        pieces.append(encoded[:_VCARD_LINE_BYTES].decode(errors="ignore").rstrip(" "))
        line = " " + line[len(pieces[-1]) :]
    return "\r\n".join([*pieces, line, ""])
