"""Snapshots of a database's listings on the local disk, by revision. Opening one only maps its arrays."""

import hashlib
import shutil
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from namedial.app.engine.edition import Edition, pack_edition, vocabulary
from namedial.app.engine.engine import Editions
from namedial.app.errors import InputError
from namedial.app.settings import Settings
from namedial.db.listing import Listing
from namedial.db.store import Store
from namedial.dialog.directory.tables import Arrays
from namedial.recognizer.names.cache import cache_folder

FORMAT = 1
KEPT = 2  # for each database: another server on this machine may be opening the last one


class Snapshots:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._outside = bool(settings.sip.outside_sources or settings.sip.inside_callers)
        self._root = cache_folder().with_name("snapshots") / _digest(
            store.label, settings.language, self._outside
        )

    def has(self, revision: str) -> bool:
        return self._folder(revision).is_dir()

    def take(self) -> str:
        """Snapshot the database as it is now, with the recognizer's graphs. Returns the revision."""
        revision, listings = self._store.snapshot()
        try:
            self._root.mkdir(parents=True, exist_ok=True, mode=0o700)
            draft = Path(mkdtemp(prefix=".draft-", dir=self._root))
            self._save(draft / "inside", listings)
            if self._outside and not all(listing.public or listing.hidden for listing in listings):
                self._save(draft / "outside", (listing for listing in listings if listing.public))
            del listings  # the graphs need the memory
            for audience in draft.iterdir():
                vocabulary(_load(audience), self._settings)
            self._publish(draft, revision)
        except OSError as error:
            raise InputError(
                f"Cannot write to {self._root}: {error.strerror}. Set NAMEDIAL_CACHE to another folder."
            ) from None
        return revision

    def open(self, revision: str) -> Editions:
        folder = self._folder(revision)
        try:
            arrays = {audience.name: _load(audience) for audience in folder.iterdir()}
            editions = {name: Edition.open(arrays[name], self._settings) for name in arrays}
            return Editions(editions["inside"], editions.get("outside", editions["inside"]))
        except (OSError, EOFError, KeyError, _Damaged) as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise InputError(f"The cache in {folder} was damaged and is now removed. Start again.") from error

    def _folder(self, revision: str) -> Path:
        return self._root / _digest(revision, FORMAT, version("namedial"), Listing._fields)

    def _save(self, folder: Path, listings: Iterable[Listing]) -> None:
        folder.mkdir()
        for name, array in pack_edition(
            listings, self._settings.wording().language, self._store.recording
        ).items():
            np.save(folder / f"{name}.npy", array)

    def _publish(self, draft: Path, revision: str) -> None:
        try:
            draft.rename(self._folder(revision))
        except OSError:
            if not self.has(revision):  # else another server was quicker
                raise
            shutil.rmtree(draft, ignore_errors=True)
        # Drafts of builds that were killed go too. A call that maps a removed file keeps it until it ends.
        for old in sorted(self._root.iterdir(), key=lambda folder: -folder.stat().st_mtime)[KEPT:]:
            if old != self._folder(revision):
                shutil.rmtree(old, ignore_errors=True)


class _Damaged(Exception):
    pass


def _load(folder: Path) -> Arrays:
    try:
        return {file.stem: np.asarray(np.load(file, mmap_mode="r")) for file in folder.glob("*.npy")}
    except ValueError as error:
        raise _Damaged from error


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
