"""Which listings the console shows, so that no one edits the demo and expects it in a normal start."""

from dataclasses import dataclass
from typing import Literal, Self

from namedial.app.settings.site import Settings
from namedial.db.database import demo_url
from namedial.db.listings.store import Store


@dataclass(frozen=True)
class ShownDatabase:
    kind: Literal["database", "file", "demo"]
    label: str  # of the database
    file: str = ""  # the name of the served file, which is also that of its source

    @classmethod
    def of(cls, settings: Settings, store: Store) -> Self:
        if settings.directory is None:
            return cls("database", store.label)
        return cls("demo" if settings.db == demo_url() else "file", store.label, settings.directory.name)

    @property
    def caution(self) -> str:
        """For whoever is about to import a file."""
        if self.kind != "demo":
            return ""
        return (
            "This goes into the demo's own database, beside its listings. It will be missing from a start "
            "without `--demo`, and from `namedial backup`. To import a directory for good, start "
            "`namedial serve` without `--demo`."
        )
