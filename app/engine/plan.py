"""What the server tells its workers to serve. It imports no recognizer, to keep the server small."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from namedial import dialog, recognizer
from namedial.app.errors import InputError
from namedial.app.settings.site import Settings
from namedial.db.listings import listing
from namedial.db.listings.reach import Edition


class NotBuilt(InputError):
    """The cache lacks a snapshot, or had a damaged one."""


class Part(NamedTuple):
    """Which listings some callers can reach, and in which language. An empty tuple leaves none out."""

    language: str
    outside: bool = False
    sources: tuple[str, ...] = ()
    departments: tuple[str, ...] = ()
    locations: tuple[str, ...] = ()


class Loaded(NamedTuple):
    """What a worker made of a plan."""

    listings: dict[str, int]  # that each attendant's inside callers can reach
    voice: str  # of the top level: espeak, where the one in the settings could not be fetched
    trial_cpu: float = 0.0  # seconds that it took to hear a trial turn


@dataclass(frozen=True)
class Plan:
    settings: Settings
    database: str = ""  # its label
    edition: Edition = Edition()  # noqa: RUF009 (a tuple)
    keys: Mapping[Part, str] = field(default_factory=dict)  # of the snapshots in the cache

    def languages(self, attendant: str) -> list[Settings]:
        """An attendant's settings, and then those of its second language."""
        own = self.settings.for_attendant(attendant)
        return [own, own.in_second_language()] if own.second_language else [own]

    def part(self, attendant: str, language: str, outside: bool) -> Part:
        part = Part(language, outside or not self.settings.sip.has_inside_callers)
        if own := self.settings.attendants.get(attendant):
            return part._replace(sources=own.sources, departments=own.departments, locations=own.locations)
        return part

    def parts(self) -> Iterator[tuple[Part, Path | None]]:
        """Each once, with the model that listens for its names."""
        yield from dict.fromkeys(
            (self.part(attendant, settings.language, outside), settings.model)
            for attendant in ("", *self.settings.attendants)
            for settings in self.languages(attendant)
            for outside in (False, True)
        )


@cache
def code_digest() -> bytes:
    """Snapshots that other code built are not trusted."""
    folder = Path(dialog.__file__).parent
    files = [Path(__file__).with_name("snapshot.py"), Path(listing.__file__), *sorted(folder.glob("*.py"))]
    files += [*sorted(folder.glob("directory/*.py")), *sorted(folder.glob("languages/*.toml"))]
    meaning = Path(recognizer.__file__).with_name("meaning")
    files += [*sorted(meaning.glob("*.py")), *sorted(meaning.glob("models/*/topics.npz"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
