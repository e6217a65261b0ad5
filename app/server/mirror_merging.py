"""Move all that a served file's mirror holds into the one database, once. It is a job."""

import logging
from pathlib import Path

from namedial.app.engine.spool import Spool
from namedial.app.server.mirrors import mirror_of
from namedial.app.server.served_file import stamp_of
from namedial.app.server.served_import import import_into_its_source
from namedial.db.author import Author
from namedial.db.importing.served_sources import served_sources
from namedial.db.listings.fields import clean
from namedial.db.listings.store import Store
from namedial.db.merging import drop_calls, is_unused, merge

log = logging.getLogger(__name__)


def merge_mirror(url: str | None, file: Path, language: str) -> None:
    path, name = mirror_of(file), clean(file.name)
    with Store.open(url) as database, Store.open_file(path, str(path)) as mirror:
        store = database.by(Author(file.name, "file"))
        if store.path == path:
            return
        # The source learns of its file in the transaction of the merge, so none is made twice.
        if not any(each.file == str(file) for each in served_sources(store).values()):
            source = name
            if not is_unused(store):
                source = import_into_its_source(store, file, name, stamp_of(file), language)
            merge(mirror, name, store, source, file)
        Spool.of(str(path)).move_to(Spool.of(store.label))
        drop_calls(mirror)  # nothing would expire them there
    kept = path.replace(path.with_suffix(".merged"))
    for copy in (".read", ".last"):
        path.with_suffix(copy).unlink(missing_ok=True)
    log.info("The edits and calls of %s are now in %s. You may delete %s.", file, database.label, kept)
