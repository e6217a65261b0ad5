"""Walks XML within the limits, and expands no entities."""

import re
from collections.abc import Callable, Mapping
from typing import IO
from xml.parsers import expat

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.importing.readers.reading import SourceReading
from namedial.db.importing.readers.text import Text

Opened = Callable[[str, Mapping[str, str], int], None]  # an element's name, its attributes and its line

Told = Callable[[str], None]  # an element's name as it closes, or a piece of its text

# FreeSWITCH and telephones allow "--" in a comment, a bare "&" and several roots, so real files have them.
_IGNORED = re.compile(r"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"(<!\[CDATA\[[^\]]{0,999}\]\]>)|&(?!#?\w{1,10};)")
DOCTYPE_REFUSAL = "XML that declares a DOCTYPE or entities is refused, as they can expand without limit."


class MarkupError(DirectoryError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def walk_loosely(
    file: Text, reading: SourceReading, opened: Opened, closed: Told, text: Told | None = None
) -> None:
    reading.unit = "line"
    body = _IGNORED.sub(_blank, file.whole())
    if re.search(r"<!(DOCTYPE|ENTITY)", body, re.IGNORECASE):
        raise reading.error(None, DOCTYPE_REFUSAL)
    try:
        walk(
            f"<file>{_BARE_AMPERSAND.sub(lambda match: match[1] or '&amp;', body)}</file>",
            opened,
            closed,
            text,
        )
    except MarkupError as error:
        raise reading.error(error.line, str(error)) from None


def _blank(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n") if match[0].endswith(("-->", "?>")) else "<"


def walk(
    source: str | IO[bytes], opened: Opened, closed: Told | None = None, text: Told | None = None
) -> None:
    parser = expat.ParserCreate()
    depth = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.NESTING:
            cause = f"the XML is nested deeper than {limits.NESTING} levels, which is the limit."
            raise MarkupError(parser.CurrentLineNumber, cause)
        opened(name, attributes, parser.CurrentLineNumber)

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        if closed:
            closed(name)

    def refuse_doctype(*_: object) -> None:
        raise MarkupError(parser.CurrentLineNumber, DOCTYPE_REFUSAL)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        if isinstance(source, str):
            parser.Parse(source, True)
        else:
            # Large pieces, because older expats scan an unfinished tag again with each one.
            while piece := source.read(4 * limits.MIB):
                parser.Parse(piece)
            parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut off ({expat.ErrorString(error.code)})."
        raise MarkupError(error.lineno, cause) from None
