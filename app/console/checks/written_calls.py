"""Written test calls on the console's listings. They run in a process apart."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic import BaseModel, Field

from namedial.app.console.checks.runs import RunBasis
from namedial.app.file_import import stored_in_use
from namedial.app.settings.site import Settings
from namedial.app.simulation.occasion import Occasion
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
    wrong_offers: list[str] = Field(
        description="Listings that were offered and not wanted, even if declined."
    )
    transcript: list[str]


@dataclass(frozen=True)
class TriedFile:
    name: str
    written: "list[WrittenCall]"  # to run them again
    occasion: Occasion
    basis: RunBasis
    calls: list[TriedCall]


def try_calls(name: str, written: "list[WrittenCall]", settings: Settings, occasion: Occasion) -> TriedFile:
    from namedial.app.simulation.scoring import score_written_calls
    from namedial.app.simulation.stage import OfflineSite

    with Store.open(settings.db) as store:
        basis, listings = RunBasis.of(store, settings), stored_in_use(store, settings.directory)
        stage = OfflineSite.of(listings, settings, occasion, store)
    calls = [TriedCall.model_validate(call.as_json()) for call in score_written_calls(written, stage).calls]
    return TriedFile(name, written, occasion, basis, calls)
