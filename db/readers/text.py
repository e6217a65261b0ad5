"""Works out how a text file is encoded, and reads it by lines."""

import codecs
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice

from namedial.db import limits
from namedial.db.readers.reading import Reading

HEAD_CHARACTERS = 1 << 16
_TOO_LONG = f"a line or value is too long: the limit is {limits.VALUE_CHARACTERS:,} characters."
_SAMPLE_WORDS = 5_000
_BINARY_SHARE = 0.04  # of control characters: random bytes have 10%, and padded text has a few
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What Windows, DOS and classic Mac programs write, most usual first. A tie goes to the earlier.
_CODE_PAGES = ("cp1252", "cp1250", "mac-roman", "cp850", "iso8859-15", "iso8859-2", "cp1254", "cp1251")
_DECLARED = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']([\w-]+)|;CHARSET=([\w-]+)[;:]""", re.IGNORECASE)
_FOLD_IN_CHARACTER = re.compile(rb"\r?\n[ \t](?=[\x80-\xbf])")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc8][\x80-\xbf]")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]{1,40}")
_TYPOGRAPHY = "\xa0\xad’´–—"
_WORD_EDGES = "‘“”„‚«»…°§©®™€£•·½²³º"
# Spellings that arise when Central European or Turkish text is read as Western: Dvoøák, Èapek, Yýlmaz.
_MISREAD = re.compile(
    r"ø\w*[áíý]|[áíý]\w*ø|^È[aeiouíá]|è[aeiouíá]|è[kn][aáoíý]|iè$|[ei]æ$|[^\W\d]ì[^aeiou]|ê[cdbk]|ñs|ñc"
    r"|ý[lmnrzþkc]\w|[a-z]þ|ð[lu]u?$"
)


class Text:
    """A file's text, with any line ends and without a byte order mark."""

    def __init__(self, data: bytes, reading: Reading, encoding: str | None = None) -> None:
        self._reading = reading
        if max(data.count(b"\n"), data.count(b"\r")) > limits.LINES:
            raise reading.error(None, f"it has more than {limits.LINES:,} lines, which is the limit.")
        self._data = _without_split_characters(data)
        self.encoding = _checked(encoding, reading) if encoding else _detect(self._data, reading)
        try:
            self.head = self._open().read(HEAD_CHARACTERS).lstrip("\ufeff")
        except UnicodeError:
            raise self._undecodable() from None
        if _is_binary(self.head):
            raise reading.error(None, "this is not a text file or a workbook. Export the directory as CSV.")

    def lines(self, mend: Callable[[str], str] = str) -> Iterator[str]:
        """Each with its "\\n", but for a last line that has none. `mend` is given many lines at a time."""
        return chain.from_iterable(io.StringIO(mend(block)) for block in self._blocks())

    def _blocks(self) -> Iterator[str]:
        file, count = self._open(), 0
        try:
            while block := file.read(HEAD_CHARACTERS):
                count += block.count("\n")
                room = limits.VALUE_CHARACTERS - len(block.rpartition("\n")[2])
                if len(rest := file.readline(room)) >= room:
                    raise self._reading.error(f"line {count + 1}", _TOO_LONG)
                count += 1
                yield (block + rest).replace("\ufeff", "").rstrip("\x1a\0")
        except UnicodeError:
            raise self._undecodable() from None

    def whole(self) -> str:
        try:
            return self._open().read().replace("\ufeff", "").rstrip("\x1a\0")
        except UnicodeError:
            raise self._undecodable() from None

    def _open(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(self._data), self.encoding)

    def _undecodable(self) -> Exception:
        before = self._data.decode(self.encoding, "replace").partition("\ufffd")[0]
        return self._reading.error(
            f"line {(before.count(chr(10)) or before.count(chr(13))) + 1}",
            f"the text is not valid {self.encoding}: the file is damaged, or mixes encodings. "
            "Save it as UTF-8, or name its encoding with --encoding.",
        )


def unfolded(text: Text, reading: Reading) -> Iterator[tuple[int, list[str]]]:
    """vCard's and LDIF's logical lines: the number of the first line, and the lines with their indents."""
    start, size = 0, 0
    pieces: list[str] = []
    soft_breaks = False
    for number, line in enumerate(text.lines(), 1):
        line = line.rstrip("\n")
        size += len(line)
        if soft_breaks and pieces[-1].rstrip().endswith("=") and line.upper() != "END:VCARD":
            pieces[-1] = pieces[-1].rstrip()[:-1]
            pieces.append("\0" + line)  # quoted-printable's soft break: marked, as there is no indent to drop
        elif line[:1] in (" ", "\t") and pieces and pieces[0] and not line.isspace():
            pieces.append(line)
        else:
            if pieces:
                yield start, pieces
            start, size, pieces = number, len(line), [line.lstrip()]
            soft_breaks = "QUOTED-PRINTABLE" in line.partition(":")[0].upper()
        if size > limits.VALUE_CHARACTERS:
            raise reading.error(f"line {start}", _TOO_LONG)
    if pieces:
        yield start, pieces


def _checked(encoding: str, reading: Reading) -> str:
    try:
        "a".encode(encoding).decode(encoding, "replace")
    except (LookupError, ValueError):
        raise reading.error(None, f"{encoding!r} is not an encoding. Try utf-8, cp1252 or cp1250.") from None
    return encoding


def _is_binary(head: str) -> bool:
    return len(_CONTROL.findall(head)) > len(head) * _BINARY_SHARE


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with suppress(UnicodeError):
        for start in range(0, len(data), limits.MIB):
            decoder.decode(data[start : start + limits.MIB])
        return not decoder.decode(b"", final=True)
    return False


def _without_split_characters(data: bytes) -> bytes:
    """vCard and LDIF fold by bytes, so a line may break inside a character."""
    if not _is_utf8(data) and _is_utf8(joined := _FOLD_IN_CHARACTER.sub(b"", data)):
        return joined
    return data


def _detect(data: bytes, reading: Reading) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    if _is_utf8(data):
        return "utf-8"
    if _is_binary(data[:HEAD_CHARACTERS].decode("latin-1")):
        return "latin-1"  # which decodes anything, so that it is refused as what it is
    if declared := _DECLARED.search(data):
        with suppress(LookupError):
            name = codecs.lookup((declared[1] or declared[2]).decode()).name
            if not name.startswith("utf"):
                return "cp1252" if name in ("iso8859-1", "ascii") else _checked(name, reading)
    return _guess_code_page(data, reading)


def _guess_code_page(data: bytes, reading: Reading) -> str:
    """Statistical detectors fail on a few short names, so this asks under which page they look like words."""
    lines = (line for line in io.BytesIO(data) if not line.isascii())
    found = (word[0] for line in lines for word in _WORD.finditer(line) if not word[0].isascii())
    words = list(islice(found, _SAMPLE_WORDS))
    if sum(bool(_UTF8_LETTER.search(word)) and _is_utf8(word) for word in words) > len(words) / 10:
        return "utf-8"  # in part: reading it will name the line that is not
    oddities = {page: sum(_oddity(word.decode(page, "replace")) for word in words) for page in _CODE_PAGES}
    best = min(oddities, key=oddities.__getitem__)
    if oddities[best] > len(words) / 2 and len(words) > 10:
        from charset_normalizer import from_bytes  # for other scripts

        best = match.encoding if (match := from_bytes(data[: limits.MIB]).best()) else best
    example = next((word for word in words if len(word) > 3), words[0] if words else b"").decode(
        best, "replace"
    )
    reading.remarks.append(f"Read as {best}, which gives {example!r}. If that is wrong, use --encoding.")
    return best


def _oddity(word: str) -> int:
    """How unlike a word of a real language this is."""
    if "\ufffd" in word or any("\x80" <= each <= "\x9f" for each in word):
        return 10
    inner = word.lstrip(_WORD_EDGES.replace("³", "")).rstrip(_WORD_EDGES.replace("³", ""))
    letters = [each for each in inner if each not in _TYPOGRAPHY]
    signs = sum(unicodedata.category(each) not in ("Lu", "Ll") or each in "ƒµ" for each in letters)
    capitals = sum(
        (one.islower() and two.isupper() and one != "ß" and not (one + two).isascii())
        or (one.isupper() and two.isupper() and three.islower() and not two.isascii())
        for one, two, three in zip(inner, inner[1:], inner[2:] + " ", strict=False)
    )
    ascii_letters = sum(map(str.isascii, letters))
    if any("\u0400" <= each <= "\u04ff" for each in letters):
        return signs + capitals + (ascii_letters > 0)
    return signs + capitals + bool(_MISREAD.search(inner)) + (len(letters) > 3 and not ascii_letters)
