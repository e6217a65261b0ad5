"""Import a served file. It is heavy work, for a process of its own."""

import logging
import re
from functools import partial
from pathlib import Path

from namedial.app.errors import InputError
from namedial.app.file_import import import_listings
from namedial.app.server.served_file import StillWritten, open_tail, stamp_of
from namedial.db.author import Author
from namedial.db.importing.harm import NeedsForce
from namedial.db.importing.report import Report
from namedial.db.importing.served_sources import note_served, rename_source, served_sources
from namedial.db.listings.fields import clean
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store

log = logging.getLogger(__name__)


def import_served(url: str | None, file: Path, source: str, stamp: str, language: str, force: bool) -> str:
    """Returns the file's source, which for a moved or renamed file is the one that it had before.

    Raises, and changes nothing, unless the file still has `stamp` and looks whole. `force` takes it as it is.
    """
    with Store.open(url) as database:
        store = database.by(Author(file.name, "file"))
        try:
            source = import_into_its_source(store, file, source, stamp, language, force)
        except NeedsForce as refusal:
            raise InputError(
                f"{file}: this would {refusal.harm}. If that is meant, start the server once with --force."
            ) from None
        note_served(store, source, file, stamp)
    return source


def import_into_its_source(
    store: Store, file: Path, source: str, stamp: str, language: str, force: bool = False
) -> str:
    """The listings keep their ids, their edits and their calls where the file holds the same people."""
    known, name = served_sources(store), clean(file.name)
    vet = partial(_refuse_unfinished, file, stamp, force)
    into = partial(import_listings, store, file, language=language, vet=vet)
    is_new_here = source not in known or known[source].file != str(file)
    try:
        try:
            into(source, force=force)
        except NeedsForce as refusal:
            if not (is_new_here and refusal.other_source):
                raise
            into(source := refusal.other_source)
            log.info("%s has the people of the source %s, and takes its place.", file, source)
    except NeedsForce:
        if not (is_new_here and source in known and known[source].served_only):
            raise
        # That source is another served file's, whose listings our callers do not get.
        return into(clean(str(file)) if name in known else name, force=True).source
    before = known.get(source)
    if before and before.served_only and name not in known and not Path(before.file).exists():
        rename_source(store, source, source := name)
    return source


def _refuse_unfinished(file: Path, stamp: str, force: bool, report: Report) -> None:
    """A cut inside the last row would send callers to part of a number, or reveal someone who is hidden."""
    *lines, last = open_tail(file) or [b""]
    if stamp_of(file) != stamp:
        raise StillWritten(f"{file}: a program is still writing it.")
    if force or not (digits := re.sub(rb"\D", b"", last).decode()):
        return
    suspects = [new for old, new in report.changed if _looks_cut(old, new)]
    if report.unchanged and _is_shorter_than_all(last, list(filter(None, lines[1:]))):
        suspects += report.added
    for new in suspects:
        if (number := new.number or new.doubtful_number) and re.sub(r"\D", "", number)[-4:] in digits:
            raise InputError(
                f"{file}: it seems to stop in the middle of the line for {new.name}. "
                "If that line is whole, end it with a line break."
            )


def _looks_cut(old: Listing, new: Listing) -> bool:
    is_cut = new.number != old.number and (old.number or "").startswith(new.number or "")
    return is_cut or old.hidden > new.hidden or old.public < new.public


def _is_shorter_than_all(last: bytes, lines: list[bytes]) -> bool:
    """By its cells, or by its digits."""
    return bool(lines) and any(
        len(re.findall(sign, last)) < min(len(re.findall(sign, line)) for line in lines)
        for sign in (rb"[,;\t|]", rb"\d")
    )
