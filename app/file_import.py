"""The one way in for a directory file, whether a command, the console or a server brings it."""

import gc
from functools import partial
from pathlib import Path
from typing import Any

from namedial.app.listing_input import check_pronunciation
from namedial.db.importing import source_options
from namedial.db.importing.files import read_directory
from namedial.db.importing.importer import import_file
from namedial.db.importing.report import Report
from namedial.db.listings.fields import clean
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store


def import_listings(store: Store, path: Path, source: str | None, language: str, **how: Any) -> Report:
    """`how` is passed on to `import_file`. A server runs it as a job, whose memory goes with it."""
    gc.disable()  # it would walk a million listings again and again, and find no cycle
    try:
        check = partial(check_pronunciation, language=language)
        return import_file(store, path, source, check_pronunciation=check, **how)
    finally:
        gc.freeze()
        gc.enable()


def directory_in_use(
    store: Store, served: Path | None, file: Path | None = None
) -> tuple[list[Listing], bool]:
    """The listings that a server would have, or those of `file`, and whether they come from the store.

    A file is read with the columns and the answers that its source remembers.
    """
    if path := file or served:
        return read_directory(path, source_options.recall(store, clean(path.name))), False
    return list(store.listings()), True
