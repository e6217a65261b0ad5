"""Walks XML within the limits, and expands no entities."""

from collections.abc import Callable, Mapping
from typing import IO
from xml.parsers import expat

from namedial.db import limits
from namedial.db.errors import DirectoryError

Opened = Callable[[str, Mapping[str, str], int], None]  # an element's name, its attributes and its line

DOCTYPE_REFUSAL = "XML that declares a DOCTYPE or entities is refused, as they can expand without limit."


class MarkupError(DirectoryError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def walk(source: str | IO[bytes], opened: Opened, closed: Callable[[str], None] | None = None) -> None:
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
