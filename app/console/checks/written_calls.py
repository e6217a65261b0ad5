"""Written test calls on the console's listings. They run in a process apart."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic import BaseModel, Field

from namedial.app.errors import InputError
from namedial.app.settings.site import Settings
from namedial.db.listings.store import Store

if TYPE_CHECKING:
    from namedial.app.simulation.written import WrittenCall


class TriedCall(BaseModel):
    line: int = Field(description="Of the file.")
    said: str
    wanted: str = Field(description="The numbers at which it may end.")
    reached: str
    number: str | None
    verdict: str = Field(description="right, missed, or a wrong transfer: confirmed or unasked.")
    transcript: list[str]


@dataclass(frozen=True)
class TriedFile:
    name: str
    written: "list[WrittenCall]"  # to run them again
    revision: str
    settings: Settings
    calls: list[TriedCall]


def try_calls(name: str, written: "list[WrittenCall]", url: str | None, settings: Settings) -> TriedFile:
    from namedial.app.simulation.scoring import score_written_calls

    with Store.open(url) as store:
        revision, listings = store.snapshot()
    if all(listing.hidden for listing in listings):
        raise InputError("There is no listing that callers may reach.")
    calls = [
        TriedCall(
            line=call.line,
            said=scored.said,
            wanted=scored.wanted,
            reached=scored.reached,
            number=scored.record.number,
            verdict=scored.verdict,
            transcript=scored.transcript,
        )
        for call, scored in zip(written, score_written_calls(written, listings, settings).calls, strict=True)
    ]
    return TriedFile(name, written, revision, settings, calls)
