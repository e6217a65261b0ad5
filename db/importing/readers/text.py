"""Turns a file's bytes into text, and reads it by lines."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice

import chardet

from namedial.db import limits
from namedial.db.importing.advice import ImportOption
from namedial.db.importing.readers.reading import ReadOptions, SourceReading

HEAD_CHARACTERS = 1 << 16
TOO_LONG = f"a line or value is too long: the limit is {limits.VALUE_CHARACTERS:,} characters."
_SAMPLE_WORDS = 5_000
_BINARY_SHARE = 0.04  # of control characters: random bytes have 10%, and padded text has a few
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1250", "mac-roman", "cp850", "iso8859-15", "iso8859-2", "cp1254", "cp1251"),
)
# A few names are weak evidence, so a near tie goes to the likelier code page, or Peña would be read as Peńa.
# Tuned on generated staff lists in seven languages.
_ODDS = {"cp1252": 1.3, "mac-roman": 1.25, "cp850": 1.28, "cp1254": 1.28, "iso8859-15": 0.9, "iso8859-2": 0.9}
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_FOLD_IN_CHARACTER = re.compile(rb"(?<=[\x80-\xff])\r?\n (?=[\x80-\xbf])")  # vCard and LDIF fold by bytes


class Text:
    """A file's text, with any line ends and without a byte order mark."""

    def __init__(self, data: bytes, reading: SourceReading, options: ReadOptions) -> None:
        self._reading = reading
        if max(data.count(b"\n"), data.count(b"\r")) > limits.LINES:
            raise reading.error(None, f"it has more than {limits.LINES:,} lines, which is the limit.")
        self._data = _FOLD_IN_CHARACTER.sub(b"", data) if b"\n " in data else data
        self.encoding = reading.encoding = _encoding(self._data, options, reading)
        self.head = next(self._blocks(limits.FILE_BYTES + 1), "")[:HEAD_CHARACTERS]
        if len(_CONTROL.findall(self.head)) > len(self.head) * _BINARY_SHARE:
            raise reading.error(None, "this is not a text file or a workbook. Export the directory as CSV.")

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
    is_page = options.code_page and not options.code_page.lower().startswith("utf")
    return str(options.code_page) if is_page and not best.startswith("utf") else best


def guess_encoding(data: bytes) -> str:
    guesses = chardet.detect_all(_sample(data), ignore_threshold=True, include_encodings=_ENCODINGS)
    odds = {codecs.lookup(each["encoding"] or "latin-1").name: each["confidence"] for each in guesses}
    return max(odds, key=lambda name: odds[name] * _ODDS.get(name, 1))


def _sample(data: bytes) -> bytes:
    """The first line and the accented words, which whole rows would drown or push past `max_bytes`."""
    if b"\0" in data[:4] or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data  # UTF-16 or UTF-32
    if data.isascii():
        return b""
    first = bytes(filter(range(32, 127).__contains__, data[:1000].partition(b"\n")[0]))
    lines = (line for line in io.BytesIO(data) if not line.isascii())
    words = (word[0] for line in lines for word in _WORD.finditer(line) if not word[0].isascii())
    return b" ".join([first, *islice(words, _SAMPLE_WORDS)])
