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
from namedial.db.importing.served_sources import file_stamp, source_serving
from namedial.db.listings.fields import clean
from namedial.db.listings.listing import Listing
from namedial.db.listings.reach import read_edition, unserved_ids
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


def directory_in_use(store: Store, served: Path | None) -> tuple[list[Listing], Store | None]:
    """The listings that a server of this file would have, and the store if they come from it.

    They come from the file alone until a server has imported it as it is now.
    """
    source = source_serving(store, served)
    if served and not (source and served.exists() and source.stamp == file_stamp(served)):
        return read_as_its_source(store, served), None
    return stored_in_use(store, served), store


def stored_in_use(store: Store, served: Path | None) -> list[Listing]:
    """The store's listings, without those that are there only for another served file."""
    source = source_serving(store, served)
    unserved = unserved_ids(store, read_edition(store, source.name if source else ""))
    return [each for each in store.listings() if each.id not in unserved]


def read_as_its_source(store: Store, file: Path) -> list[Listing]:
    """With the columns and the answers that the source remembers."""
    source = source_serving(store, file)
    return read_directory(file, source_options.recall(store, source.name if source else clean(file.name)))
