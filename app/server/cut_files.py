"""Tell a served file that its writer has paused in from one that is whole."""

import re
import signal
import sys
from pathlib import Path

from namedial.app.errors import InputError

if sys.platform == "linux":
    import fcntl

_CELL_BREAK = re.compile(rb"[,;\t|]")
_NEIGHBOURS = 200  # lines before the last, which show what a whole one looks like


class StillWritten(InputError):
    """The file may be found whole later, though it has not changed."""


def refuse_unfinished(file: Path, content: bytes, last_good: bytes | None) -> None:
    """`content` is the file's. A last line with no line break is no fault by itself: editors save those.

    With no `last_good` there is no directory to keep, so only a file that is still open is refused.
    """
    # UTF-16 becomes nearly ASCII.
    text, old = content.replace(b"\0", b""), (last_good or b"").replace(b"\0", b"")
    ends_well = text.endswith((b"\n", b"\r", b">")) or text.startswith(b"PK")  # XML and workbooks show a cut
    if (len(text) < len(old) or not ends_well) and _is_being_written(file):
        raise StillWritten(f"{file}: a program is still writing it.")
    if ends_well or not text or last_good is None:
        return
    *lines, last = text.splitlines()
    old_lines = old.splitlines()
    if last in old_lines:
        return
    if any(line.startswith(last) for line in old_lines) or _is_shorter_than_all(
        last, lines[1:][-_NEIGHBOURS:]
    ):
        raise InputError(
            f"{file}: it stops in the middle of line {len(lines) + 1}. If that line is whole, end it with a "
            "line break."
        )


def _is_shorter_than_all(last: bytes, lines: list[bytes]) -> bool:
    """By its cells, or by the digits of the number that it ends with."""
    if not (lines := list(filter(None, lines))):
        return False
    if len(_CELL_BREAK.findall(last)) < min(len(_CELL_BREAK.findall(line)) for line in lines):
        return True
    numbers = [digits for line in lines if (digits := _last_digits(line))]
    return 2 * len(numbers) > len(lines) and _last_digits(last) < min(numbers)


def _last_digits(line: bytes) -> int:
    cell = _CELL_BREAK.split(line)[-1]
    return 0 if re.search(rb"[A-Za-z]", cell) else len(re.findall(rb"[0-9]", cell))


def _is_being_written(file: Path) -> bool:
    """Linux refuses a lease on such a file. It tells only the file's owner."""
    if sys.platform != "linux":
        return False
    with file.open("rb") as opened:
        try:
            fcntl.fcntl(opened, fcntl.F_SETSIG, signal.SIGURG)  # a writer that comes now must not end us
            fcntl.fcntl(opened, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False
