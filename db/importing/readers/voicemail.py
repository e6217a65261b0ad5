"""Asterisk's voicemail.conf: `mailbox => password,name,email,pager,options`."""

import re
from collections.abc import Iterator

from namedial.db import limits
from namedial.db.importing.readers.reading import SourceReading
from namedial.db.importing.readers.text import Text
from namedial.db.listings.numbers import Use

_SECTION = re.compile(r"\[([^\]]*)\]\s*(?:\((.*)\))?")
_SETTING = re.compile(r"([^=]+)=>?(.*)")
_COMMENT_MARK = re.compile(r"\\;|;--(?!-)|--;|;")
_DIAL_PLAN = ("exten", "same", "conf")
_NOT_CONTEXTS = ("general", "zonemessages")


def hides(options: str) -> bool:
    return bool(re.search(r"hidefromdir\s*=\s*(yes|true|y|t|1|on)\b", options, re.IGNORECASE))


def read_voicemail(text: Text, reading: SourceReading) -> None:
    reading.unit = "line"
    in_context = True  # a file that voicemail.conf includes may begin with mailboxes
    for place, line in _without_comments(text, reading):
        if section := _SECTION.match(line):
            in_context = section[1].strip().lower() not in _NOT_CONTEXTS
        elif line.startswith("#"):
            if line.startswith(("#include", "#tryinclude", "#exec")):
                reading.doubt(place, "", f"{line} was not followed; import that file too")
        elif in_context and line:
            _read_line(place, line, reading)
    reading.settle()
    if not reading.listings:
        raise reading.error(None, "it holds no mailbox with a name. Is it Asterisk's voicemail.conf?")


def _read_line(place: int, line: str, reading: SourceReading) -> None:
    setting = _SETTING.fullmatch(line)
    if not setting:
        reading.skip(
            place, re.split(r"\W", line, maxsplit=1)[0], "it is not of the form mailbox => password,name"
        )
        return
    mailbox, value = setting[1].strip(), setting[2]
    if (
        "@" in mailbox
        or mailbox in _DIAL_PLAN
        or not (mailbox[-1:].isdigit() or re.match(r"\s*-?\d*,", value))
    ):
        return  # another address for a mailbox, an option, or a line of another of Asterisk's files
    _, name, _, _, options = (*value.split(",", 4), "", "", "", "")[:5]
    if not name.strip():
        reading.skip(place, mailbox, "it has no name")
        return
    aliases = [alias.strip() for alias in re.findall(r"(?:^|\|)\s*alias\s*=([^|]*)", options, re.IGNORECASE)]
    details = {
        "nicknames": [alias.split()[0] for alias in aliases if alias],
        "aliases": [alias.partition(" ")[2] for alias in aliases if " " in alias],
    }
    # The whole value is searched, as people leave out the commas of an empty address.
    reading.add_named(
        place,
        name,
        [(Use.BUSINESS, mailbox, True)],
        hidden=hides(value),
        details=details if aliases else None,
    )


def _without_comments(text: Text, reading: SourceReading) -> Iterator[tuple[int, str]]:
    """Asterisk's comments run from ";" to the end of the line, or from ";--" to "--;", which nest."""
    opened: list[int] = []
    for place, line in enumerate(text.lines(), 1):
        kept, start = [], 0
        for mark in _COMMENT_MARK.finditer(line):
            if not opened:
                kept.append(line[start : mark.start()] + {"\\;": ";", "--;": "--"}.get(mark[0], ""))
            start = mark.end()
            if mark[0] == ";--":
                opened.append(place)
            elif opened and mark[0] == "--;":
                opened.pop()
            elif not opened and mark[0] != "\\;":
                start = len(line)
                break
            if len(opened) > limits.NESTING:
                raise reading.error(place, f"comments are nested deeper than {limits.NESTING} levels.")
        yield place, ("".join(kept) + ("" if opened else line[start:])).strip()
    if opened:
        raise reading.error(opened[0], 'the comment that begins with ";--" is never closed by "--;".')
