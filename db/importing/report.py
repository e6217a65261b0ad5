"""What an import did, or would do."""

from dataclasses import dataclass, field
from typing import Self

from namedial.db.importing.advice import SourceRemark
from namedial.db.importing.readers.reading import Note, SourceReading
from namedial.db.listings.listing import Listing


@dataclass
class Report:
    """Added listings have no ids yet."""

    source: str
    added: list[Listing] = field(default_factory=list)
    changed: list[tuple[Listing, Listing]] = field(default_factory=list)  # before and after
    removed: list[Listing] = field(default_factory=list)
    unchanged: int = 0
    skipped: int = 0
    notes: list[Note] = field(default_factory=list)
    remarks: list[SourceRemark] = field(default_factory=list)
    encoding: str = ""  # of a text file
    sheets: list[str] = field(default_factory=list)  # all of a workbook's
    headers: list[str] = field(default_factory=list)  # all of a table's
    columns: dict[str, str] = field(default_factory=dict)  # a field -> the header that it was taken from

    @classmethod
    def of(cls, reading: SourceReading, source: str) -> Self:
        return cls(
            source,
            skipped=reading.skipped,
            notes=[*reading.notes],
            remarks=[*reading.remarks],
            encoding=reading.encoding,
            sheets=reading.sheets,
            headers=reading.headers,
            columns=reading.columns,
        )

    def note(self, listing: Listing, reason: str) -> None:
        place = f"listing {listing.id}" if listing.id else "a new listing"
        self.notes.append(Note(place, listing.name, reason, skipped=False))
