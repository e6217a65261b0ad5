"""Reads a directory file of any format, with no database."""

import re
from pathlib import Path

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.importing.advice import ImportOption
from namedial.db.importing.readers.delimited import read_delimited, sniff
from namedial.db.importing.readers.exported import read_json
from namedial.db.importing.readers.freeswitch import read_freeswitch
from namedial.db.importing.readers.ldif import read_ldif
from namedial.db.importing.readers.phone_book import ENTRY_TAG, read_phone_book
from namedial.db.importing.readers.reading import Progress, ReadOptions, SourceReading, no_progress
from namedial.db.importing.readers.text import Text
from namedial.db.importing.readers.vcard import read_vcard
from namedial.db.importing.readers.voicemail import read_voicemail
from namedial.db.listings.fields import clean
from namedial.db.listings.listing import Listing

DEMO = Path(__file__).with_name("demo.csv")

_ZIP = b"PK\x03\x04"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file. Save it as xlsx or CSV, without a password",
    b"%PDF": "a PDF. Export the directory as CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"SQLite format 3": "a database. If it is a backup, use `namedial restore`",
}
# A format is known by how its text begins, since names and endings of files say little.
_FORMATS = (
    (re.compile(r"\s*+BEGIN *: *VCARD", re.IGNORECASE), read_vcard),
    (re.compile(r"\s*+<[!?\w](?!.*<user\b).*?" + ENTRY_TAG, re.DOTALL), read_phone_book),
    (re.compile(r"\s*+<[!?\w]"), read_freeswitch),
    (re.compile(r'\s*+(?:\{\s*+["}]|\[\s*+[\[{\]])'), read_json),
    (re.compile(r"(?:\s*+#.*+(?:\n .*+)*+)*+\s*+(?:version: *1\s|dn *:)", re.IGNORECASE), read_ldif),
    (
        re.compile(r"(?:.*+\n)*?[ \t]*+(?:\[[\w .-]+\][ \t]*+(?:[(;].*+)?\n|\w+ *=> *[^,\n]*+,)"),
        read_voicemail,
    ),
)
_ENDINGS = {
    ".vcf": read_vcard,
    ".ldif": read_ldif,
    ".ldf": read_ldif,
    ".conf": read_voicemail,
    ".json": read_json,
}
_COUNTED = re.compile(r"(.*?)[\t,;]\s*(\d{1,15})\s*")
_COUNTS_HEADER = re.compile(r"[^\t,;]*[\t,;] *(count|weight|frequency|anzahl)", re.IGNORECASE)
_LIST_HEADERS = ("name", "names", "surname", "surnames", "lastname", "last name", "nachname", "family name")


def read_file(
    path: Path, options: ReadOptions | None = None, progress: Progress = no_progress
) -> SourceReading:
    """The listings of a file, not yet numbered, with notes on what was skipped. Raises if it has none,
    or may be hiding someone.
    """
    return _read(_load(path), path, options or ReadOptions(), progress)


def read_directory(path: Path, options: ReadOptions | None = None) -> list[Listing]:
    """The listings of a file, hidden ones too, numbered from 1."""
    return _numbered(read_file(path, options).listings)


def read_names(path: Path) -> list[Listing]:
    """As `read_directory`, but the file may also be one surname a line, each with an optional count."""
    data = _load(Path(path))
    if not data.startswith((_ZIP, *_UNREADABLE)):
        reading = SourceReading(str(path))
        text = Text(data, reading, ReadOptions())
        if _is_plain_list(text):
            return _read_plain_list(text, reading)
    return _numbered(_read(data, Path(path), ReadOptions(), no_progress).listings)


def _load(path: Path) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = b"" if Path(path).stat().st_size > limits.FILE_BYTES else file.read(limits.FILE_BYTES)
            if file.read(1):
                raise DirectoryError(
                    f"{path}: it is too large: the limit is {limits.FILE_BYTES // limits.MIB} MiB."
                )
    except OSError as error:
        raise DirectoryError(f"Cannot read {path}: {error.strerror}.") from None
    return data


def _read(data: bytes, path: Path, options: ReadOptions, progress: Progress) -> SourceReading:
    reading = SourceReading(str(path), progress, options.answers)
    for mark, kind in _UNREADABLE.items():
        if data.startswith(mark):
            raise reading.error(None, f"this is {kind}.")
    if data.startswith(_ZIP):
        from namedial.db.importing.readers.workbook import read_workbook  # openpyxl is slow to import

        read_workbook(data, reading, options)
    else:
        _read_text(Text(data, reading, options), Path(path).suffix.lower(), reading, options)
    reading.finish()
    reading.require_answers()
    return reading


def _read_text(text: Text, ending: str, reading: SourceReading, options: ReadOptions) -> None:
    reader = next((reader for start, reader in _FORMATS if start.match(text.head)), None)
    if reader in (None, read_voicemail):
        # A note in a table may look like a line of voicemail.conf.
        is_table = ending != ".conf" and sniff(text, options.columns)[2] is not None
        reader = None if is_table else reader or _ENDINGS.get(ending)
    if reader is None:
        read_delimited(text, reading, options.columns)
    elif options.columns:
        raise reading.error(None, "this file is no table, so it has no use for", ImportOption("column"))
    else:
        reader(text, reading)


def _is_plain_list(text: Text) -> bool:
    lines = [line.strip() for line in text.head.split("\n") if line.strip()]
    if not lines or lines[0].lower() in _LIST_HEADERS or any(start.match(text.head) for start, _ in _FORMATS):
        return False
    layout = sniff(text, {})[2]
    if layout and len(layout.header) > 1 and not _COUNTED.fullmatch(",".join(layout.header)):
        return False
    bare = [match[1] if (match := _COUNTED.fullmatch(line)) else line for line in lines[:200]]
    bare = bare[1:] if len(bare) > 1 and _COUNTS_HEADER.fullmatch(bare[0]) else bare
    return sum(bool(re.search(r"[,;\t|\d]", line)) for line in bare) <= len(bare) // 10


def _read_plain_list(text: Text, reading: SourceReading) -> list[Listing]:
    listings: list[Listing] = []
    for place, line in enumerate(text.lines(), 1):
        name, weight = line.strip(), 1.0
        if place == 1 and _COUNTS_HEADER.fullmatch(name):
            continue
        if name[-1:].isdigit() and (counted := _COUNTED.fullmatch(name[: limits.FIELD_CHARACTERS])):
            name, weight = counted[1], float(counted[2]) or 1.0
        try:
            name = clean(name)
        except DirectoryError as error:
            raise reading.error(f"line {place}", str(error)) from None
        if name.isalpha() or (any(map(str.isalpha, name)) and not name.startswith("#")):
            listings.append(Listing(name, weight=weight, id=len(listings) + 1))
        if place > limits.ROWS:
            raise reading.error(None, f"it has more than {limits.ROWS:,} lines, which is the limit.")
    if not listings:
        raise reading.error(None, "it is empty: no line has a name.")
    return listings


def _numbered(listings: list[Listing]) -> list[Listing]:
    for index, listing in enumerate(listings):
        listings[index] = Listing._make((*listing[:-1], index + 1))
    return listings
