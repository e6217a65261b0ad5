"""Turns a file's bytes into text, and reads it by lines."""

import io
import re
from collections.abc import Callable, Iterator
from itertools import chain

import chardet

from namedial.db import limits
from namedial.db.importing.advice import ImportOption
from namedial.db.importing.readers.reading import ReadOptions, SourceReading

HEAD_CHARACTERS = 1 << 16
TOO_LONG = f"a line or value is too long: the limit is {limits.VALUE_CHARACTERS:,} characters."
_BINARY_SHARE = 0.04  # of control characters: random bytes have 10%, and padded text has a few
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Names are too little text to tell code pages apart: among more of them, Peña is read as Peńa.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_XML_DECLARATION = re.compile(
    rb"""<\?xml[^>]*encoding=["']((?i:iso-8859-(?:[1-9]|1[3-6])|windows-125[0-8]))["']"""
)
_FOLD_IN_CHARACTER = re.compile(rb"(?<=[\x80-\xff])\r?\n (?=[\x80-\xbf])")  # vCard and LDIF fold by bytes


class Text:
    """A file's text, with any line ends and without a byte order mark."""

    def __init__(self, data: bytes, reading: SourceReading, options: ReadOptions) -> None:
        self._reading = reading
        if max(data.count(b"\n"), data.count(b"\r")) > limits.LINES:
            raise reading.error(None, f"it has more than {limits.LINES:,} lines, which is the limit.")
        self._data = _FOLD_IN_CHARACTER.sub(b"", data) if b"\n " in data else data
        self.encoding = reading.encoding = _encoding(self._data, options, reading)
        start = self._data[:HEAD_CHARACTERS].decode(self.encoding, "replace")
        if len(_CONTROL.findall(start)) > len(start) * _BINARY_SHARE:
            raise reading.error(None, "this is not a text file or a workbook. Export the directory as CSV.")
        self.head = next(self._blocks(limits.FILE_BYTES + 1), "")[:HEAD_CHARACTERS]

    def lines(self, mend: Callable[[str], str] = str) -> Iterator[str]:
        """Each with its "\\n", but for a last line that has none. `mend` is given many lines at a time."""
        return chain.from_iterable(
            io.StringIO(mend(block)) for block in self._blocks(limits.VALUE_CHARACTERS)
        )

    def whole(self) -> str:
        return "".join(self._blocks(limits.FILE_BYTES + 1))

    def _blocks(self, longest_line: int) -> Iterator[str]:
        file, count = io.TextIOWrapper(io.BytesIO(self._data), self.encoding), 0
        try:
            while block := file.read(HEAD_CHARACTERS):
                count += block.count("\n")
                room = longest_line - len(block.rpartition("\n")[2])
                if len(rest := file.readline(room)) >= room:
                    raise self._reading.error(f"line {count + 1}", TOO_LONG)
                count += 1
                yield (block + rest).replace("\ufeff", "").rstrip("\x1a\0")
        except UnicodeError:
            before = self._data.decode(self.encoding, "replace").partition("\ufffd")[0]
            raise self._reading.error(
                f"line {(before.count(chr(10)) or before.count(chr(13))) + 1}",
                f"the text is not valid {self.encoding}: the file is damaged, or mixes encodings. "
                "Save it as UTF-8, or name its encoding with",
                ImportOption("encoding"),
            ) from None


def _encoding(data: bytes, options: ReadOptions, reading: SourceReading) -> str:
    if options.encoding:
        try:
            "a".encode(options.encoding).decode(options.encoding, "replace")
        except (LookupError, ValueError):
            cause = f"{options.encoding!r} is not an encoding. Try utf-8, cp1252 or cp1250 with"
            raise reading.error(None, cause, ImportOption("encoding")) from None
        return options.encoding
    best = guess_encoding(data)
    page = options.code_page or ((declared := _XML_DECLARATION.match(data)) and declared[1].decode())
    if page and not (page.lower().startswith("utf") or best.startswith("utf")):
        return page
    reading.is_code_page_guessed = best == "cp1252"
    return best


def guess_encoding(data: bytes) -> str:
    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS, compat_names=False)
    return found["encoding"] or "utf-8"
